"""Runs a log through the engine, and accounts for every row of it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date

from leasestream.engine.dispatcher import FLUSH_STEPS, Dispatcher
from leasestream.files.logs.log import Entry, Log
from leasestream.files.logs.spool import batched
from leasestream.model.bill import Bill
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.events import Arrival, Event

#: A quiet spell this long is pointed out, since a wrong year looks the same and runs up the same fees.
_SUSPECT_GAP_DAYS = 300
_MOST_NAMED = 12
_REMARKABLE = frozenset(("message", "unknown_facility", "stay_ignored"))


@dataclass(frozen=True, slots=True)
class Tally:
    """What became of a log's events. `late` arrivals are among those served or rejected.

    So are those who were `moved` or `turned_away` later.
    """

    served: int
    rejected: int
    repeated: int
    unreadable: int
    ticks_and_changes: int
    late: int
    cancellations: int
    lease_ends: int
    moved: int
    turned_away: int


class Replay:
    def __init__(self, log: Log, dispatcher: Dispatcher) -> None:
        self.log = log
        self.dispatcher = dispatcher
        self.first_rejection: Record | None = None
        #: The rejections by reason, and the first few services that were unknown.
        self.rejections: Counter[str] = Counter()
        self.unknown_services: dict[str, None] = {}
        #: The first connection whose arrival priced a facility that the catalog lacks.
        self.first_stranger: Record | None = None
        #: The first connection whose arrival had a stay, in a region without stays.
        self.first_ignored_stay: Record | None = None
        #: Set if a bug kept a region from closing its last day.
        self.unclosed: EventError | None = None
        #: The events taken that were no arrivals, by type.
        self._others: Counter[str] = Counter()
        #: What a restored dispatcher had decided before this log.
        self._bill_before = dispatcher.bill
        self._counts_before = self._counts()

    @property
    def bill(self) -> Bill:
        return self.dispatcher.bill - self._bill_before

    @property
    def has_taken_any(self) -> bool:
        return bool(self._others) or self._counts() != self._counts_before

    def _counts(self) -> Counter[str]:
        return sum((Counter(asdict(region.counts)) for region in self.dispatcher.regions.values()), Counter())

    def decisions(self, keep_open: bool = False) -> Iterator[list[Record]]:
        """Decisions in short batches. None is held back while more input is awaited."""
        try:
            yield from filter(None, self._batches())
        except LeasestreamError:
            yield from filter(None, [self._flushed()])
            raise
        if not keep_open:
            yield from batched(self._last_days())

    def tally(self) -> Tally:
        counts = self._counts() - self._counts_before
        return Tally(
            served=counts["served"],
            rejected=counts["rejected"],
            repeated=counts["repeated"],
            unreadable=self.log.unreadable,
            ticks_and_changes=self._others["tick"] + self._others["catalog"] + self._others["policy"],
            late=counts["late"],
            cancellations=self._others["cancellation"],
            lease_ends=self._others["lease_end"],
            moved=counts["moved"],
            turned_away=counts["turned_away"],
        )

    def stays_ahead(self) -> tuple[int, date | None]:
        """Once the last day is closed: how many stays hold a place after it, and the last such day."""
        last_days = [
            last
            for region in self.dispatcher.regions.values()
            for booking in region.state.bookings.in_order()
            if (last := max((it.last for it in booking.allocations), default=0)) >= region.ledger.day
        ]
        return len(last_days), date.fromordinal(max(last_days)) if last_days else None

    def _remark(self, answer: Record, services: list[str]) -> None:
        if "unknown_facility" in answer:
            self.first_stranger = self.first_stranger or answer
        if "stay_ignored" in answer:
            self.first_ignored_stay = self.first_ignored_stay or answer
        if answer["type"] != "rejection":
            return
        self.first_rejection = self.first_rejection or answer
        self.rejections[answer["reason"]] += 1
        if answer["reason"] == "unknown_service" and len(self.unknown_services) <= _MOST_NAMED:
            named = (name for name in services if repr(name) in answer["message"].partition("; did you")[0])
            self.unknown_services |= dict.fromkeys(named)

    def _batches(self) -> Iterator[list[Record]]:
        log, queue, steps = self.log, self.dispatcher.queue, self.dispatcher.steps
        for batch in log.batches(self.dispatcher.catalog):
            for entry in batch:
                event = entry[0]
                if isinstance(event, EventError):
                    log.refuse(event, entry)
                    continue
                try:
                    if not queue(event, entry):
                        yield from self._cross_gap(event, entry)
                except EventError as error:
                    log.refuse(error, entry)
            if len(steps) >= FLUSH_STEPS or log.may_wait:
                yield self._flushed()
        yield self._flushed()

    def _cross_gap(self, event: Event, entry: Entry) -> Iterator[list[Record]]:
        """Takes the further steps of an event whose first has only closed days."""
        steps = self.dispatcher.steps
        days_closed, is_taken = steps[-1].days_closed, False
        while not is_taken:
            yield self._flushed()
            is_taken = self.dispatcher.queue(event, entry)
            days_closed += steps[-1].days_closed
        if event.type == "arrival" and days_closed >= _SUSPECT_GAP_DAYS:
            self.log.report(
                f"note: {self.log.position(entry[1])}: this arrival comes {days_closed:,} days after its "
                "region's last event, and any dormant fees ran meanwhile; check the years of both"
            )

    def _flushed(self) -> list[Record]:
        records: list[Record] = []
        for step in self.dispatcher.flush():
            event, decisions = step.event, step.decisions
            records += decisions
            if step.failure:
                self.log.refuse(step.failure, step.label)
            elif type(event) is Arrival:
                if decisions and not decisions[-1].keys().isdisjoint(_REMARKABLE):
                    self._remark(decisions[-1], event.services)
            elif event and step.is_last:
                self._others[event.type] += 1
        return records

    def _last_days(self) -> Iterator[Record]:
        try:
            yield from self.dispatcher.finish()
        except EventError as error:
            self.unclosed = error
