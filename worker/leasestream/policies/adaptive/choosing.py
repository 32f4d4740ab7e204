"""Where each client goes: the cheapest way, once each offer has a price for this client."""

import math
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import (
    Batch,
    Picks,
    buys,
    charge_of,
    rows_of,
    service_without_room,
    stay_of,
    take_picked,
)
from leasestream.inventory.calendar import Calendar, Stay, fits, is_leased, needs_lease
from leasestream.inventory.market import NO_LEASE, UNLIMITED, Flags, Floats, Ints
from leasestream.kernels import LeanKernel, helper
from leasestream.model.limits import MAX_SERVICES_PER_ARRIVAL
from leasestream.policies.adaptive.forecast import Memory, learn_client
from leasestream.policies.adaptive.pickup import chance_of_a_lease, share_kept, spread_of
from leasestream.policies.adaptive.planning import Valuation
from leasestream.policies.adaptive.prospects import Coming
from leasestream.policies.adaptive.tuning import PickupTuning, TodayTuning
from leasestream.policies.adaptive.volume import Pace

#: Up to this many services are placed together, exactly. A client with more is placed in several goes.
_TOGETHER = 8
#: A lease is never priced at less than this share of its net price, so that a running one wins a tie.
_NEVER_FREE = 1e-6


class Scratch(NamedTuple):
    """Buffers for the sums on one client."""

    #: By [position of the service, facility]: what the stay is expected to add to the offer's leases, which
    #: is infinite without room; whether the offer is priced by its valuation instead; what the stay's share
    #: of a well-filled lease would be; and what is due once today's later clients are allowed for.
    price: Floats
    is_by_valuation: Flags
    share: Floats
    due: Floats
    #: By facility: the connection's cost, or 0 once it is paid.
    unpaid: Floats
    #: By set of services: its cost at the facility in hand, at the best one facility, and in the best way.
    at_one: Floats
    together: Floats
    least: Floats
    #: And that one facility, and the part of the set that the best way serves together.
    where: Ints
    part: Ints

    @classmethod
    def blank(cls, services: int, facilities: int) -> Self:
        price, share, due = np.zeros((3, min(services, MAX_SERVICES_PER_ARRIVAL), facilities))
        at_one, together, least = np.zeros((3, sets := 1 << min(services, _TOGETHER)))
        where, part = np.zeros((2, sets), np.int64)
        return cls(price, price > 0, share, due, np.zeros(facilities), at_one, together, least, where, part)


class PlacePrices(NamedTuple):
    """What a place is priced by, where places count. See `Offers`, `Profile` and `Coming`."""

    rate: Floats
    idle_rate: Floats
    kept: Floats
    coming: Coming
    has_stays: bool
    counts_places: bool
    tuning: PickupTuning


class Plan(NamedTuple):
    """What today's clients are chosen for by."""

    valuation: Valuation
    places: PlacePrices
    scratch: Scratch
    tuning: TodayTuning


class Progress(NamedTuple):
    """How far the learner has got: the next client of the batch, the next to be counted, and today's pace."""

    next: int
    next_to_learn: int
    pace: Pace


class Limits(NamedTuple):
    """Where a slice must stop. The plan holds up to this count of clients, and this many more expected."""

    end: int
    count_so_far: float
    expected: float
    #: The charges that may be made without asking the guard.
    allowance: float


@LeanKernel
def serve(
    batch: Batch,
    start: Progress,
    limits: Limits,
    calendar: Calendar,
    model: tuple[Memory, Plan],
    picks: Picks,
) -> Progress:
    """Counts each client of a slice and then picks its way, until the plan no longer holds.

    That may be even before the first. One who needs a lease, or with whom the charges would pass the
    allowance, is served only as the first and the last.
    """
    (first, next_to_learn, pace), (memory, plan), allowance = start, model, limits.allowance
    n = first
    while n < limits.end and (n == first or service_without_room(batch, n, calendar) < 0):
        if n >= next_to_learn:
            pace, next_to_learn = learn_client(memory, batch, n, pace), n + 1
        if pace.so_far > limits.count_so_far or pace.expected > limits.expected:
            break
        _price_places(batch, n, calendar, plan, pace.left)
        _pick(batch, n, calendar, plan, pace, picks)
        picks.charge[n] = charge_of(batch, n, picks)
        allowance -= picks.charge[n]
        is_alone = allowance < 0 or buys(batch, n, picks)
        if is_alone and n > first:
            break
        _count_losses(batch, n, plan, picks)
        take_picked(batch, range(n, n + 1), picks, calendar, 1)
        n += 1
        if is_alone:
            break
    take_picked(batch, range(first, n), picks, calendar, -1)
    return Progress(n, next_to_learn, pace)


@helper
def _price_places(batch: Batch, n: int, calendar: Calendar, plan: Plan, left_today: float) -> None:
    """Fills in the scratch's `price`, `is_by_valuation` and `share`."""
    places, scratch = plan.places, plan.scratch
    for i, row in enumerate(rows_of(batch, n)):
        stay = stay_of(batch, n, row)
        for f in range(batch.costs.shape[1]):
            capacity, rate = calendar.capacity[stay.service, f], places.rate[stay.service, f]
            price, is_by_valuation = math.inf, False
            if batch.costs[n, f] < math.inf and fits(calendar, stay, f):
                if places.counts_places and (capacity < UNLIMITED or places.has_stays):
                    price = _price_of_stay(places, calendar, stay, f, left_today)
                else:
                    price, is_by_valuation = 0.0, not is_leased(calendar, 0, stay.service, f)
            scratch.price[i, f], scratch.is_by_valuation[i, f] = price, is_by_valuation
            is_shared = capacity < UNLIMITED and rate < math.inf
            scratch.share[i, f] = stay.size * stay.days * rate / capacity if is_shared else 0.0


@helper
def _price_of_stay(places: PlacePrices, calendar: Calendar, stay: Stay, f: int, left_today: float) -> float:
    """What a stay is expected to add to the offer's leases, after later bookings and cancellations."""
    s, coming, price = stay.service, places.coming, 0.0
    for day in range(stay.lead, stay.lead + stay.days):
        row, kept = min(day, coming.by_overflow.shape[2] - 1), share_kept(places.kept, s, day)
        booked, leased = calendar.taken[day, s, f], calendar.leased[day, s, f]
        later = coming.by_later_clients[s, f, row] + coming.by_overflow[s, f, row]
        later += left_today * coming.by_todays_clients[s, f, row]
        spread = spread_of(booked, kept, later, row, places.tuning)
        chance = chance_of_a_lease(
            booked * kept + later, spread, leased, calendar.capacity[s, f], places.tuning
        )
        if chance and places.rate[s, f] < math.inf:
            ends_fee = booked == 0 and later < 1 and leased == 0
            price += (
                kept * chance * max(0.0, places.rate[s, f] - (places.idle_rate[s, f] if ends_fee else 0.0))
            )
    return stay.size * price


@helper
def still_to_lose(
    valuation: Valuation, offer: tuple[int, int], gain: float, left_today: float, tuning: TodayTuning
) -> float:
    """What later clients of today will lose for want of the offer, going by what today's have lost so far.

    A day on which it is wanted at all is seldom smaller than its small days. And losses far beyond its usual
    day's are a surge, which is taken to go on. One client's loss, however large, is no surge.
    """
    lost = valuation.lost[offer] + gain
    surge = lost - max(gain, valuation.lost_at_once[offer]) - tuning.surge_margin * valuation.usual_day[offer]
    usual = (valuation.small_day[offer] - lost) * min(1.0, left_today / tuning.late_share)
    return float(max(0.0, usual, tuning.surge_to_come * surge))


@helper
def _pick(batch: Batch, n: int, calendar: Calendar, plan: Plan, pace: Pace, picks: Picks) -> None:
    """Fills in the client's picks. A lease costs its net price, less what it saves the rest of today."""
    valuation, scratch, cost = plan.valuation, plan.scratch, batch.costs[n]
    for i, row in enumerate(rows_of(batch, n)):
        s, without_a_purchase, nearest = batch.services[row], math.inf, math.inf
        for f in range(len(cost)):
            if not scratch.is_by_valuation[i, f]:
                without_a_purchase = min(without_a_purchase, cost[f] + scratch.price[i, f])
            if scratch.price[i, f] < math.inf:
                nearest = min(nearest, cost[f])
        for f in range(len(cost)):
            due, share = scratch.price[i, f], scratch.share[i, f]
            gain = max(0.0, without_a_purchase - cost[f] - share) if without_a_purchase < math.inf else 0.0
            if scratch.is_by_valuation[i, f]:
                left_today = pace.left if gain > 0 or cost[f] == nearest else 0.0
                later = still_to_lose(valuation, (s, f), gain, left_today, plan.tuning)
                later = max(later, pace.expected * valuation.saving_today[s, f])
                net_price = valuation.net_price[s, f]
                due = max(_NEVER_FREE * abs(net_price), net_price - later)
            elif share < due < math.inf:
                due = max(share, due - still_to_lose(valuation, (s, f), gain, 0.0, plan.tuning))
            scratch.due[i, f] = due
    _cheapest_facilities(cost, scratch, picks.facility[batch.starts[n] : batch.starts[n + 1]])
    for row in rows_of(batch, n):
        stay, f = stay_of(batch, n, row), picks.facility[row]
        picks.lease_type[row] = (
            max(0, valuation.lease_type[stay.service, f]) if needs_lease(calendar, stay, f) else NO_LEASE
        )


@helper
def _count_losses(batch: Batch, n: int, plan: Plan, picks: Picks) -> None:
    """Adds to each other offer's losses what the client would have saved there."""
    valuation, scratch, cost = plan.valuation, plan.scratch, batch.costs[n]
    for i, row in enumerate(rows_of(batch, n)):
        s, picked, is_shared_trip = batch.services[row], picks.facility[row], False
        for other in rows_of(batch, n):
            is_shared_trip = is_shared_trip or (other != row and picks.facility[other] == picked)
        paid = scratch.share[i, picked] + (0.0 if is_shared_trip else cost[picked])
        for f in range(len(cost)):
            loss = paid - cost[f] - scratch.share[i, f]
            if loss > 0 and scratch.price[i, f] < math.inf:
                valuation.lost[s, f] += loss
                valuation.lost_at_once[s, f] = max(valuation.lost_at_once[s, f], loss)


@helper
def _cheapest_facilities(cost: Floats, scratch: Scratch, facilities: Ints) -> None:
    """Fills in a facility for each service, so that the connections and what is due come to the least."""
    _, _, _, due, unpaid, at_one, together, least, where, part = scratch
    for f in range(len(cost)):
        unpaid[f] = cost[f]
    for first in range(0, len(facilities), _TOGETHER):
        services = min(_TOGETHER, len(facilities) - first)
        sets = 1 << services
        for wanted in range(sets):
            together[wanted], where[wanted], part[wanted] = math.inf, 0, wanted
        for f in range(len(cost)):
            if unpaid[f] == math.inf:
                continue
            at_one[0] = unpaid[f]
            for i in range(services):
                for others in range(1 << i):
                    wanted = others | 1 << i
                    at_one[wanted] = at_one[others] + due[first + i, f]
                    if at_one[wanted] < together[wanted]:
                        together[wanted], where[wanted] = at_one[wanted], f
        for wanted in range(1, sets):
            least[wanted], some = together[wanted], (wanted - 1) & wanted
            while some:
                if together[some] + least[wanted ^ some] < least[wanted]:
                    least[wanted], part[wanted] = together[some] + least[wanted ^ some], some
                some = (some - 1) & wanted
        wanted = sets - 1
        while wanted:
            for i in range(services):
                if part[wanted] >> i & 1:
                    facilities[first + i] = where[part[wanted]]
            unpaid[where[part[wanted]]] = 0.0
            wanted ^= part[wanted]
