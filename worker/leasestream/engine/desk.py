"""Where choices become leases and places. Each is checked against the calendar first, whoever made it."""

import math

import numpy as np

from leasestream.engine.bookings import Booking, Place, Whereabouts
from leasestream.engine.books import Books
from leasestream.engine.days import iso
from leasestream.engine.leases import LeaseEntry
from leasestream.engine.requests import Locator, Refusal, Requests
from leasestream.model.decisions import Record
from leasestream.model.names import Names
from leasestream.policies.base import NO_DORMANCY, Client, Setting
from leasestream.policies.calendar import LEASED, NO_LEASE, TAKEN
from leasestream.policies.kernels import compiler
from leasestream.policies.market import Market, OfferId
from leasestream.policies.reach import CHARGED, EXACT
from leasestream.policies.registry import make_policy

#: With more offers than this, even one event is slow to interpret.
_MANY_OFFERS = 200
FOR_STAYS, FOR_FEE = "for booked stays", "to end a dormant fee"


class InfeasibleChoice(RuntimeError):
    """A policy chose something that breaks the rules. This is a bug, and the run must not go on."""


def _longest_last(lease: LeaseEntry) -> tuple[int, int]:
    return lease.last_day, lease.number


class Desk:
    """Serves for as long as the region's catalog and policy stay the same."""

    def __init__(self, books: Books, market: Market, policy: str, seed: int, first_day: int) -> None:
        if market.fee.size > _MANY_OFFERS:
            compiler.is_awaited = True
        self.books, self.market = books, market
        self.counts_places = market.catalog.counts_places
        self.requests, self.locator = Requests(market), Locator(market)
        self.client = Client(np.zeros(0, np.int64), np.empty((2, len(market.facilities))))
        self._fees = {offer: (*market.names(offer), market.fee.item(offer)) for offer in market.fees}
        self._suppliers, self._cost_per_km = books.ledger.suppliers, market.catalog.cost_per_km or 0.0
        self._places_with_costs = Names(name for name, it in market.catalog.places.items() if it.costs)
        self.calendar = books.calendar(market)
        self._setting = Setting(self.calendar, books.ledger.region, seed, first_day)
        self.policy = make_policy(policy, self._setting)
        self._take_up_day()

    def redraw(self) -> None:
        """After the books were changed behind the calendar's back."""
        self.calendar = self._setting.calendar = self.books.calendar(self.market)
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

    def measure(self, whereabouts: Whereabouts | None) -> Refusal | None:
        """Prices the connections of `client`, and says why not if it cannot be served in full."""
        client, calendar = self.client, self.calendar
        if client.lead + client.days > 1:
            calendar.show(client.lead + client.days)
        has_costs = isinstance(whereabouts, dict) or (
            isinstance(whereabouts, str) and self._places_with_costs.find(whereabouts) is not None
        )
        self._suppliers.cost_per_km = 0.0 if has_costs else self._cost_per_km
        missing = self.locator.measure(whereabouts, client, calendar.places)
        if isinstance(missing, Refusal):
            return missing
        return None if missing < 0 else self._why_no_room(client.need.item(missing), whereabouts)

    def _why_no_room(self, service: int, whereabouts: Whereabouts | None) -> Refusal:
        client, market = self.client, self.market
        in_reach = client.costs[EXACT] < math.inf
        has_lease = self.calendar.places[client.lead, LEASED] > 0
        for s in client.need.tolist():
            if not (in_reach & (market.offered[s] | has_lease[s])).any():
                return self.locator.out_of_reach(market.services[s], whereabouts)
        first = self.calendar.day + client.lead
        days = (
            f"on {iso(first)}" if client.days == 1 else f"from {iso(first)} to {iso(first + client.days - 1)}"
        )
        return Refusal("full", f"no facility in reach has room for {market.services[service]!r} {days}")

    def place(self, name: str, booking: Booking | None, out: list[Record]) -> list[Record]:
        """Has the policy place `client`, who was measured and has room. Returns the assignments."""
        client, market, choice = self.client, self.market, self.policy.choice
        self.policy.serve(client)
        assignments: dict[int, Record] = {}
        for i, s in enumerate(client.need.tolist()):
            f, kind = choice.item(i, 0), choice.item(i, 1)
            if kind != NO_LEASE:
                if client.lead:
                    raise InfeasibleChoice(f"client {name!r} comes later, so nothing is bought for it now")
                out += self._buy((s, f), kind, f"for client {name}", name)
            cost, service = client.costs.item(CHARGED, f), market.services.names[s]
            if cost == math.inf or not (self._keep(booking, s, f) if booking else self._count(s, f)):
                raise InfeasibleChoice(f"client {name!r} cannot get {service!r} at {market.facilities[f]!r}")
            if f in assignments:
                assignments[f]["services"].append(service)
            else:
                assignments[f] = {"facility": market.facilities.names[f], "services": [service], "cost": cost}
        return list(assignments.values())

    def _count(self, s: int, f: int) -> bool:
        """Where no places are counted, a client needs only a running lease."""
        if leases := self.running.get((s, f)):
            leases[-1].clients += 1
            self.books.leases.save(leases[-1])
        return bool(leases)

    def _keep(self, booking: Booking, s: int, f: int) -> bool:
        client, calendar = self.client, self.calendar
        first = calendar.day + client.lead
        last = first + client.days - 1
        if calendar.first_day_without_room((s, f), first, last) is not None:
            return False
        calendar.take((s, f), first, last)
        booking.places.append(Place(*self.market.names((s, f)), first, last))
        return not calendar.is_short((s, f))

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
                kind = self.policy.dormancy_for(offer) if self.market.has_dormancy else NO_DORMANCY
                out.append(ledger.dormant_fee(*fee) if kind == NO_DORMANCY else self._declare(offer, kind))
        if self.counts_places:
            self._count_clients()
        out.append(ledger.close_day())

    def _declare(self, offer: OfferId, kind: int) -> Record:
        market, (facility, service) = self.market, self.market.names(offer)
        days, price = market.lengths.item(kind), market.dormancy_price.item(*offer, kind)
        if price == math.inf:
            raise InfeasibleChoice(f"no such dormancy of {service!r} at {facility!r} is on offer")
        record, dormancy = self.books.ledger.dormancy(facility, service, market.types[kind], days, price)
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
        kind = calendar.fitting_type(offer, wanted)
        leased, taken, _ = calendar.places[0, :, offer[0], offer[1]].tolist()
        if kind == NO_LEASE or leased > taken or market.list_price[offer][kind] == math.inf:
            facility, service = market.names(offer)
            raise InfeasibleChoice(f"no further lease of {service!r} at {facility!r} is needed and on offer")
        terms = (*market.names(offer), market.types[kind], market.lengths.item(kind))
        price = market.list_price.item(*offer, kind)
        why = self.policy.explain(*offer, kind)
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
