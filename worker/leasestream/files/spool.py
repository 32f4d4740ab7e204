"""Rows kept on disk, so that memory does not follow a log's length."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import islice
from tempfile import TemporaryFile
from typing import Generic, TypeVar
from zoneinfo import ZoneInfo

from leasestream.files.reading import Crowd, Note, Row
from leasestream.files.wording import quoted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.events import Arrival, CatalogChange, Event
from leasestream.model.names import Names, fold, in_order

T = TypeVar("T")

#: Few enough that rows with a cost for each of 10,000 facilities fit in memory together.
BATCH_ROWS = 64
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_BEFORE_ALL = -(2**62)


def batched(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, BATCH_ROWS)):
        yield batch


class Spool(Generic[T]):
    """Takes all the items at once into a private file, and gives them back once."""

    def __init__(self, items: Iterable[T]) -> None:
        self.length = 0
        self._items = self._through_a_file(items)
        next(self._items)

    def __iter__(self) -> Iterator[T]:
        return (item for batch in self._items for item in batch)

    def _through_a_file(self, items: Iterable[T]) -> Iterator[list[T]]:
        with TemporaryFile() as file:
            for batch in batched(items):
                pickle.dump(batch, file)
                self.length += len(batch)
            end = file.tell()
            file.seek(0)
            yield []
            while file.tell() < end:
                yield pickle.load(file)


def sort_by_time(rows: Iterable[Row], catalog: Catalog | None, own_ids: bool, note: Note) -> Iterator[Row]:
    """Unreadable rows first, then the rest by time. SQLite sorts, in a temporary file once memory is full."""
    clock, direction = _Clock(catalog, note), _Direction(own_ids)

    def entries() -> Iterator[tuple[int, int, bytes]]:
        for number, row in enumerate(rows):
            content = row[0]
            if isinstance(content, EventError):
                yield _BEFORE_ALL + number, number, pickle.dumps(row)
            else:
                event = content.arrival if isinstance(content, Crowd) else content
                instant = clock.instant(event)
                direction.see(instant, event)
                yield instant, number, pickle.dumps(row)

    try:
        with closing(sqlite3.connect("")) as database:
            database.execute("CREATE TABLE log (instant INTEGER, number INTEGER PRIMARY KEY, row BLOB)")
            database.executemany("INSERT INTO log VALUES (?, ?, ?)", entries())
            ties = "DESC" if direction.is_backwards else "ASC"
            for (row,) in database.execute(f"SELECT row FROM log ORDER BY instant, number {ties}"):
                yield pickle.loads(row)
    except sqlite3.OperationalError as error:
        raise LeasestreamError(f"cannot be sorted: {error}; set TMPDIR to a folder with more room") from None


class _Clock:
    """Puts times on one scale. A time with no offset is local to its region."""

    def __init__(self, catalog: Catalog | None, note: Note) -> None:
        self._zones = {name: ZoneInfo(it.timezone) for name, it in catalog.regions.items()} if catalog else {}
        self._regions = Names(self._zones)
        self._has_catalog = catalog is not None
        self._kinds: set[tuple[str, bool]] = set()
        self._note = note

    def instant(self, event: Event) -> int:
        if isinstance(event, CatalogChange):
            self._zones[self._regions.match(event.region) or event.region] = ZoneInfo(event.catalog.timezone)
            self._regions = Names(self._zones)
        time = event.time
        if not self._has_catalog:
            self._watch_for_mixing(fold(event.region), time.tzinfo is None)
        if time.tzinfo is None:
            region = self._regions.match(event.region)
            time = time.replace(tzinfo=UTC if region is None else self._zones[region])
        return (time - _EPOCH) // _MICROSECOND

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
