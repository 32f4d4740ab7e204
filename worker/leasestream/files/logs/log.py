"""A log of events in any format, with every row accounted for."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from types import TracebackType
from typing import BinaryIO, Self

from leasestream.files.logs.bookings.cancellations import CancellationOrder
from leasestream.files.logs.dead_letters import json_letter, table_header, table_letter
from leasestream.files.logs.formats import start_reading
from leasestream.files.logs.reading import Cancelled, Cell, Crowd, Note, Reading, ReadOptions, Row
from leasestream.files.logs.row_filter import RowFilter
from leasestream.files.logs.sorting import sort_by_time
from leasestream.files.logs.spool import batched
from leasestream.files.output.destination import AnyPath, open_output
from leasestream.files.source import Source
from leasestream.files.wording import counted, printable
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.events import Event

#: One event, or why there is none; then its line, and its row as written.
Entry = tuple[Event | EventError, int, bytes | list[Cell]]

#: Later unreadable rows are still counted and saved.
MOST_REPORTED = 100
_OPTION_FOR_FIELD = {"id": "--row-ids", "region": "--region NAME", "services": "--service NAME"}


class Log:
    """A context manager that is read once, through `events`, `messages` or `batches`.

    A fault of the whole file raises LeasestreamError. A row that cannot be used is counted in `unreadable`,
    passed to `report` as a line of text, and saved to the file `dead_letters` if there is one.
    """

    def __init__(
        self,
        path: AnyPath,
        options: ReadOptions | None = None,
        dead_letters: AnyPath | None = None,
        report: Note = lambda _: None,
    ) -> None:
        self.path = os.fspath(path)
        self.options = options or ReadOptions()
        self.dead_letters = dead_letters
        self.report = report
        #: Rows read, the arrivals that their counts add to that, and rows with a count of 0.
        self.rows = self.extra_arrivals = self.empty_rows = 0
        #: Rows that could not be read, and events that were refused.
        self.unreadable = 0
        self.is_sorted = False
        self._filter = RowFilter(self.options.where)
        self._source = Source(path)
        self.name = self._source.name
        self._reading = Reading(iter(()))
        self._closing = ExitStack()
        self._letters: BinaryIO | None = None
        self._current: Entry | None = None
        self._last_refused: Entry | None = None
        #: In a log with cancellations, the rows that were reported. One may give a second event much later.
        self._refused_rows: set[tuple[int, str]] = set()

    @property
    def left_out(self) -> int:
        """Rows that `--where` did not keep. They are not among `rows`."""
        return self._filter.left_out

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            try:
                stack.enter_context(self._source)
            except LeasestreamError as error:
                raise self._named(error) from None
            if self.dead_letters is not None:
                self._letters = stack.enter_context(open_output(self.dead_letters))
            self._closing = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, LeasestreamError) and self.unreadable:
            self._closing.close()  # The rows found so far are worth keeping.
        else:
            self._closing.__exit__(kind, error, trace)

    def events(self, catalog: Catalog | None) -> Iterator[Event]:
        for entry in chain.from_iterable(self.batches(catalog)):
            if isinstance(entry[0], EventError):
                self.refuse(entry[0], entry)
            else:
                self._current = entry
                yield entry[0]

    def messages(self, catalog: Catalog | None) -> Iterator[tuple[bytes, Event | None]]:
        """Each event as a message for the topic. Lines of JSON stay as they are, even unreadable ones."""
        for entry in chain.from_iterable(self.batches(catalog)):
            event, _, written = self._current = entry
            as_written = written if isinstance(written, bytes) and not self._reading.reshaped else None
            if not isinstance(event, EventError):
                yield as_written or event.model_dump_json(exclude_none=True).encode(), event
                continue
            self.refuse(event)
            if as_written:
                yield as_written, None

    def batches(self, catalog: Catalog | None) -> Iterator[list[Entry]]:
        """The entries that are ready, as soon as they are. The caller passes each error to `refuse`."""
        try:
            reading = self._reading = start_reading(
                self._source, self.options, self._filter, catalog, self.note
            )
            batches = reading.batches
            self.is_sorted = reading.header is not None if self.options.sort is None else self.options.sort
            if self.is_sorted:
                batches = batched(
                    sort_by_time(chain.from_iterable(batches), catalog, reading.own_ids, self.note)
                )
            order = CancellationOrder(catalog, self.is_sorted, self.note)
            for batch in batches:
                self.rows += len(batch)
                if reading.reshaped:
                    rows = order.merged(batch) if reading.has_cancellations else batch
                    yield from batched(self._one_by_one(rows))
                else:
                    yield batch  # type: ignore[misc]  # Only a reshaped log has crowds.
            yield from batched(self._one_by_one(order.rest()))
            if self.left_out:
                self.note(
                    f"--where left out {self.left_out:,} of {counted(self.left_out + self.rows, 'row')}"
                )
        except OSError as error:
            cause = f"no room to work in ({error.strerror}); set TMPDIR to a folder with more"
            raise self._named(LeasestreamError(cause)) from None
        except LeasestreamError as error:
            raise self._named(error) from None

    def refuse(self, error: EventError, entry: Entry | None = None) -> None:
        """Books the error against the entry, or else against the event that was given last."""
        entry = entry or self._current
        assert entry is not None
        self.unreadable += 1
        previous, self._last_refused = self._last_refused, entry
        _, line, written = entry
        if previous is not None and previous[2] is written and previous[1] == line:
            return  # Another client of the same row.
        if self._reading.has_cancellations:
            if (line, repr(written)) in self._refused_rows:
                return
            self._refused_rows.add((line, repr(written)))
        problem = f"{self.place(line)}: {printable(self._cause(error))}"
        if self.unreadable <= MOST_REPORTED or previous is None:
            self.report(problem)
        if self._letters is None:
            return
        if isinstance(written, bytes):
            self._letters.write(json_letter(written, self.name, line, error))
        else:
            header = table_header(self._reading) if previous is None else b""
            self._letters.write(header + table_letter(self._reading, written, problem))

    def note(self, message: str) -> None:
        self.report(f"note: {self.name}: {message}")

    def place(self, line: int) -> str:
        return f"{self.name}: {self._reading.unit} {line}"

    def share_done(self) -> float | None:
        """From 0 to 1, or None while that is not known."""
        if self.rows and self._reading.rows:
            return self.rows / self._reading.rows
        if self.rows and self._source.size and not self.is_sorted:
            return self._source.position / self._source.size
        return None

    def _one_by_one(self, rows: Iterable[Row]) -> Iterator[Entry]:
        for content, line, written in rows:
            assert not isinstance(content, Cancelled)
            if not isinstance(content, Crowd):
                yield content, line, written
                continue
            self.empty_rows += content.clients == 0
            self.extra_arrivals += max(0, content.clients - 1)
            for client in range(1, content.clients + 1):
                yield (
                    content.arrival.model_copy(update={"id": f"{content.arrival.id}#{client}"}),
                    line,
                    written,
                )

    def _cause(self, error: EventError) -> str:
        field = error.field
        cause = (
            str(error) if field is None or str(error).startswith(printable(field)) else f"{field}: {error}"
        )
        if error.reason == "missing_field" and field in _OPTION_FOR_FIELD:
            return f"{cause}; give one, or pass {_OPTION_FOR_FIELD[field]}"
        return cause

    def _named(self, error: LeasestreamError) -> LeasestreamError:
        return type(error)(f"{self.name}: " + str(error).replace("\n", "\n  "))
