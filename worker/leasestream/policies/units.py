"""What `breakeven` and `deterministic` share: how they deal with capacities and stays.

Each has a rule of its own for an offer's first lease. The rest is here:

1. A client's *marginal cost* at an offer is its connection, plus its share of each other lease that its
   stay would add. In the paper's problem there is none.
2. An offer's leases are numbered units: with two running, the next is unit 3, which was in use on each past
   day that had more clients than two leases hold.
3. A unit gets the longest type that its use would have paid for, against covering the same days with
   shorter types. Its use is that of the days just past, or of the days ahead that are already booked.
4. A lease that would outlast the contract gives way to shorter ones, if they cover the days left for less.
"""

import math
from abc import abstractmethod
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import Batch, Picks
from leasestream.inventory.calendar import Calendar, Stay, fits, leased_free, leases_added, needs_first_lease
from leasestream.inventory.inventory import Order
from leasestream.inventory.market import UNLIMITED, Floats, Ints, OfferId
from leasestream.inventory.table import Table
from leasestream.kernels import helper
from leasestream.policies.base import Explanation, OneByOne, Purchase, Setting, State, purchases_of

#: An offer's lease types that are worth buying, from the shortest, each with its length and its price.
LeasePrices = dict[int, tuple[int, float]]


class WantedLease(NamedTuple):
    """A lease type, and why it is wanted."""

    lease_type: int
    why: str


class CheapestLeases(NamedTuple):
    """Each offer's cheapest lease, as [service, facility]. `share` is the price of one place in it."""

    lease_type: Ints
    length: Ints
    share: Floats


class UnitBuyer(OneByOne):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        market = self.market
        lease_type = market.price.argmin(axis=2)
        share = market.price.min(axis=2) / np.where(market.capacity < UNLIMITED, market.capacity, 1)
        self.cheapest = CheapestLeases(lease_type, market.lengths[lease_type], share)
        #: For each recent day, the clients by service and facility. Names hold through a catalog change.
        self._use: Table[dict[str, dict[str, int]]] = Table("use")

    @abstractmethod
    def _pick_facilities(self, batch: Batch, n: int, picks: Picks) -> bool:
        """Fills in the client's picks, with any type where a lease is needed. Returns whether one is."""

    @abstractmethod
    def _first_lease(self, offer: OfferId) -> WantedLease:
        """The lease for an offer that has none running, and has just been picked."""

    @abstractmethod
    def _fees_to_end(self) -> list[OfferId]:
        """The offers to lease instead of paying today's dormant fee."""

    def pick(self, batch: Batch, n: int, picks: Picks) -> list[Purchase]:
        if not self._pick_facilities(batch, n, picks):
            return []
        return self._purchases([offer for offer, _ in picks.leases(batch, n)], batch.days.item(n))

    def close_day(self) -> list[Purchase]:
        purchases = self._purchases(self._fees_to_end(), 0)
        if self.market.counts_places:
            self._record_use()
        return purchases

    def state(self) -> State:
        return State({}, [self._use])

    def inherit(self, old: Self) -> None:
        if self.market.counts_places:
            for day, clients in old._use.rows.items():
                self._use.put(day, clients)

    def _purchases(self, offers: list[OfferId], stay: int) -> list[Purchase]:
        """`stay` is how many days the client at hand asks for, which are not on the calendar yet."""
        wanted = {offer: self._wanted_at(offer, stay) for offer in offers}

        def explain(order: Order) -> Explanation:
            lease_type, why = wanted[order.offer]
            if order.lease_type == lease_type:
                return Explanation(why)
            name = self.market.types[lease_type]
            return Explanation(
                f"A lease of type {name!r} was due, but the offer has no slot for all of its days."
            )

        return purchases_of(self.inventory, ((offer, it.lease_type) for offer, it in wanted.items()), explain)

    def _wanted_at(self, offer: OfferId, stay: int) -> WantedLease:
        if offer in self.inventory.running:
            why = "The leases that run here are full, and the use of one more pays for no longer type."
            wanted = WantedLease(self.cheapest.lease_type.item(offer), why)
        else:
            wanted = self._first_lease(offer)
        if self.market.counts_places:
            wanted = self._longer_by_use(offer, wanted.lease_type, stay) or wanted
        if ends := self.market.catalog.ends:
            days_left = ends.toordinal() + 1 - self.inventory.day
            wanted = self._shorter_by_end(offer, wanted.lease_type, days_left) or wanted
        return wanted

    def _leases(self, offer: OfferId) -> LeasePrices:
        terms = zip(self.market.lengths.tolist(), self.market.price[offer].tolist(), strict=True)
        return {t: (days, price) for t, (days, price) in enumerate(terms) if price < math.inf}

    def _longer_by_use(self, offer: OfferId, lease_type: int, stay: int) -> WantedLease | None:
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
                    unit, days = self.inventory.running[offer] + 1, when.format(sum(use[:length]))
                    why = f"Unit {unit} here {days} {length} days, which shorter leases cover for no less."
                    return WantedLease(t, why)
        return None

    def _shorter_by_end(self, offer: OfferId, lease_type: int, days_left: int) -> WantedLease | None:
        if not 0 < days_left < self.market.lengths[lease_type]:
            return None
        leases = {t: lease for t, lease in self._leases(offer).items() if t <= lease_type}
        costs = {
            t: price + _cheapest_cover([True] * (days_left - days), leases)
            for t, (days, price) in reversed(leases.items())
        }
        if (best := min(costs, key=costs.__getitem__)) == lease_type:
            return None
        return WantedLease(
            best, "A longer lease was due, but shorter ones reach the contract's end for less."
        )

    def _past_use(self, offer: OfferId, days: int) -> list[bool]:
        """Whether the next unit was needed yesterday, the day before, and so on, as far as is known."""
        facility, service = self.market.names(offer)
        leased = self.inventory.calendar.leased.item(0, *offer)
        since = max(self.inventory.day - days, self.setting.first_day)
        earlier = (self._use.rows.get(str(day), {}) for day in reversed(range(since, self.inventory.day)))
        return [use.get(service, {}).get(facility, 0) > leased for use in earlier]

    def _booked_use(self, offer: OfferId, days: int, stay: int) -> list[bool]:
        """Whether the next unit is needed today, tomorrow, and so on, as far as the calendar goes."""
        calendar = self.inventory.calendar
        return [
            leased_free(calendar, day, *offer) < (day < stay) for day in range(min(days, len(calendar.taken)))
        ]

    def _record_use(self) -> None:
        taken = self.inventory.calendar.taken[0]
        clients: dict[str, dict[str, int]] = {}
        for s, f in np.argwhere(taken).tolist():
            clients.setdefault(self.market.services[s], {})[self.market.facilities[f]] = taken.item(s, f)
        if clients:
            self._use.put(str(self.inventory.day), clients)
        forgotten = self.inventory.day - self.market.lengths.item(-1)
        for day in [day for day in self._use.rows if int(day) <= forgotten]:
            self._use.drop(day)


def _cheapest_cover(needed: list[bool], leases: LeasePrices) -> float:
    """The least that it costs to have one of these leases on each day that is needed."""
    cost = [0.0]
    for day, is_needed in enumerate(needed, 1):
        ways = (cost[max(0, day - days)] + price for days, price in leases.values())
        cost.append(min(ways) if is_needed else cost[-1])
    return cost[-1]


@helper
def marginal_cost(
    connection: float, calendar: Calendar, cheapest: CheapestLeases, stay: Stay, f: int
) -> float:
    """The connection, plus the stay's share of each lease that it adds but the first. Infinite if full."""
    if connection == math.inf or not fits(calendar, stay, f):
        return math.inf
    leases = leases_added(calendar, stay, f, cheapest.length[stay.service, f])
    if needs_first_lease(calendar, stay, f):
        leases -= 1
    return float(connection + leases * cheapest.share[stay.service, f]) if leases > 0 else connection
