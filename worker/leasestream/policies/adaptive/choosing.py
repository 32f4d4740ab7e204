"""Where one client goes: the cheapest way, once each offer has a price for this client."""

import math

import numpy as np

from leasestream.policies.adaptive import kinds, prospects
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
from leasestream.policies.calendar import LEASED, NO_LEASE, has_room, needs_lease
from leasestream.policies.kernels import Kernel, helper
from leasestream.policies.market import UNLIMITED, Counts, Floats, Ints
from leasestream.policies.reach import EXACT

#: Up to this many services are placed together, exactly. A client with more is placed in several goes.
_TOGETHER = 8
#: Rows of the prices of one client's choices, each [position in `need`, facility]: what the offer is priced
#: at, and what its share of a well-filled lease would be.
DUE, SHARE = 0, 1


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


@Kernel
def price_places(
    need: Ints,
    costs: Floats,
    lead: int,
    days: int,
    places: Counts,
    coming: Floats,
    profile: Floats,
    offers: Offers,
    left_today: float,
    prices: Floats,
    tuning: Tuning,
) -> None:
    """Where places are counted: what the client adds to each offer's leases. -1 leaves it to `choose`."""
    for i in range(len(need)):
        s = need[i]
        for f in range(costs.shape[1]):
            capacity, due = offers.capacity[s, f], math.inf
            is_shared = capacity < UNLIMITED and offers.rate[s, f] < math.inf
            if costs[EXACT, f] < math.inf and has_room(places, s, f, lead, days):
                due = -1.0
                if capacity < UNLIMITED or profile.shape[2] > 1:
                    due = prospects.price_of_a_place(
                        s, f, lead, days, places, coming[s, f], profile[KEPT, s], offers, left_today, tuning
                    )
            prices[DUE, i, f] = due
            prices[SHARE, i, f] = days * offers.rate[s, f] / capacity if is_shared else 0.0


@Kernel
def choose(
    need: Ints,
    costs: Floats,
    lead: int,
    places: Counts,
    valuation: Floats,
    expected: float,
    left_today: float,
    prices: Floats,
    are_priced: bool,
    choice: Ints,
) -> None:
    """An offer without a lease is priced at its net price, less what it will save today's later clients."""
    link = costs[EXACT]
    due = np.empty((len(need), len(link)))
    for i in range(len(need)):
        s, without_a_purchase, nearest = need[i], math.inf, math.inf
        for f in range(len(link)):
            if not are_priced:
                prices[DUE, i, f], prices[SHARE, i, f] = (
                    -1.0 if has_room(places, s, f, 0, 1) else math.inf,
                    0.0,
                )
            if prices[DUE, i, f] < 0 and places[0, LEASED, s, f]:
                prices[DUE, i, f] = 0.0
            if prices[DUE, i, f] >= 0:
                without_a_purchase = min(without_a_purchase, link[f] + prices[DUE, i, f])
            if prices[DUE, i, f] < math.inf:
                nearest = min(nearest, link[f])
        for f in range(len(link)):
            due[i, f], share = prices[DUE, i, f], prices[SHARE, i, f]
            if link[f] < math.inf and (due[i, f] < 0 or share < due[i, f] < math.inf):
                gain = (
                    max(0.0, without_a_purchase - link[f] - share) if without_a_purchase < math.inf else 0.0
                )
                is_wanted = due[i, f] < 0 and (gain > 0 or link[f] == nearest)
                later = still_to_lose(valuation, s, f, gain, left_today if is_wanted else 0.0)
                if due[i, f] < 0:
                    net_price = valuation[NET_PRICE, s, f]
                    later = max(later, expected * valuation[SAVING_TODAY, s, f])
                    # Never quite free, so that a running lease wins a tie.
                    due[i, f] = max(1e-6 * abs(net_price), net_price - later)
                else:
                    due[i, f] = max(share, due[i, f] - later)
    _cover(link, due, choice)
    for i in range(len(need)):
        s, chosen = need[i], choice[i, 0]
        choice[i, 1] = (
            max(0, int(valuation[TYPE, s, chosen])) if needs_lease(places, s, chosen, lead) else NO_LEASE
        )
        is_shared_trip = False
        for other in range(len(need)):
            is_shared_trip = is_shared_trip or (other != i and choice[other, 0] == chosen)
        paid = prices[SHARE, i, chosen] + (0.0 if is_shared_trip else link[chosen])
        _count_losses(paid, link, prices[:, i], valuation[:, s])


@helper
def _count_losses(paid: float, link: Floats, prices: Floats, valuation: Floats) -> None:
    for f in range(len(link)):
        loss = paid - link[f] - prices[SHARE, f]
        if loss > 0 and prices[DUE, f] < math.inf:
            valuation[LOST, f] += loss
            valuation[LOST_AT_ONCE, f] = max(valuation[LOST_AT_ONCE, f], loss)


@Kernel
def remember(
    need: Ints, costs: Floats, keys: Ints, needs: Ints, means: Floats, weights: Floats, counts: Floats
) -> None:
    kinds.remember(need, costs[EXACT], keys, needs, means, weights, counts)


@helper
def _cover(link: Floats, due: Floats, choice: Ints) -> None:
    """Picks a facility for each row of `due`, so that the links and what is due come to the least."""
    unpaid = link.copy()
    for first in range(0, len(due), _TOGETHER):
        services = min(_TOGETHER, len(due) - first)
        sets = 1 << services
        # For each set of services: its least cost, the part that one facility serves, and that facility.
        least, part, where = np.full(sets, math.inf), np.arange(sets), np.zeros(sets, np.int64)
        at_one = np.empty(sets)
        for f in range(len(link)):
            at_one[0] = unpaid[f]
            for i in range(services if unpaid[f] < math.inf else 0):
                for others in range(1 << i):
                    wanted = others | 1 << i
                    at_one[wanted] = at_one[others] + due[first + i, f]
                    if at_one[wanted] < least[wanted]:
                        least[wanted], where[wanted] = at_one[wanted], f
        together = least.copy()
        for wanted in range(1, sets):
            some = (wanted - 1) & wanted
            while some:
                if together[some] + least[wanted ^ some] < least[wanted]:
                    least[wanted], part[wanted] = together[some] + least[wanted ^ some], some
                some = (some - 1) & wanted
        wanted = sets - 1
        while wanted:
            for i in range(services):
                if part[wanted] >> i & 1:
                    choice[first + i, 0] = where[part[wanted]]
            unpaid[where[part[wanted]]] = 0.0
            wanted ^= part[wanted]
