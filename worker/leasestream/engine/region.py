"""One region's engine. The rules, and why they hold:

1. An event is checked before anything changes, so a refused one leaves no trace.
2. A day is closed with no knowledge of the event that ended it, one day to a step. State can be saved
   between any two steps, however long a gap is.
3. A day's first records are the leases that its booked stays need. They are bought when the next step comes,
   so the last close of a log buys nothing for the day after.
4. The policy only chooses. The desk checks every choice against the calendar before it becomes a decision.
5. Nothing here reads a clock or another region, so the decisions follow from the region's events alone.
6. Arrivals and cancellations in a row are answered together, and just as they would be one by one. So nothing
   depends on when they are settled.
"""

from datetime import date
from typing import Self

from leasestream.engine.books import Books
from leasestream.engine.days import LocalTime, check_gap
from leasestream.engine.desk import Desk
from leasestream.engine.lease_ends import end_lease, lease_to_end
from leasestream.engine.ledger import Counts
from leasestream.engine.reception import Reception
from leasestream.engine.rehousing import rehouse
from leasestream.engine.stays import stay_of
from leasestream.model.bill import Bill
from leasestream.model.catalog import Region
from leasestream.model.decisions import Record
from leasestream.model.events import Event
from leasestream.policies.base import Policy
from leasestream.policies.market import Market

_ANY_DAY = date(2000, 1, 1).toordinal()


class RegionEngine:
    """Build one with `open` or `waiting`, or with `SavedState.restore`."""

    def __init__(self, books: Books, market: Market, policy: str, seed: int, first_day: int) -> None:
        self.books, self.ledger, self.name = books, books.ledger, books.ledger.region
        self.policy_name, self.seed, self.first_day = policy, seed, first_day
        #: False for a region that only holds a policy for its first day, and takes no event.
        self.is_open = True
        self._adopt(market)

    @classmethod
    def open(
        cls, name: str, catalog: Region, policy: str, seed: int, first: Event, learned: Policy | None
    ) -> Self:
        local_time = LocalTime(catalog)
        books = Books(name, day := local_time.first_day(first))
        if first.type == "arrival" and catalog.stays:
            stay_of(first, local_time, day)
        elif first.type == "lease_end":
            lease_to_end(books, first, day)
        books.leases.hold(catalog, day)
        region = cls(books, Market(catalog), policy, seed, day)
        region._start_policy(learned)
        return region

    @classmethod
    def waiting(cls, name: str, catalog: Region, policy: str, seed: int, learned: Policy | None) -> Self:
        day = learned.day if learned else _ANY_DAY
        region = cls(Books(name, day), Market(catalog), policy, seed, day)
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
        return self.desk.market

    @property
    def catalog(self) -> Region:
        return self.desk.market.catalog

    @property
    def policy(self) -> Policy:
        return self.desk.policy

    def _adopt(self, market: Market) -> None:
        self.local_time = LocalTime(market.catalog)
        self.desk = Desk(self.books, market, self.policy_name, self.seed, self.first_day)
        self.reception = Reception(self.desk, self.local_time)
        self._span_day()

    def _span_day(self) -> None:
        day = self.ledger.day
        self._from, self._until = self.local_time.start_of(day), self.local_time.start_of(day + 1)

    def _start_policy(self, learned: Policy | None) -> None:
        if learned:
            self.policy.learn_from(learned, self.ledger.day)
        self.policy.start_over(0.0)
        self.policy.open_day(self.ledger.day)

    def queue(self, event: Event, out: list[Record]) -> bool:
        """Takes the event and returns True, or closes one day before it and returns False."""
        day = open_day = self.ledger.day
        instant, reception = self.local_time.instant(event.time), self.reception
        if not self._from <= instant < self._until:
            day = self.local_time.day_of(event.time)
        if event.type != "arrival":
            return self._step(event, instant, day, out)
        if (admitted := reception.admit(event, instant, day if day > open_day else open_day)) is None:
            return True
        if (day > open_day or not self.desk.is_covered) and not self._reach(day, event, out):
            return False
        reception.queue(event, admitted, instant, self.time_of_day(instant), day < open_day, out)
        return True

    def _step(self, event: Event, instant: float, day: int, out: list[Record]) -> bool:
        lease, open_day = None, self.ledger.day
        if event.type != "cancellation":
            self.reception.settle()
        if (
            event.type == "lease_end"
            and (lease := lease_to_end(self.books, event, max(day, open_day))) is None
        ):
            return True
        if not self._reach(day, event, out):
            return False
        if event.type == "cancellation":
            self.reception.queue_cancellation(event.id, instant, day < open_day, out)
        elif event.type == "lease_end" and lease:
            before = self.bill
            out.append(end_lease(self.books, lease, event))
            self._carry_on(self.market, before, out)
        elif event.type == "catalog":
            self.change_catalog(event.catalog, out)
        return True

    def _reach(self, day: int, event: Event, out: list[Record]) -> bool:
        """Whether the event's day is open, with the leases that its stays need. If not, a day is closed."""
        if day > self.ledger.day:
            self.check_may_close(event, day)
            self.reception.settle()
            self.close_day(out)
            return False
        if not self.desk.is_covered:
            self.desk.cover(out)
        return True

    def time_of_day(self, instant: float) -> float:
        return (instant - self._from) / 86_400

    def check_may_close(self, event: Event, day: int) -> None:
        """Raises EventError unless the event is to be believed that `day` has come."""
        if event.received_at is not None:
            self.local_time.check_not_ahead(event, event.received_at)
        check_gap(event, day, self.ledger.day, self.catalog.max_gap_days)

    def close_day(self, out: list[Record]) -> None:
        if not self.desk.is_covered:
            self.desk.cover(out)
        self.desk.close_day(out)
        self.begin_day()

    def begin_day(self) -> None:
        self.books.open_day()
        self._span_day()
        self.desk.open_day()

    def restart_policy(self, name: str, seed: int) -> None:
        """The new policy takes the running leases as given, and keeps what the old has learned."""
        old = self.policy
        self.policy_name, self.seed, self.books.changed_at = name, seed, self.seq
        self._adopt(self.market)
        self._start_policy(old)

    def change_catalog(self, catalog: Region, out: list[Record]) -> None:
        if catalog != self.catalog:
            leases, day = self.books.leases, self.ledger.day
            market = Market(catalog, leases.withdrawn(self.market, catalog, day))
            leases.hold(catalog, day)
            self._carry_on(market, self.bill, out)

    def _carry_on(self, market: Market, before: Bill, out: list[Record]) -> None:
        """After the offers or the leases were changed from outside. `before` is the bill until then."""
        old, self.books.changed_at = self.policy, self.seq
        self._adopt(market)
        self.policy.inherit(old)
        self.policy.resume(self.ledger.day)
        rehouse(self.desk, out)
        self.books.changed_at = self.seq
        self.desk.redraw()
        self.policy.start_over(float((self.bill - before).total))
