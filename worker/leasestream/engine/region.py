"""One region's engine. The rules, and why they hold:

1. An event is checked before anything changes, so a refused one leaves no trace.
2. A day is closed with no knowledge of the event that ended it. A long gap takes several steps, and state
   can be saved between any two.
3. A day's first records are the leases that its booked stays need. They are bought with its first event, and
   at that event's prices if it changes them. So the last close of a log buys nothing for the day after.
4. The policy only chooses. The inventory checks every choice before it becomes a decision.
5. Nothing here reads a clock or another region, so the decisions follow from the region's events alone.
6. Arrivals and cancellations in a row are answered together, and just as they would be one by one. So nothing
   depends on when they are flushed.
"""

from datetime import date
from typing import Self

from leasestream.engine.admission import Admission
from leasestream.engine.allocator import Allocator
from leasestream.engine.days import LocalTime, check_gap
from leasestream.engine.lease_ends import end_lease, lease_to_end
from leasestream.engine.ledger import Counts
from leasestream.engine.region_state import RegionState
from leasestream.engine.relocation import relocate
from leasestream.engine.respelling import respell
from leasestream.engine.steps import Step
from leasestream.inventory.market import Market
from leasestream.model.bill import Bill
from leasestream.model.catalog import Region
from leasestream.model.decisions import Record
from leasestream.model.events import Cancellation, Event
from leasestream.policies.base import Policy, Restarted

_ANY_DAY = date(2000, 1, 1).toordinal()
#: One step closes at most this many days, and fewer in a region with many offers.
_DAYS_A_STEP, _OFFER_DAYS_A_STEP = 31, 512


class RegionEngine:
    """Decides for one region. Build one with `open` or `waiting`, or with `SavedState.restore`."""

    def __init__(self, state: RegionState, market: Market, policy: str, seed: int, first_day: int) -> None:
        self.state, self.ledger, self.name = state, state.ledger, state.ledger.region
        self.policy_name, self.seed, self.first_day = policy, seed, first_day
        #: False for a region that only holds a policy for its first day, and takes no event.
        self.is_open = True
        self._adopt(market)

    @classmethod
    def open(
        cls, name: str, catalog: Region, policy: str, seed: int, first: Event, learned: Policy | None
    ) -> Self:
        state = RegionState(name, day := LocalTime(catalog).first_day(first))
        state.leases.hold(catalog, day)
        region = cls(state, Market(catalog), policy, seed, day)
        region._start_policy(learned)
        return region

    @classmethod
    def waiting(cls, name: str, catalog: Region, policy: str, seed: int, learned: Policy | None) -> Self:
        day = learned.inventory.day if learned else _ANY_DAY
        region = cls(RegionState(name, day), Market(catalog), policy, seed, day)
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
    def market(self) -> Market:
        return self.allocator.market

    @property
    def catalog(self) -> Region:
        return self.allocator.market.catalog

    @property
    def policy(self) -> Policy:
        return self.allocator.policy

    def _adopt(self, market: Market) -> None:
        self.local_time = LocalTime(market.catalog)
        self.state.fingerprints.adopt(market.catalog)
        self.allocator = Allocator(self.state, market, self.policy_name, self.seed, self.first_day)
        self.admission = Admission(self.allocator, self.local_time)
        self._span_day()

    def _span_day(self) -> None:
        day = self.ledger.day
        self._from, self._until = self.local_time.start_of(day), self.local_time.start_of(day + 1)

    def _start_policy(self, learned: Policy | None) -> None:
        if learned:
            self.policy.learn_from(learned)
        self.policy.observe(Restarted(0.0))
        self.policy.open_day()

    def take(self, event: Event, step: Step) -> None:
        """Takes the event, or else closes some of the days before it and says so in the step."""
        day = open_day = self.ledger.day
        instant = self.local_time.instant(event.time)
        if not self._from <= instant < self._until:
            day = self.local_time.day_of(event.time)
        if event.type != "arrival":
            self._take_other(event, instant, day, step)
        elif request := self.admission.admit(event, instant, day if day > open_day else open_day, step):
            if day > open_day and not self._reach(day, event, step):
                return
            if not self.allocator.inventory.is_covered:
                self.allocator.cover(step.decisions)
            request.time_of_day, request.is_late = self.time_of_day(instant), day < open_day
            self.admission.queue(request)
            if day > open_day:  # Whether later events are refused depends on whether this one stands.
                self.flush()

    def _take_other(self, event: Event, instant: float, day: int, step: Step) -> None:
        lease, open_day, out = None, self.ledger.day, step.decisions
        if event.type != "cancellation" or day > open_day:
            self.flush()
        if event.type == "cancellation" and day > open_day and self._has_come(event):
            day = open_day  # A new time zone has made it later.
        if (
            event.type == "lease_end"
            and (lease := lease_to_end(self.state, event, max(day, open_day))) is None
        ):
            return
        if not self._reach(day, event, step):
            return
        if event.type == "catalog":
            self.change_catalog(event.catalog, out)
        self.allocator.cover(out)
        if event.type == "cancellation":
            self.admission.queue_cancellation(event, instant, day < open_day, step)
        elif event.type == "lease_end" and lease:
            before = self.bill
            out.append(end_lease(self.state, lease, event))
            self._carry_on(self.market, before, out)

    def _has_come(self, event: Cancellation) -> bool:
        booking = self.state.bookings.find(event.id, self.ledger.day)
        return (
            booking is not None and booking.find_answer(self.state.fingerprints.candidates(event)) is not None
        )

    def _reach(self, day: int, event: Event, step: Step) -> bool:
        """Closes the days before the event's, or as many as make a step. Returns whether that was all."""
        if day > self.ledger.day:
            self.check_may_close(event, day)
            most = min(_DAYS_A_STEP, max(1, _OFFER_DAYS_A_STEP // max(1, self.market.fee.size)))
            for _ in range(day - self.ledger.day if step.is_unbounded else min(most, day - self.ledger.day)):
                self.close_day(step.decisions)
        step.is_last = day <= self.ledger.day
        return step.is_last

    def flush(self) -> None:
        """Answers the arrivals and cancellations that wait."""
        self.admission.flush()

    def time_of_day(self, instant: float) -> float:
        return (instant - self._from) / 86_400

    def check_may_close(self, event: Event, day: int) -> None:
        """Raises EventError unless the event is to be believed that `day` has come."""
        if event.received_at is not None:
            self.local_time.check_not_ahead(event, event.received_at)
        check_gap(event, day, self.ledger.day, self.catalog.max_gap_days)

    def close_day(self, out: list[Record]) -> None:
        self.flush()
        self.allocator.cover(out)
        self.allocator.close_day(out)
        self.begin_day()

    def begin_day(self) -> None:
        self.state.open_day()
        self._span_day()
        self.allocator.open_day()

    def restart_policy(self, name: str, seed: int) -> None:
        """Changes the policy. The new one takes the running leases as given, and keeps what was learned."""
        self.flush()
        old = self.policy
        self.policy_name, self.seed, self.state.changed_at = name, seed, self.seq
        self._adopt(self.market)
        self._start_policy(old)

    def change_catalog(self, catalog: Region, out: list[Record]) -> None:
        if catalog != self.catalog:
            leases, day = self.state.leases, self.ledger.day
            respell(self.state, self.market, catalog)
            market = Market(catalog, leases.withdrawn(self.market, catalog, day))
            leases.hold(catalog, day)
            self._carry_on(market, self.bill, out)

    def _carry_on(self, market: Market, before: Bill, out: list[Record]) -> None:
        """Goes on after offers or leases were changed from outside. `before` is the bill until then."""
        old, self.state.changed_at = self.policy, self.seq
        self._adopt(market)
        self.policy.inherit(old)
        relocate(self.allocator, out)
        self.state.changed_at = self.seq
        self.allocator.inventory.take_as_given()
        self.policy.observe(Restarted(float((self.bill - before).total)))
