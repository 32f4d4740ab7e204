"""Two rules of thumb to compare against: serve each request the cheapest way now."""

import math

import numpy as np

from leasestream.inventory.batch import EXACT, FACILITY, LEASE, Client
from leasestream.inventory.inventory import NO_LEASE, has_room, has_spare_place, needs_lease
from leasestream.inventory.market import Counts, Floats, Ints, Market
from leasestream.kernels import Kernel, helper
from leasestream.policies.base import Setting, Why
from leasestream.policies.idle_spells import DormantWhenIdle


def one_type_each(market: Market, longest: bool) -> tuple[Ints, Floats]:
    """The type and the price of each offer's longest lease, or of its shortest."""
    price, lengths = market.list_price, market.lengths
    rank = np.where(np.isfinite(price), -lengths if longest else lengths, np.inf)
    candidates = np.where(rank == rank.min(axis=2, keepdims=True), price, np.inf)
    return candidates.argmin(axis=2), candidates.min(axis=2)


class _Baseline(DormantWhenIdle):
    """Considers one lease type of each offer, and never leases to end a dormant fee."""

    _longest: bool

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._type, self._price = one_type_each(self.market, self._longest)

    def choose(self, client: Client) -> None:
        market, calendar = self.market, self.setting.calendar
        _serve.run(
            client.need,
            client.costs,
            client.lead,
            client.days,
            calendar.places,
            market.capacity,
            market.lengths,
            self._price + calendar.recall_fee if calendar.dormant else self._price,
            self._type,
            client.choice,
        )

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        length = "longest" if self._longest else "shortest"
        return Why(f"The cheapest way to serve this client now, buying only the {length} lease on offer.")


class Cheapest(_Baseline):
    _longest = False


class Longest(_Baseline):
    _longest = True


@helper
def further_leases(places: Counts, capacity: Ints, s: int, f: int, lead: int, days: int, length: int) -> int:
    """How many leases of this length a stay adds to those that are needed anyway."""
    leases, day = 0, lead
    while day < lead + days:
        is_spare = has_spare_place(places, capacity, day, s, f)
        leases += not is_spare
        day += 1 if is_spare else length
    return leases


@Kernel
def _serve(
    need: Ints,
    costs: Floats,
    lead: int,
    days: int,
    places: Counts,
    capacity: Ints,
    lengths: Ints,
    price: Floats,
    lease_type: Ints,
    choice: Ints,
) -> None:
    link = costs[EXACT].copy()
    for i in range(len(need)):
        s, least, fewest = need[i], math.inf, 0
        for f in range(len(link)):
            if link[f] < math.inf and has_room(places, s, f, lead, days):
                leases = further_leases(places, capacity, s, f, lead, days, lengths[lease_type[s, f]])
                cost = link[f] + (leases * price[s, f] if leases else 0.0)
                if cost < least or (cost == least and leases < fewest):
                    least, fewest = cost, leases
                    choice[i, FACILITY] = f
                    choice[i, LEASE] = lease_type[s, f] if needs_lease(places, s, f, lead) else NO_LEASE
        link[choice[i, FACILITY]] = 0.0
