"""What `breakeven` and `deterministic` share: how they deal with capacities and stays.

Each has a rule of its own for an offer's first lease. The rest is here:

1. A client's *fare* at an offer is its connection, plus its share of each other lease that its stay would
   add. In the paper's problem there is none, so the fare is the connecting cost.
2. An offer's leases are numbered units: with two running, the next is unit 3, which was in use on each past
   day that had more clients than two leases hold.
3. A unit gets the longest type that its use would have paid for, against covering the same days with
   shorter types. Its use is that of the days just past, or of the days ahead that are already booked.
4. A lease that would outlast the contract gives way to shorter ones, if they cover the days left for less.
"""

import math
from abc import abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import FACILITY, LEASE, Client
from leasestream.inventory.inventory import LEASED, NO_LEASE, TAKEN, has_room
from leasestream.inventory.market import UNLIMITED, Counts, Floats, Ints, OfferId
from leasestream.inventory.table import Table
from leasestream.kernels import helper
from leasestream.policies.base import OneByOne, Setting, Why
from leasestream.policies.baselines import further_leases

#: An offer's lease types that are worth buying, from the shortest, each with its length and its price.
Leases = dict[int, tuple[int, float]]


class Purchase(NamedTuple):
    lease_type: int
    why: str


class CheapestLeases(NamedTuple):
    """Each offer's cheapest lease, as [service, facility]. `share` is the price of one place in it."""

    lease_type: Ints
    length: Ints
    capacity: Ints
    share: Floats


class UnitBuyer(OneByOne):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        market = self.market
        lease_type = market.price.argmin(axis=2)
        places = np.where(market.capacity < UNLIMITED, market.capacity, 1)
        share = market.price.min(axis=2) / places
        self.cheapest = CheapestLeases(lease_type, market.lengths[lease_type], market.capacity, share)
        self._counts_places = market.counts_places
        #: For each recent day, the clients by service and facility. Names hold through a catalog change.
        self._use: Table[dict[str, dict[str, int]]] = Table("use")
        self._latest: dict[OfferId, Purchase] = {}

    @abstractmethod
    def _place(self, client: Client) -> bool:
        """Fills `client.choice`, with any type where a lease is needed. Returns whether one is."""

    @abstractmethod
    def _first_lease(self, offer: OfferId) -> Purchase:
        """For an offer with no running lease, which has just been chosen."""

    @abstractmethod
    def _close(self) -> list[OfferId]:
        """The offers to lease instead of paying today's dormant fee."""

    def choose(self, client: Client) -> None:
        if self._place(client):
            for i, s in enumerate(client.need.tolist()):
                if client.choice.item(i, LEASE) != NO_LEASE:
                    offer = s, client.choice.item(i, FACILITY)
                    client.choice[i, LEASE] = self._choose_type(offer, client.days)

    def close_day(self) -> Ints:
        purchases = super().close_day()
        for offer in self._close():
            purchases[offer] = self._choose_type(offer, 0)
        if self._counts_places:
            self._record_use()
        return purchases

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        wanted = self._latest[service, facility]
        if lease_type == wanted.lease_type:
            return Why(wanted.why)
        name = self.market.types[wanted.lease_type]
        return Why(f"A lease of type {name!r} was due, but the offer has no slot for all of its days.")

    def tables(self) -> list[Table[Any]]:
        return [self._use]

    def inherit(self, old: Self) -> None:
        if self._counts_places:
            for day, clients in old._use.rows.items():
                self._use.put(day, clients)

    def _choose_type(self, offer: OfferId, stay: int) -> int:
        """`stay` is how many days the client at hand asks for, which are not on the calendar yet."""
        if self.setting.calendar.running(offer):
            why = "The leases that run here are full, and the use of one more pays for no longer type."
            purchase = Purchase(self.cheapest.lease_type.item(offer), why)
        else:
            purchase = self._first_lease(offer)
        if self._counts_places:
            purchase = self._longer_by_use(offer, purchase.lease_type, stay) or purchase
        if ends := self.market.catalog.ends:
            days_left = ends.toordinal() + 1 - self.day
            purchase = self._shorter_by_end(offer, purchase.lease_type, days_left) or purchase
        self._latest[offer] = purchase
        return purchase.lease_type

    def _leases(self, offer: OfferId) -> Leases:
        terms = zip(self.market.lengths.tolist(), self.market.price[offer].tolist(), strict=True)
        return {t: (days, price) for t, (days, price) in enumerate(terms) if price < math.inf}

    def _longer_by_use(self, offer: OfferId, lease_type: int, stay: int) -> Purchase | None:
        leases = self._leases(offer)
        if not (longer := [t for t in reversed(leases) if t > lease_type]):
            return None
        longest, _ = leases[longer[0]]
        booked = self._booked_use(offer, longest, stay)
        uses = {"is booked on {} of the next": booked}
        uses["was needed on {} of the last"] = [booked[0], *self._past_use(offer, longest - 1)]
        for t in longer:
            (length, price), shorter = leases[t], {other: leases[other] for other in leases if other < t}
            for when, use in uses.items():
                if _cheapest_cover(use[:length], shorter) >= price:
                    unit, days = self.setting.calendar.running(offer) + 1, when.format(sum(use[:length]))
                    why = f"Unit {unit} here {days} {length} days, which shorter leases cover for no less."
                    return Purchase(t, why)
        return None

    def _shorter_by_end(self, offer: OfferId, lease_type: int, days_left: int) -> Purchase | None:
        if not 0 < days_left < self.market.lengths[lease_type]:
            return None
        leases = {t: lease for t, lease in self._leases(offer).items() if t <= lease_type}
        costs = {
            t: price + _cheapest_cover([True] * (days_left - days), leases)
            for t, (days, price) in reversed(leases.items())
        }
        if (best := min(costs, key=costs.__getitem__)) == lease_type:
            return None
        return Purchase(best, "A longer lease was due, but shorter ones reach the contract's end for less.")

    def _past_use(self, offer: OfferId, days: int) -> list[bool]:
        """Whether the next unit was needed yesterday, the day before, and so on, as far as is known."""
        facility, service = self.market.names(offer)
        leased = self.setting.calendar.places.item(0, LEASED, *offer)
        since = max(self.day - days, self.setting.first_day)
        earlier = (self._use.rows.get(str(day), {}) for day in reversed(range(since, self.day)))
        return [use.get(service, {}).get(facility, 0) > leased for use in earlier]

    def _booked_use(self, offer: OfferId, days: int, stay: int) -> list[bool]:
        """Whether the next unit is needed today, tomorrow, and so on, as far as the calendar goes."""
        ahead = self.setting.calendar.places[:days, :, offer[0], offer[1]].tolist()
        return [day[TAKEN] + (lead < stay) > day[LEASED] for lead, day in enumerate(ahead)]

    def _record_use(self) -> None:
        taken = self.setting.calendar.places[0, TAKEN]
        clients: dict[str, dict[str, int]] = {}
        for s, f in np.argwhere(taken).tolist():
            clients.setdefault(self.market.services[s], {})[self.market.facilities[f]] = taken.item(s, f)
        if clients:
            self._use.put(str(self.day), clients)
        forgotten = self.day - self.market.lengths.item(-1)
        for day in [day for day in self._use.rows if int(day) <= forgotten]:
            self._use.drop(day)


def _cheapest_cover(needed: list[bool], leases: Leases) -> float:
    """The least that it costs to have one of these leases on each day that is needed."""
    cost = [0.0]
    for day, is_needed in enumerate(needed, 1):
        ways = (cost[max(0, day - days)] + price for days, price in leases.values())
        cost.append(min(ways) if is_needed else cost[-1])
    return cost[-1]


@helper
def needs_first_lease(places: Counts, s: int, f: int, lead: int) -> bool:
    return bool(lead == 0 and places[0, LEASED, s, f] == 0)


@helper
def fare_at(
    link: float, places: Counts, cheapest: CheapestLeases, s: int, f: int, lead: int, days: int
) -> float:
    """Infinite where the client cannot go."""
    if link == math.inf or not has_room(places, s, f, lead, days):
        return math.inf
    leases = further_leases(places, cheapest.capacity, s, f, lead, days, cheapest.length[s, f])
    if needs_first_lease(places, s, f, lead):
        leases -= 1
    return float(link + leases * cheapest.share[s, f]) if leases > 0 else link
