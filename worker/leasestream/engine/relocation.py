"""What happens to stays when an offer is withdrawn or shrinks, or a lease ends early.

1. On each offer that is now overbooked, the stays keep their places in the order of booking, while there is
   room.
2. Today's clients get the leases that they need.
3. The stays that lost a place are placed again by the policy, in the same order. One that has begun moves on
   the first day that it lost, and one that has not moves as a whole. Its other services stay where they are.
4. If there is no room, it is turned away from that day on, with all its services.
"""

import math
from dataclasses import replace

from leasestream.engine.allocator import Allocator
from leasestream.engine.bookings import Allocation, Booking
from leasestream.engine.lookup import Refusal
from leasestream.engine.requests import Request
from leasestream.model.bill import exact_sum
from leasestream.model.decisions import Record


def relocate(allocator: Allocator, out: list[Record]) -> None:
    losses = _evict(allocator)
    allocator.cover(out)
    for booking, lost in losses.items():
        _place_again(allocator, booking, lost, out)
        booking.drop_empty_allocations()
        allocator.state.bookings.save(booking)


def _evict(allocator: Allocator) -> dict[Booking, list[Allocation]]:
    """Each booking that loses places, with what it loses."""
    inventory, today, at_risk = allocator.inventory, allocator.inventory.day, []
    if overbooked := inventory.overbooked():
        for booking in allocator.state.bookings.in_order():
            for held in booking.allocations:
                if (held.facility, held.service) in overbooked and held.last >= today:
                    at_risk.append((booking, held, held.last))
                    allocator.free(held, today)
    losses: dict[Booking, list[Allocation]] = {}
    for booking, held, last in at_risk:
        first, offer = held.last + 1, allocator.market.offer(held.facility, held.service)
        gap = inventory.first_day_without_room(offer, first, last, held.size) if offer else first
        if gap is not None and booking.first > today:
            gap = first
        kept = last if gap is None else gap - 1
        if offer and kept >= first:
            inventory.take(offer, first, kept, held.size)
            held.last = kept
        if gap is not None:
            losses.setdefault(booking, []).append(replace(held, first=gap, last=last))
    return losses


def _place_again(allocator: Allocator, booking: Booking, lost: list[Allocation], out: list[Record]) -> None:
    ledger, market, sizes = allocator.state.ledger, allocator.market, {it.service: it.size for it in lost}
    first, has_begun = min(it.first for it in lost), booking.first <= ledger.day
    for held in booking.allocations:
        if held.service in sizes:
            allocator.free(held, first)

    wanted = allocator.services.find({name: sizes[name] for name in booking.sizes | sizes if name in sizes})
    if isinstance(location := wanted.refusal or allocator.locator.locate(booking.whereabouts), Refusal):
        return _turn_away(allocator, booking, first, location, out)
    request = Request(booking.id, wanted, location, first - ledger.day, booking.last + 1 - first, out)
    batch = allocator.batch_of([request], is_new=False)
    if refusal := allocator.lack_of_room(batch, 0, request):
        return _turn_away(allocator, booking, first, refusal, out)

    in_use = {held.facility for held in booking.allocations if held.first <= held.last}
    paid = {name: cost for name, cost in booking.paid.items() if has_begun or name in in_use}
    for f in (market.facilities.exact[name] for name in paid if name in market.facilities.exact):
        if batch.costs[0, f] < math.inf:
            batch.costs[0, f] = batch.charges[0, f] = 0.0
    refund = exact_sum(cost for name, cost in booking.paid.items() if name not in paid)
    [(assignments, _)] = allocator.allocate(batch, 0, 1, [request])
    booking.paid = paid
    booking.allocate(assignments, first, wanted.by_name)
    out.append(ledger.move(booking, first, assignments, refund))


def _turn_away(
    allocator: Allocator, booking: Booking, first: int, refusal: Refusal, out: list[Record]
) -> None:
    ledger = allocator.state.ledger
    for held in booking.allocations:
        allocator.free(held, first)
    has_begun = booking.first <= ledger.day
    refund = 0.0 if has_begun else exact_sum(booking.paid.values())
    cost = allocator.market.refusal_cost(booking.last + 1 - first, max(booking.sizes.values()))
    out.append(ledger.turned_away(booking, first, refusal.message, cost, refund))
    booking.drop_days_from(first)
    if booking.status == "connected" and booking.last < booking.first:  # Its id is free for another try.
        booking.status = "rejected"
    booking.paid = booking.paid if has_begun else {}
