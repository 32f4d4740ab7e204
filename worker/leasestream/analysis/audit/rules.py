"""The rules that one region's decisions must keep. docs/analysis.md lists them by name."""

import math
from collections import Counter
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal

from leasestream.analysis.admission import Admitted
from leasestream.analysis.audit.estate import Estate, OfferName
from leasestream.files.wording import listed
from leasestream.model.bill import Bill, plus
from leasestream.model.decisions import Connection, DayClosed, Decision, DormantFee, Lease, Rejection
from leasestream.model.events import Arrival

#: Two ways of working out a distance may round its fourth decimal differently.
_ROUNDING = 1.01e-4


class Broken(Exception):
    def __init__(self, rule: str, message: str) -> None:
        super().__init__(rule, message)
        self.rule, self.message = rule, message


class RegionAudit:
    """`next_event` gives the region's events after `first`, and then None. It is called only at need."""

    def __init__(self, first: Admitted, next_event: Callable[[], Admitted | None]) -> None:
        self.today = date.fromordinal(first.day)
        self.seq = 0
        self.counts: Counter[str] = Counter()
        #: False once the log's last day has been closed.
        self.is_open = True
        self._spent = {kind: Decimal(0) for kind in ("lease", "connection", "dormant_fee")}
        self._estate = Estate(first.catalog, self.today)
        self._waiting: Admitted | None = first
        self._next_event = next_event
        self._charged: set[OfferName] = set()
        self._bought_for: set[str | None] = set()

    @property
    def bill(self) -> Bill:
        return Bill(*self._spent.values())

    def check(self, decision: Decision) -> None:
        if decision.seq != self.seq + 1:
            raise Broken("sequence", f"seq is {decision.seq}, and should be {self.seq + 1}")
        if not self.is_open:
            raise Broken("open_day", f"no event of the log opens a day after {self.today - timedelta(1)}")
        if decision.day != self.today:
            raise Broken("open_day", f"day is {decision.day}, but the open day is {self.today}")
        self._catch_up()
        match decision:
            case Lease():
                self._check_lease(decision)
            case Connection():
                self._check_connection(decision, self._answered(decision))
            case Rejection():
                self._check_rejection(decision, self._answered(decision))
            case DormantFee():
                self._check_fee(decision)
            case DayClosed():
                self._check_close()
        self.seq += 1
        self.counts[decision.type] += 1
        if not isinstance(decision, Rejection | DayClosed):
            self._spent[decision.type] = plus(self._spent[decision.type], decision.cost)

    def finish(self) -> None:
        self._catch_up()
        self._require_all_answered()
        if self._waiting is not None or self._charged:
            raise Broken("close_day", f"{self.today} is never closed")

    def _catch_up(self) -> None:
        """Passes the open day's ticks and catalog changes, up to its next arrival or a later day's event."""
        while waiting := self._waiting or self._next_event():
            self._waiting = waiting
            if waiting.event.type == "arrival" or waiting.day > self.today.toordinal():
                return
            if waiting.event.type == "catalog":
                self._estate.adopt(waiting.event.catalog, self.today)
            self._waiting = None

    def _due_arrival(self) -> Arrival | None:
        waiting = self._waiting
        if waiting and waiting.event.type == "arrival" and waiting.day == self.today.toordinal():
            return waiting.event
        return None

    def _require_all_answered(self) -> None:
        if arrival := self._due_arrival():
            raise Broken("one_answer", f"arrival {arrival.id!r} of {self.today} has no answer")

    def _answered(self, answer: Connection | Rejection) -> Arrival:
        arrival, waiting = self._due_arrival(), self._waiting
        if arrival is None or waiting is None or arrival.id != answer.client:
            due = f"the next arrival is {arrival.id!r}" if arrival else f"no arrival of {self.today} waits"
            raise Broken("one_answer", f"it answers {answer.client!r}, but {due}")
        if answer.late != waiting.late:
            state = "had closed" if waiting.late else "was open"
            raise Broken("late", f"late is {str(answer.late).lower()}, but the day of {arrival.id!r} {state}")
        self._waiting = None
        return arrival

    def _check_lease(self, lease: Lease) -> None:
        name, estate = (lease.facility, lease.service), self._estate
        if name not in estate.offers or lease.lease_type not in estate.offers[name].prices:
            raise Broken("on_offer", f"the catalog has no {lease.lease_type!r} lease of {_words(name)}")
        end = self.today + timedelta(estate.catalog.lease_types[lease.lease_type] - 1)
        if (lease.start, lease.end) != (self.today, end):
            raise Broken("lease_dates", f"it runs {lease.start} to {lease.end}, not {self.today} to {end}")
        _require_cost("lease_price", lease.cost, estate.offers[name].prices[lease.lease_type])
        if name in self._charged:
            raise Broken("dormant_fee", f"{_words(name)} is leased after it was charged as dormant today")
        estate.lease(name, end)
        self._bought_for.add(lease.client)

    def _check_connection(self, connection: Connection, arrival: Arrival) -> None:
        estate, assignments = self._estate, connection.assignments
        asked = sorted(estate.services_of(arrival))
        given = sorted(service for assignment in assignments for service in assignment.services)
        if given != asked:
            raise Broken("served_in_full", f"it gives [{listed(given)}] for [{listed(asked)}]")
        facilities = [assignment.facility for assignment in assignments]
        if len(set(facilities)) < len(facilities) or not all(part.services for part in assignments):
            raise Broken("paid_once", "a facility is listed twice, or for no service")
        for assignment in assignments:
            for service in assignment.services:
                if not estate.is_leased(name := (assignment.facility, service), self.today):
                    raise Broken("under_lease", f"{_words(name)} has no lease on {self.today}")
        costs = estate.connection_costs(arrival, facilities)
        for assignment in assignments:
            if assignment.facility not in costs:
                raise Broken("in_reach", f"{arrival.id!r} cannot reach {assignment.facility!r}")
            slack = _ROUNDING if arrival.costs is None else 0
            _require_cost("connection_cost", assignment.cost, costs[assignment.facility], slack)
        _require_cost("connection_cost", connection.cost, sum(part.cost for part in assignments))

    def _check_rejection(self, rejection: Rejection, arrival: Arrival) -> None:
        if self._estate.can_serve(arrival, self.today):
            raise Broken("rejection", f"{arrival.id!r} is rejected, but could be served in full")
        if rejection.client in self._bought_for:
            raise Broken("rejection", f"{arrival.id!r} is rejected, but a lease was bought for it")

    def _check_fee(self, fee: DormantFee) -> None:
        self._require_all_answered()
        name, estate = (fee.facility, fee.service), self._estate
        if name not in estate.fees or name in self._charged or estate.is_leased(name, self.today):
            raise Broken("dormant_fee", f"no fee is due for {_words(name)}")
        _require_cost("dormant_fee", fee.cost, estate.fees[name])
        self._charged.add(name)

    def _check_close(self) -> None:
        self._require_all_answered()
        for name in self._estate.fees:
            if name not in self._charged and not self._estate.is_leased(name, self.today):
                raise Broken("dormant_fee", f"{_words(name)} has no lease, and its fee was not charged")
        self._charged.clear()
        self._bought_for.clear()
        self.today += timedelta(1)
        self.is_open = self._waiting is not None


def _require_cost(rule: str, charged: float, due: float, slack: float = 0) -> None:
    if not math.isclose(charged, due, rel_tol=1e-9, abs_tol=slack):
        raise Broken(rule, f"it charges {charged!r} where {due!r} is due")


def _words(offer: OfferName) -> str:
    return f"{offer[1]!r} at {offer[0]!r}"
