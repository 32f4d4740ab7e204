"""One region's engine. The rules, and why they hold:

1. An event is checked before anything changes, so a refused one leaves no trace.
2. A day is closed with no knowledge of the event that ended it, one day to a step. State can be saved
   between any two steps, however long a gap is.
3. The policy only chooses. Every choice is checked here against the catalog and the running leases before
   it becomes a decision.
4. Nothing here reads a clock or another region, so the decisions follow from the region's events alone.
"""

import math
from datetime import date
from typing import Self

from leasestream.engine import requests
from leasestream.engine.days import Calendar, check_gap
from leasestream.engine.leases import LeaseBook, LeaseEntry
from leasestream.engine.ledger import Counts, Ledger
from leasestream.engine.repeats import SeenIds, fingerprint
from leasestream.model.bill import Bill
from leasestream.model.catalog import Region
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Event
from leasestream.policies.base import NO_LEASE, Policy, Setting
from leasestream.policies.kernels import use_compiled
from leasestream.policies.market import Market
from leasestream.policies.reach import CHARGED, Reach
from leasestream.policies.registry import make_policy

#: With more offers than this, even one event is slow to interpret.
_MANY_OFFERS = 200
_ANY_DAY = date(2000, 1, 1).toordinal()


class InfeasibleChoice(RuntimeError):
    """A policy chose something that breaks the rules. This is a bug, and the run must not go on."""


class RegionEngine:
    """Build one with `open` or `waiting`, or with `SavedState.restore`."""

    def __init__(self, name: str, market: Market, policy: str, seed: int, first_day: int, day: int) -> None:
        self.name, self.policy_name, self.seed, self.first_day = name, policy, seed, first_day
        self.ledger = Ledger(name, day)
        self.leases = LeaseBook()
        self.seen = SeenIds(day)
        #: False for a region that only holds a policy for its first day, and takes no event.
        self.is_open = True
        #: The last `seq` decided under an earlier catalog or policy.
        self.changed_at = 0
        self._adopt(market)

    @classmethod
    def open(
        cls, name: str, catalog: Region, policy: str, seed: int, first: Event, learned: Policy | None
    ) -> Self:
        day = Calendar(catalog).first_day(first)
        region = cls(name, Market(catalog), policy, seed, day, day)
        region.leases.hold(catalog, day)
        region._start_policy(learned)
        return region

    @classmethod
    def waiting(cls, name: str, catalog: Region, policy: str, seed: int, learned: Policy | None) -> Self:
        day = learned.day if learned else _ANY_DAY
        region = cls(name, Market(catalog), policy, seed, day, day)
        region.is_open = False
        region._start_policy(learned)
        return region

    @property
    def open_day(self) -> date:
        return date.fromordinal(self.ledger.day)

    @property
    def seq(self) -> int:
        return self.ledger.seq

    @property
    def bill(self) -> Bill:
        return self.ledger.bill

    @property
    def counts(self) -> Counts:
        return self.ledger.counts

    @property
    def catalog(self) -> Region:
        return self.market.catalog

    def _adopt(self, market: Market) -> None:
        if market.fee.size > _MANY_OFFERS:
            use_compiled()
        self.market = market
        self._calendar = Calendar(market.catalog)
        self._requests = requests.Requests(market)
        self._reach = Reach(market)
        self._fees = {
            (s, f): (market.facilities[f], market.services[s], market.fee.item(s, f)) for s, f in market.fees
        }
        self._setting = Setting(market, self.name, self.seed, self.first_day)
        self.policy = make_policy(self.policy_name, self._setting)

    def _start_policy(self, learned: Policy | None) -> None:
        self.settle()
        if learned:
            self.policy.learn_from(learned, self.ledger.day)
        self.policy.open_day(self.ledger.day)

    def settle(self) -> None:
        """Works out what follows from the open day: its span, and the leases that cover it."""
        day = self.ledger.day
        self._from, self._until = self._calendar.start_of(day), self._calendar.start_of(day + 1)
        self.leases.open_day(day, self._setting, self.changed_at)

    def step(self, event: Event, out: list[Record]) -> bool:
        """Handles the event and returns True, or closes one day before it and returns False."""
        day = open_day = self.ledger.day
        instant = self._calendar.instant(event.time)
        if not self._from <= instant < self._until:
            day = self._calendar.day_of(event.time)

        if event.type == "arrival":
            request = self._requests[tuple(event.services)]
            content = fingerprint(event, instant, request.key)
            earlier = self.seen.find(event.id, day if day > open_day else open_day)
            if earlier is not None:
                return self._repeat(event, same=earlier == content)

        if day > open_day:
            self.check_may_close(event, day)
            self.close_day(out)
            return False

        if event.type == "arrival":
            self.seen.today[event.id] = content
            self._answer(event, request, instant, day < open_day, out)
        elif event.type == "catalog":
            self.change_catalog(event.catalog)
        return True

    def day_of(self, event: Event) -> int:
        return self._calendar.day_of(event.time)

    def check_may_close(self, event: Event, day: int) -> None:
        """Raises EventError unless the event is to be believed that `day` has come."""
        if event.received_at is not None:
            self._calendar.check_not_ahead(event, event.received_at)
        check_gap(event, day, self.ledger.day)

    def is_repeat(self, arrival: Arrival, day: int) -> bool:
        """Counts it if so. Raises EventError if its id was that of another arrival."""
        earlier = self.seen.find(arrival.id, max(day, self.ledger.day))
        return earlier is not None and self._repeat(arrival, same=earlier == self._content(arrival))

    def _content(self, arrival: Arrival) -> int:
        request = self._requests[tuple(arrival.services)]
        return fingerprint(arrival, self._calendar.instant(arrival.time), request.key)

    def witness(self, arrival: Arrival) -> list[tuple[int, int, int]]:
        """Takes in an arrival that was answered elsewhere, and books nothing.

        Returns the (service, facility, lease type) that the policy would choose.
        """
        request = self._requests[tuple(arrival.services)]
        self.seen.today[arrival.id] = self._content(arrival)
        if request.refusal or self._measure(arrival, request):
            return []
        time_of_day = (self._calendar.instant(arrival.time) - self._from) / 86_400
        self.policy.serve(request.need, self._reach.costs, time_of_day)
        choice = self.policy.choice
        return [(s, choice.item(i, 0), choice.item(i, 1)) for i, s in enumerate(request.services)]

    def _repeat(self, arrival: Arrival, same: bool) -> bool:
        if not same:
            message = f"id {arrival.id!r} was used for a different arrival; give this one an id of its own"
            raise EventError("id_reused", message, "id")
        self.ledger.counts.repeated += 1
        return True

    def _answer(
        self, arrival: Arrival, request: requests.Request, instant: float, late: bool, out: list[Record]
    ) -> None:
        refusal = request.refusal or self._measure(arrival, request)
        if refusal:
            out.append(self.ledger.rejection(arrival.id, refusal, late))
            return
        policy, costs, market = self.policy, self._reach.costs, self.market
        policy.serve(request.need, costs, (instant - self._from) / 86_400)
        assignments: dict[int, Record] = {}
        for i, s in enumerate(request.services):
            f, kind = policy.choice.item(i, 0), policy.choice.item(i, 1)
            if kind != NO_LEASE:
                out.append(self._buy(s, f, kind, arrival.id))
            lease, cost = self.leases.running.get((s, f)), costs.item(CHARGED, f)
            if lease is None or cost == math.inf:
                raise InfeasibleChoice(f"client {arrival.id!r} cannot get {market.services[s]!r} there")
            lease.clients += 1
            self.leases.unsaved.add(lease)
            if f in assignments:
                assignments[f]["services"].append(lease.service)
            else:
                assignments[f] = {"facility": lease.facility, "services": [lease.service], "cost": cost}
        connection = self.ledger.connection(arrival.id, list(assignments.values()), late)
        if arrival.costs is not None and self._reach.strangers:
            connection["unknown_facility"] = self._reach.strangers[0]
        out.append(connection)

    def _measure(self, arrival: Arrival, request: requests.Request) -> requests.Refusal | None:
        """Prices the client's connections, and says why not if it cannot be served in full."""
        need, covered, day = request.need, self._setting.covered, self.ledger.day
        if arrival.costs is not None:
            missing = self._reach.from_costs(arrival.costs, need, covered, day)
        elif arrival.lat is None or arrival.lon is None:
            return requests.NO_LOCATION
        elif self.market.catalog.cost_per_km is None:
            return requests.NO_COST_PER_KM
        else:
            missing = self._reach.from_place(arrival.lat, arrival.lon, need, covered, day)
        if missing < 0:
            return None
        service = self.market.services[request.services[missing]]
        return requests.out_of_reach(arrival, service, self._reach.strangers)

    def _buy(self, s: int, f: int, kind: int, client: str | None) -> Record:
        market = self.market
        price = market.list_price.item(s, f, kind)
        if price == math.inf or (s, f) in self.leases.running:
            raise InfeasibleChoice(f"no lease of {market.services[s]!r} at {market.facilities[f]!r} is open")
        terms = market.facilities[f], market.services[s], market.types[kind], market.lengths.item(kind), price
        record, lease = self.ledger.lease(*terms, client, self.policy.explain(s, f, kind))
        self.add_lease(lease, (s, f))
        return record

    def add_lease(self, lease: LeaseEntry, offer: tuple[int, int]) -> None:
        self.leases.add(lease, offer, self._setting)

    def close_day(self, out: list[Record]) -> None:
        ledger, purchases = self.ledger, self.policy.close_day()
        for f, s in zip(*(purchases.T != NO_LEASE).nonzero(), strict=True):
            out.append(self._buy(int(s), int(f), purchases.item(s, f), None))
        running = self.leases.running
        out += [ledger.dormant_fee(*fee) for offer, fee in self._fees.items() if offer not in running]
        out.append(ledger.close_day())
        self.begin_day()

    def begin_day(self) -> None:
        self.seen.open_day(self.ledger.day)
        self.settle()
        self.policy.open_day(self.ledger.day)

    def restart_policy(self, name: str, seed: int) -> None:
        """The new policy takes the running leases as given, and keeps what the old has learned."""
        old = self.policy
        self.policy_name, self.seed, self.changed_at = name, seed, self.seq
        self._adopt(self.market)
        self._start_policy(old)

    def change_catalog(self, catalog: Region) -> None:
        if catalog == self.catalog:
            return
        old = self.policy
        self._adopt(Market(catalog, self.leases.withdrawn(self.market, catalog)))
        self.changed_at = self.seq
        self.leases.hold(catalog, self.ledger.day)
        self.settle()
        self.policy.inherit(old)
        self.policy.resume(self.ledger.day)
