"""Where choices become leases and places. Each is checked against the calendar first, whoever made it."""

import math
from collections import Counter
from collections.abc import Iterator

from leasestream.engine.bookings import Place
from leasestream.engine.days import iso
from leasestream.engine.leases import LeaseEntry
from leasestream.engine.lookup import Locator, Refusal, Requests
from leasestream.engine.region_state import Books
from leasestream.engine.requests import Visit, run_of
from leasestream.inventory.batch import CHARGED, EXACT, Run, keep_places, service_without_room
from leasestream.inventory.inventory import LEASED, NO_LEASE, TAKEN
from leasestream.inventory.market import Floats, Market, OfferId
from leasestream.kernels import loader
from leasestream.model.decisions import Record
from leasestream.policies.base import NO_DORMANCY, InfeasibleChoice, Setting
from leasestream.policies.registry import make_policy

#: With more offers than this, even one plan takes longer to interpret than to load.
_MANY_OFFERS = 100
FOR_STAYS, FOR_FEE = "for booked stays", "to end a dormant fee"


def _longest_last(lease: LeaseEntry) -> tuple[int, int]:
    return lease.last_day, lease.number


class Desk:
    """Serves for as long as the region's catalog and policy stay the same."""

    def __init__(self, books: Books, market: Market, policy: str, seed: int, first_day: int) -> None:
        if market.fee.size > _MANY_OFFERS:
            loader.start()
        self.books, self.market = books, market
        self.counts_places = market.counts_places
        self.requests, self.locator = Requests(market), Locator(market)
        self._fees = {offer: (*market.names(offer), market.fee.item(offer)) for offer in market.fees}
        self._cost_per_km = market.catalog.cost_per_km or 0.0
        self.calendar = books.calendar(market)
        self.policy = make_policy(policy, Setting(self.calendar, books.ledger.region, seed, first_day))
        self._take_up_day()

    def open_day(self) -> None:
        self.calendar.open_day(self.books.ledger.day)
        self._take_up_day()
        self.policy.open_day(self.calendar.day)

    def _take_up_day(self) -> None:
        #: False until the leases that today's stays need have been bought.
        self.is_covered = False
        #: Each offer's leases of today, with the longest last.
        self.running: dict[OfferId, list[LeaseEntry]] = {}
        day, market = self.calendar.day, self.market
        today = iso(day)
        for lease in sorted(self.books.leases.live(day), key=_longest_last):
            if lease.start <= today:
                offer = market.services.exact[lease.service], market.facilities.exact[lease.facility]
                self.running.setdefault(offer, []).append(lease)

    def cover(self, out: list[Record]) -> None:
        self.is_covered = True
        for offer in self.calendar.uncovered():
            while self.calendar.is_short(offer):
                out += self._buy(offer, self.policy.renew(offer), FOR_STAYS)

    def run_of(self, visits: list[Visit], is_new: bool = True) -> Run:
        """A stay that is being moved keeps taking places, also where new clients no longer do."""
        if counts_places := self.counts_places or not is_new:
            self.calendar.show(max([visit.lead + visit.days for visit in visits]))
        return run_of(visits, self.locator.reach, counts_places, is_new)

    def cost_per_km(self, visit: Visit) -> float:
        """0 for one who brought costs."""
        return self._cost_per_km if isinstance(visit.location, list) else 0.0

    def lack_of_room(self, run: Run, n: int, visit: Visit) -> Refusal | None:
        """Why the run's client `n` cannot be served in full, if so."""
        if (service := service_without_room(run, n, self.calendar)) is None:
            return None
        market, in_reach = self.market, run.costs[n, EXACT] < math.inf
        has_lease = self.calendar.places[visit.lead, LEASED] > 0
        for s in visit.request.services:
            if not (in_reach & (market.offered[s] | has_lease[s])).any():
                return self.locator.out_of_reach(market.services[s], visit.location)
        first = self.calendar.day + visit.lead
        days = (
            f"on {iso(first)}" if visit.days == 1 else f"from {iso(first)} to {iso(first + visit.days - 1)}"
        )
        return Refusal("full", f"no facility in reach has room for {market.services[service]!r} {days}")

    def place(self, run: Run, first: int, end: int, visits: list[Visit]) -> Iterator[list[Record]]:
        """Has the policy place client `first`, who has room, and any up to `end`. Gives their assignments.

        A client's leases are bought only once the assignments before its own have been taken.
        """
        end = self.policy.serve(run, first, end)
        if purchases := run.purchases(end - 1):
            yield from self._assign(run, first, end - 1, visits)
            first, buyer = end - 1, visits[end - 1]
            if buyer.lead:
                raise InfeasibleChoice(f"client {buyer.id!r} comes later, so nothing is bought for it now")
            for offer, lease_type in purchases:
                buyer.out += self._buy(offer, lease_type, f"for client {buyer.id}", buyer.id)
        yield from self._assign(run, first, end, visits)

    def _assign(self, run: Run, first: int, end: int, visits: list[Visit]) -> list[list[Record]]:
        if (reached := keep_places(run, first, end, self.calendar)) < end:
            raise InfeasibleChoice(f"client {visits[reached].id!r} cannot have the places chosen for it")
        facilities, services = self.market.facilities.names, self.market.services.names
        offers = list(run.offers(first, end))
        if not run.counts_places:
            self._count(offers)
        each, row = [], 0
        for n, fare in enumerate(run.fares[first:end].tolist(), first):
            count, (s, f) = len(visits[n].request.services), offers[row]
            if count == 1:
                each.append([{"facility": facilities[f], "services": [services[s]], "cost": fare}])
            else:
                each.append(self._by_facility(offers[row : row + count], run.costs[n, CHARGED]))
            row += count
        return each

    def _by_facility(self, offers: list[OfferId], costs: Floats) -> list[Record]:
        assignments: dict[int, Record] = {}
        for s, f in offers:
            if f not in assignments:
                assignments[f] = {
                    "facility": self.market.facilities.names[f],
                    "services": [],
                    "cost": costs.item(f),
                }
            assignments[f]["services"].append(self.market.services.names[s])
        return list(assignments.values())

    def _count(self, offers: list[OfferId]) -> None:
        """Where no places are counted, a client is booked to the longest running lease."""
        for offer, clients in Counter(offers).items():
            (lease := self.running[offer][-1]).clients += clients
            self.books.leases.save(lease)

    def free(self, place: Place, first: int) -> None:
        """Gives the place up from that day on."""
        first = max(first, place.first)
        if first > place.last:
            return
        if offer := self.market.offer(place.facility, place.service):
            self.calendar.take(offer, first, place.last, -1)
        else:
            self.books.occupancy.add(place.facility, place.service, first, place.last, -1)
        place.last = first - 1

    def close_day(self, out: list[Record]) -> None:
        ledger, purchases = self.books.ledger, self.policy.close_day()
        for f, s in zip(*(purchases.T != NO_LEASE).nonzero(), strict=True):
            offer = int(s), int(f)
            if self.calendar.fitting_type(offer, purchases.item(offer)) != NO_LEASE:
                out += self._buy(offer, purchases.item(offer), FOR_FEE)
        for offer, fee in self._fees.items():
            if offer not in self.running and offer not in self.calendar.dormant:
                t = self.policy.dormancy_for(offer) if self.market.has_dormancy else NO_DORMANCY
                out.append(ledger.dormant_fee(*fee) if t == NO_DORMANCY else self._declare(offer, t))
        if self.counts_places or self.calendar.places[0, TAKEN].any():
            self._count_clients()
        out.append(ledger.close_day())

    def _declare(self, offer: OfferId, dormancy_type: int) -> Record:
        market, (facility, service) = self.market, self.market.names(offer)
        days, price = market.lengths.item(dormancy_type), market.dormancy_price.item(*offer, dormancy_type)
        if price == math.inf:
            raise InfeasibleChoice(f"no such dormancy of {service!r} at {facility!r} is on offer")
        type_name = market.types[dormancy_type]
        record, dormancy = self.books.ledger.dormancy(facility, service, type_name, days, price)
        self.books.dormancies.add(dormancy)
        self.calendar.declare_dormant(offer, self.calendar.day + days - 1)
        return record

    def _recall(self, offer: OfferId) -> Record:
        names, fee = self.market.names(offer), self.market.recall_fee.item(offer)
        self.books.dormancies.recall(*names, self.calendar.day, fee)
        self.calendar.end_dormancy(offer)
        return self.books.ledger.recall(*names, fee)

    def _count_clients(self) -> None:
        """The day's clients fill the longest leases first."""
        for (s, f), leases in self.running.items():
            left, capacity = self.calendar.places.item(0, TAKEN, s, f), self.market.capacity.item(s, f)
            for lease in reversed(leases):
                lease.clients += (served := min(left, capacity))
                lease.capacity, left = self.market.places_of((s, f)), left - served
                self.books.leases.save(lease)

    def _buy(self, offer: OfferId, wanted: int, reason: str, client: str | None = None) -> list[Record]:
        """The lease, after a recall if the offer is dormant."""
        market, calendar = self.market, self.calendar
        lease_type = calendar.fitting_type(offer, wanted)
        leased, taken, _ = calendar.places[0, :, offer[0], offer[1]].tolist()
        if lease_type == NO_LEASE or leased > taken or market.list_price[offer][lease_type] == math.inf:
            facility, service = market.names(offer)
            raise InfeasibleChoice(f"no further lease of {service!r} at {facility!r} is needed and on offer")
        terms = (*market.names(offer), market.types[lease_type], market.lengths.item(lease_type))
        price = market.list_price.item(*offer, lease_type)
        why = self.policy.explain(*offer, lease_type)
        recall = [self._recall(offer)] if offer in calendar.dormant else []
        record, lease = self.books.ledger.lease(*terms, price, reason, client, why)
        self.add_lease(offer, lease)
        return [*recall, record]

    def add_lease(self, offer: OfferId, lease: LeaseEntry) -> None:
        lease.capacity = self.market.places_of(offer)
        self.books.leases.add(lease)
        self.calendar.add_lease(offer, lease.last_day + 1 - self.calendar.day)
        leases = self.running.setdefault(offer, [])
        leases[:] = sorted([*leases, lease], key=_longest_last)
        self.policy.note_purchase(offer, self.market.types.exact[lease.lease_type])
