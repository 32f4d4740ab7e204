"""What happens to stays when an offer is withdrawn or shrinks, or a lease ends early.

1. On each offer that is now overbooked, the stays keep their places in the order of booking, while there is
   room.
2. Today's clients get the leases that they need.
3. The stays that lost a place are placed again by the policy, in the same order. One that has begun moves on
   the first day that it lost, and one that has not moves as a whole. Its other services stay where they are.
4. If there is no room, it is turned away from that day on, with all its services.
"""

import numpy as np

from leasestream.engine.allocator import Desk
from leasestream.engine.bookings import Booking, Place
from leasestream.engine.lookup import Refusal
from leasestream.engine.requests import Visit
from leasestream.inventory.inventory import ROOM
from leasestream.model.bill import exact_sum
from leasestream.model.decisions import Record


def rehouse(desk: Desk, out: list[Record]) -> None:
    lost = _evict(desk)
    desk.cover(out)
    for booking, places in lost:
        _place_again(desk, booking, places, out)
        booking.places = [place for place in booking.places if place.first <= place.last]
        desk.books.bookings.save(booking)


def _overbooked(desk: Desk) -> set[tuple[str, str]]:
    calendar, offers = desk.calendar, set()
    for block in desk.books.occupancy.from_day(calendar.day):
        offer, start = desk.market.offer(block.facility, block.service), block.first - calendar.day
        if offer is None or (block.taken > calendar.places[start:, ROOM, *offer][: len(block.taken)]).any():
            offers.add((block.facility, block.service))
    return offers


def _evict(desk: Desk) -> list[tuple[Booking, list[Place]]]:
    """Each booking that loses a place, with the days that it loses of each."""
    if not (overbooked := _overbooked(desk)):
        return []
    today, at_risk = desk.calendar.day, []
    for booking in desk.books.bookings.in_order():
        for place in booking.places:
            if (place.facility, place.service) in overbooked and place.last >= today:
                at_risk.append((booking, place, place.last))
                desk.free(place, today)
    lost: dict[Booking, list[Place]] = {}
    for booking, place, last in at_risk:
        first, offer = place.last + 1, desk.market.offer(place.facility, place.service)
        gap = desk.calendar.first_day_without_room(offer, first, last) if offer else first
        if gap is not None and booking.first > today:
            gap = first
        kept = last if gap is None else gap - 1
        if offer and kept >= first:
            desk.calendar.take(offer, first, kept)
            place.last = kept
        if gap is not None:
            lost.setdefault(booking, []).append(Place(place.facility, place.service, gap, last))
    return list(lost.items())


def _place_again(desk: Desk, booking: Booking, lost: list[Place], out: list[Record]) -> None:
    ledger, market = desk.books.ledger, desk.market
    first, last, has_begun = min(place.first for place in lost), booking.last, booking.first <= ledger.day
    names = dict.fromkeys([*booking.services, *(place.service for place in lost)])
    services = [name for name in names if any(place.service == name for place in lost)]
    for place in booking.places:
        if place.service in services:
            desk.free(place, first)

    request = desk.requests[tuple(services)]
    if isinstance(location := request.refusal or desk.locator.locate(booking.whereabouts), Refusal):
        return _turn_away(desk, booking, first, location, out)
    visit = Visit(booking.id, request, location, first - ledger.day, last + 1 - first, out)
    run = desk.run_of([visit], is_new=False)
    if refusal := desk.lack_of_room(run, 0, visit):
        return _turn_away(desk, booking, first, refusal, out)

    in_use = {place.facility for place in booking.places if place.first <= place.last}
    paid = booking.paid if has_begun else {name: booking.paid[name] for name in in_use}
    for f in (market.facilities.exact[name] for name in paid if name in market.facilities.exact):
        run.costs[:, :, f] = np.where(np.isfinite(run.costs[:, :, f]), 0.0, np.inf)
    refund = exact_sum(cost for name, cost in booking.paid.items() if name not in paid)
    [assignments] = desk.place(run, 0, 1, [visit])
    booking.paid = paid
    booking.add_places(assignments, first, last)
    out.append(ledger.move(booking, first, assignments, refund))


def _turn_away(desk: Desk, booking: Booking, first: int, refusal: Refusal, out: list[Record]) -> None:
    ledger = desk.books.ledger
    for place in booking.places:
        desk.free(place, first)
    has_begun = booking.first <= ledger.day
    refund = 0.0 if has_begun else exact_sum(booking.paid.values())
    cost = exact_sum([desk.market.catalog.refusal_cost] * (booking.last + 1 - first))
    out.append(ledger.turned_away(booking, first, refusal.message, cost, refund))
    booking.drop_days_from(first)
    if booking.status == "connected" and booking.last < booking.first:  # Its id is free for another try.
        booking.status = "rejected"
    booking.paid = booking.paid if has_begun else {}
