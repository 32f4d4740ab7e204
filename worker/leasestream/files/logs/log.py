"""A log of events in any format, with every row accounted for."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from types import TracebackType
from typing import Self

from leasestream.files.logs.bookings.cancellations import CancellationOrder
from leasestream.files.logs.context import Context
from leasestream.files.logs.date_range import DateRange
from leasestream.files.logs.dead_letters import DeadLetterFiles
from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.parts import Parts
from leasestream.files.logs.reading import CancelledRow, Crowd, Crowds, Reading, Row, Spot
from leasestream.files.logs.sorting import sort_by_time
from leasestream.files.logs.spool import batched
from leasestream.files.logs.suspicions import DistanceWatch, MidnightWatch
from leasestream.files.logs.totals import RunningTotals, TotalsWatch
from leasestream.files.output.destination import AnyPath
from leasestream.files.values.cells import Cell
from leasestream.files.wording import Note, counted, printable
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.events import Event

#: One event, or why there is none; then where its row is, and that row as written.
Entry = tuple[Event | EventError, Spot, bytes | list[Cell]]

#: Later unreadable rows are still counted and saved.
MOST_REPORTED = 100
_OPTION_FOR_FIELD = {"id": "--row-ids", "region": "--region NAME", "services": "--service NAME"}


class Log:
    """An open log: a context manager that is read once, through `events`, `messages` or `batches`.

    A fault of a whole file raises LeasestreamError. A row that cannot be used is counted in `unreadable`,
    passed to `report` as a line of text, and saved to the file `dead_letters` if there is one.
    """

    def __init__(
        self,
        paths: AnyPath | Sequence[AnyPath],
        options: ReadOptions | None = None,
        dead_letters: AnyPath | None = None,
        report: Note = lambda _: None,
    ) -> None:
        self.paths = [os.fspath(it) for it in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
        self.path = "-" if "-" in self.paths else self.paths[0]
        self.options = options or ReadOptions()
        self.dead_letters = dead_letters
        self.report = report
        #: Rows that were kept, the arrivals that their counts add to that, and rows with a count of 0.
        self.rows = self.extra_arrivals = self.empty_rows = 0
        #: Rows that could not be read, and events that were refused.
        self.unreadable = 0
        self.is_sorted = False
        self._parts = Parts(self.paths, lambda line: self.report(line))
        self.name = self._parts.name
        self._closing = ExitStack()
        self._letters: DeadLetterFiles | None = None
        self._current: Entry | None = None
        self._last_refused: Entry | None = None
        #: In a log with cancellations, the rows that were reported. One may give a second event much later.
        self._refused_rows: set[tuple[Spot, str]] = set()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._parts)
            if self.dead_letters is not None:
                self._letters = DeadLetterFiles(self.dead_letters, lambda line: self.report(line))
                stack.enter_context(self._letters.closing)
            self._closing = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, LeasestreamError) and self.unreadable:
            self._closing.close()  # The rows found so far are worth keeping.
        else:
            self._closing.__exit__(kind, error, trace)

    def events(self, catalog: Catalog | None, is_draft: bool = False) -> Iterator[Event]:
        for entry in chain.from_iterable(self.batches(catalog, is_draft)):
            if isinstance(entry[0], EventError):
                self.refuse(entry[0], entry)
            else:
                self._current = entry
                yield entry[0]

    def messages(self, catalog: Catalog | None) -> Iterator[tuple[bytes, Event | None]]:
        """Each event as a message for the topic. Lines of JSON stay as they are, even unreadable ones."""
        for entry in chain.from_iterable(self.batches(catalog)):
            event, spot, written = self._current = entry
            is_message = not self._parts.find(spot)[0].reading.reshaped
            as_written = written if is_message and isinstance(written, bytes) else None
            if not isinstance(event, EventError):
                yield as_written or event.model_dump_json(exclude_none=True).encode(), event
                continue
            self.refuse(event)
            if as_written:
                yield as_written, None

    def batches(self, catalog: Catalog | None, is_draft: bool = False) -> Iterator[list[Entry]]:
        """The entries that are ready, as soon as they are. The caller passes each error to `refuse`."""
        options, parts = self.options, self._parts
        context, days = Context(options, catalog, is_draft), DateRange(options, catalog)
        watches: list[MidnightWatch | DistanceWatch | TotalsWatch]
        watches = [MidnightWatch(catalog), DistanceWatch(catalog, self._note_at)]
        try:
            batches = self._in_order(parts.batches(context), days, catalog)
            is_plain = not (parts.are_several or parts.begun[0].reading.reshaped)
            watches += [] if is_plain or options.running_totals is not None else [TotalsWatch()]
            order = CancellationOrder(catalog, self.is_sorted, self.note)
            for batch in batches:
                self.rows += len(batch)
                for watch in watches:
                    watch.see(batch)
                if is_plain:
                    yield batch  # type: ignore[misc]  # Only a reshaped log has crowds.
                else:
                    rows = self._crowd_by_crowd(batch)
                    yield from batched(self._one_by_one(order.merged(rows) if self._may_cancel else rows))
            yield from batched(self._one_by_one(order.rest()))
        except OSError as error:
            cause = f"no room to work in ({error.strerror}); set TMPDIR to a folder with more"
            raise parts.named(LeasestreamError(cause)) from None
        except LeasestreamError as error:
            raise parts.named(error) from None
        for remark in chain(*(watch.remarks() for watch in watches), context.renaming.unused()):
            self.note(remark)
        left_out = {"--where": context.row_filter.left_out, "--from and --to": days.left_out}
        for option, number in left_out.items():
            if number:
                self.note(
                    f"{option} left out {number:,} of {counted(sum(left_out.values()) + self.rows, 'row')}"
                )

    def refuse(self, error: EventError, entry: Entry | None = None) -> None:
        """Records the error against the entry, or else against the event that was given last."""
        entry = entry or self._current
        assert entry is not None
        self.unreadable += 1
        previous, self._last_refused = self._last_refused, entry
        _, spot, written = entry
        if previous is not None and previous[2] is written and previous[1] == spot:
            return  # Another client of the same row.
        part, line = self._parts.find(spot)
        if part.reading.has_cancellations:
            if (spot, repr(written)) in self._refused_rows:
                return
            self._refused_rows.add((spot, repr(written)))
        problem = f"{self.position(spot)}: {printable(self._cause(error, part.reading))}"
        if self.unreadable <= MOST_REPORTED or previous is None:
            self.report(problem)
        if self._letters:
            self._letters.save(part, line, written, error, problem)

    def note(self, message: str) -> None:
        self.report(f"note: {self.name}: {message}")

    def position(self, spot: Spot) -> str:
        return self._parts.position(spot)

    @property
    def has_lines(self) -> bool:
        """Whether any part was JSON Lines, whose events get no region from the catalog."""
        return any(part.reading.rows is None for part in self._parts.begun)

    @property
    def may_wait(self) -> bool:
        """Whether the next batch may be slow to come, as from a pipe."""
        return self._parts.may_wait and not self.is_sorted

    def share_done(self) -> float | None:
        """The share of the log that has been read, from 0 to 1, or None while that is not known."""
        rows = [part.reading.rows or 0 for part in self._parts.begun]
        if self.rows and all(rows):
            return self.rows / sum(rows)
        return self._parts.share_read() if self.rows and not self.is_sorted else None

    def _note_at(self, spot: Spot, message: str) -> None:
        self.report(f"note: {self.position(spot)}: {message}")

    @property
    def _may_cancel(self) -> bool:
        """Until a log is sorted, its later parts are not known."""
        is_partly_known = self._parts.are_several and not self.is_sorted
        return is_partly_known or any(part.reading.has_cancellations for part in self._parts.begun)

    def _in_order(
        self, batches: Iterator[list[Row]], days: DateRange, catalog: Catalog | None
    ) -> Iterator[list[Row]]:
        """Only the days that are wanted. A running total needs the days before them too."""
        options, first = self.options, self._parts.begun[0].reading
        is_usual = first.header is not None or self._parts.are_several
        self.is_sorted = bool(options.running_totals) or (is_usual if options.sort is None else options.sort)
        if days.is_set and not options.running_totals:
            batches = (list(days.kept(batch)) for batch in batches)
        if not self.is_sorted:
            return batches
        rows = sort_by_time(chain.from_iterable(batches), catalog, first.own_ids, self.note)
        if options.running_totals:
            rows = days.kept(RunningTotals(self._note_at).differences(rows))
        return batched(rows)

    def _crowd_by_crowd(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            if not isinstance(row[0], Crowds):
                yield row
                continue
            crowds = [crowd for crowd in row[0].members if crowd.clients] or row[0].members[:1]
            self.extra_arrivals += len(crowds) - 1
            yield from ((crowd, *row[1:]) for crowd in crowds)

    def _one_by_one(self, rows: Iterable[Row]) -> Iterator[Entry]:
        for content, spot, written in rows:
            assert not isinstance(content, CancelledRow | Crowds)
            if not isinstance(content, Crowd) or content.clients == 1:
                yield content.arrival if isinstance(content, Crowd) else content, spot, written
                continue
            self.empty_rows += content.clients == 0
            self.extra_arrivals += max(0, content.clients - 1)
            for client in range(1, content.clients + 1):
                yield (
                    content.arrival.model_copy(update={"id": f"{content.arrival.id}#{client}"}),
                    spot,
                    written,
                )

    def _cause(self, error: EventError, reading: Reading) -> str:
        """Words an error, with the reader's option that may mend it."""
        field = error.field
        cause = (
            str(error) if field is None or str(error).startswith(printable(field)) else f"{field}: {error}"
        )
        if error.reason == "missing_field" and field in _OPTION_FOR_FIELD:
            return f"{cause}; give one, or pass {_OPTION_FOR_FIELD[field]}"
        if error.reason == "id_reused" and reading.own_ids:
            return (
                f"{cause}; if one id stands on several rows, as for each night of a booking, pass --row-ids"
            )
        if error.reason == "unknown_region" and reading.names_regions:
            return (
                f"{cause}{'' if cause.endswith('?') else ';'} or pass --map region:VALUE=NAME, or if these "
                "are no regions of the catalog, --column region= and --region NAME"
            )
        if error.reason == "wrong_time" and "max_gap_days" in cause and not self.is_sorted:
            return f"{cause}; if the rows before it are the wrong ones, pass --sort or --from"
        return cause
