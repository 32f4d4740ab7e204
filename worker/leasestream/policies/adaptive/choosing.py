"""Where one client goes: the cheapest way, once each offer has a price for this client."""

import math
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import EXACT, FACILITY, LEASE, Run, rows_of
from leasestream.inventory.inventory import LEASED, NO_LEASE, has_room, needs_lease
from leasestream.inventory.market import UNLIMITED, Counts, Floats, Ints
from leasestream.kernels import helper
from leasestream.model.limits import MAX_SERVICES_PER_ARRIVAL
from leasestream.policies.adaptive import prospects
from leasestream.policies.adaptive.pickup import KEPT
from leasestream.policies.adaptive.planning import (
    LOST,
    LOST_AT_ONCE,
    NET_PRICE,
    SAVING_TODAY,
    SMALL_DAY,
    TYPE,
    USUAL_DAY,
)
from leasestream.policies.adaptive.prospects import Offers
from leasestream.policies.adaptive.tuning import TUNING, Tuning

#: Up to this many services are placed together, exactly. A client with more is placed in several goes.
_TOGETHER = 8


class Sheet(NamedTuple):
    """Room for the sums on one client."""

    #: By [position of the service, facility]: what the offer is priced at, what its share of a well-filled
    #: lease would be, and what is due for it once today's later clients are allowed for.
    price: Floats
    share: Floats
    due: Floats
    #: By facility: the link, or 0 once it is paid.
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
        return cls(price, share, due, np.zeros(facilities), at_one, together, least, where, part)


@helper
def still_to_lose(valuation: Floats, s: int, f: int, gain: float, left_today: float) -> float:
    """What later clients of today will lose for want of the offer, going by what today's have lost so far.

    A day on which it is wanted at all is seldom smaller than its small days. And losses far beyond its usual
    day's are a surge, which is taken to go on. One client's loss, however large, is no surge.
    """
    lost = valuation[LOST, s, f] + gain
    surge = lost - max(gain, valuation[LOST_AT_ONCE, s, f]) - TUNING.surge_margin * valuation[USUAL_DAY, s, f]
    usual = (valuation[SMALL_DAY, s, f] - lost) * min(1.0, 4 * left_today)
    return float(max(0.0, usual, TUNING.surge_to_come * surge))


@helper
def price_places(
    run: Run,
    n: int,
    places: Counts,
    coming: Floats,
    profile: Floats,
    offers: Offers,
    left_today: float,
    sheet: Sheet,
    tuning: Tuning,
) -> None:
    """What the client adds to each offer's leases. -1 leaves it to `choose`."""
    need, lead, days = run.need[rows_of(run, n)], run.lead[n], run.days[n]
    for i in range(len(need)):
        s = need[i]
        for f in range(run.costs.shape[2]):
            capacity, price = offers.capacity[s, f], math.inf
            is_shared = capacity < UNLIMITED and offers.rate[s, f] < math.inf and run.counts_places
            if run.costs[n, EXACT, f] < math.inf and has_room(places, s, f, lead, days):
                price = 0.0 if places[0, LEASED, s, f] else -1.0
                if len(coming) and (capacity < UNLIMITED or profile.shape[2] > 1):
                    price = prospects.price_of_a_place(
                        s, f, lead, days, places, coming[s, f], profile[KEPT, s], offers, left_today, tuning
                    )
            sheet.price[i, f] = price
            sheet.share[i, f] = days * offers.rate[s, f] / capacity if is_shared else 0.0


@helper
def choose(
    run: Run, n: int, places: Counts, valuation: Floats, expected: float, left_today: float, sheet: Sheet
) -> None:
    """An offer without a lease is priced at its net price, less what it will save today's later clients."""
    need, link, choice = run.need[rows_of(run, n)], run.costs[n, EXACT], run.choices[rows_of(run, n)]
    for i in range(len(need)):
        s, without_a_purchase, nearest = need[i], math.inf, math.inf
        for f in range(len(link)):
            if sheet.price[i, f] >= 0:
                without_a_purchase = min(without_a_purchase, link[f] + sheet.price[i, f])
            if sheet.price[i, f] < math.inf:
                nearest = min(nearest, link[f])
        for f in range(len(link)):
            due, share = sheet.price[i, f], sheet.share[i, f]
            if due < 0 or share < due < math.inf:
                gain = (
                    max(0.0, without_a_purchase - link[f] - share) if without_a_purchase < math.inf else 0.0
                )
                is_wanted = due < 0 and (gain > 0 or link[f] == nearest)
                later = still_to_lose(valuation, s, f, gain, left_today if is_wanted else 0.0)
                if due < 0:
                    net_price = valuation[NET_PRICE, s, f]
                    later = max(later, expected * valuation[SAVING_TODAY, s, f])
                    # Never quite free, so that a running lease wins a tie.
                    due = max(1e-6 * abs(net_price), net_price - later)
                else:
                    due = max(share, due - later)
            sheet.due[i, f] = due
    _cover(link, sheet, choice)
    for i in range(len(need)):
        s, f = need[i], choice[i, FACILITY]
        choice[i, LEASE] = (
            max(0, int(valuation[TYPE, s, f])) if needs_lease(places, s, f, run.lead[n]) else NO_LEASE
        )


@helper
def count_losses(run: Run, n: int, valuation: Floats, sheet: Sheet) -> None:
    """What the client would have saved at each other offer."""
    need, link, choice = run.need[rows_of(run, n)], run.costs[n, EXACT], run.choices[rows_of(run, n)]
    for i in range(len(need)):
        s, chosen, is_shared_trip = need[i], choice[i, FACILITY], False
        for other in range(len(need)):
            is_shared_trip = is_shared_trip or (other != i and choice[other, FACILITY] == chosen)
        paid = sheet.share[i, chosen] + (0.0 if is_shared_trip else link[chosen])
        for f in range(len(link)):
            loss = paid - link[f] - sheet.share[i, f]
            if loss > 0 and sheet.price[i, f] < math.inf:
                valuation[LOST, s, f] += loss
                valuation[LOST_AT_ONCE, s, f] = max(valuation[LOST_AT_ONCE, s, f], loss)


@helper
def _cover(link: Floats, sheet: Sheet, choice: Ints) -> None:
    """Picks a facility for each service, so that the links and what is due come to the least."""
    _, _, due, unpaid, at_one, together, least, where, part = sheet
    for f in range(len(link)):
        unpaid[f] = link[f]
    for first in range(0, len(choice), _TOGETHER):
        services = min(_TOGETHER, len(choice) - first)
        sets = 1 << services
        for wanted in range(sets):
            together[wanted], where[wanted], part[wanted] = math.inf, 0, wanted
        for f in range(len(link)):
            at_one[0] = unpaid[f]
            for i in range(services if unpaid[f] < math.inf else 0):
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
                    choice[first + i, FACILITY] = where[part[wanted]]
            unpaid[where[part[wanted]]] = 0.0
            wanted ^= part[wanted]
