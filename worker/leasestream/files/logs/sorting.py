"""Puts a log in time order, on disk if it is large."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing

from leasestream.files.logs.reading import Row, first_event
from leasestream.files.logs.region_clock import RegionClock
from leasestream.files.logs.strays import Strays
from leasestream.files.wording import Note, quoted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.events import Arrival, Event
from leasestream.model.names import fold, in_order

_BEFORE_ALL = -(2**62)


def sort_by_time(rows: Iterable[Row], catalog: Catalog | None, own_ids: bool, note: Note) -> Iterator[Row]:
    """Sorts rows by time, unreadable ones first. SQLite sorts, in a temporary file once memory is full."""
    clock, direction, strays = _Clock(catalog, note), _Direction(own_ids), Strays(catalog)

    def entries() -> Iterator[tuple[int, int, bytes]]:
        for number, row in enumerate(rows):
            content = row[0]
            if isinstance(content, EventError):
                yield _BEFORE_ALL + number, number, pickle.dumps(row)
            else:
                event = first_event(content)
                instant = clock.instant(event)
                direction.see(instant, event)
                strays.see(event)
                yield instant, number, pickle.dumps(row)

    try:
        with closing(sqlite3.connect("")) as database:
            database.execute("CREATE TABLE log (instant INTEGER, number INTEGER PRIMARY KEY, row BLOB)")
            database.executemany("INSERT INTO log VALUES (?, ?, ?)", entries())
            ties = "DESC" if direction.is_backwards else "ASC"
            for (row,) in database.execute(f"SELECT row FROM log ORDER BY instant, number {ties}"):
                content, spot, written = pickle.loads(row)
                yield strays.judge(content), spot, written
    except sqlite3.OperationalError as error:
        raise LeasestreamError(f"cannot be sorted: {error}; set TMPDIR to a folder with more room") from None


class _Clock(RegionClock):
    """Says when a time had to be sorted without its region's zone."""

    def __init__(self, catalog: Catalog | None, note: Note) -> None:
        super().__init__(catalog)
        self._has_catalog = catalog is not None
        self._kinds: set[tuple[str, bool]] = set()
        self._note = note

    def instant(self, event: Event) -> int:
        if not self._has_catalog:
            self._watch_for_mixing(fold(event.region), event.time.tzinfo is None)
        return super().instant(event)

    def _watch_for_mixing(self, region: str, is_local: bool) -> None:
        if (region, is_local) not in self._kinds and (region, not is_local) in self._kinds:
            self._note(
                f"region {quoted(region)} has times with and without an offset; the latter were sorted as "
                "UTC, so pass --catalog if its zone is another"
            )
        self._kinds.add((region, is_local))


class _Direction:
    """Tells whether rows of the same time are to be taken last to first.

    They are in a file that runs newest first, unless their own ids rise, which shows that whatever sorted
    the file left them in order.
    """

    def __init__(self, own_ids: bool) -> None:
        self._rises_less_falls = 0
        self._tied_ids_rise = own_ids
        self._last: tuple[int, Event] | None = None

    def see(self, instant: int, event: Event) -> None:
        if self._last is not None:
            last_instant, last = self._last
            self._rises_less_falls += (instant > last_instant) - (instant < last_instant)
            if instant == last_instant and self._tied_ids_rise:
                ids = [it.id for it in (last, event) if isinstance(it, Arrival)]
                self._tied_ids_rise = ids == in_order(ids)
        self._last = instant, event

    @property
    def is_backwards(self) -> bool:
        return self._rises_less_falls < 0 and not self._tied_ids_rise
