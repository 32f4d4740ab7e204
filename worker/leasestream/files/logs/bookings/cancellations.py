"""Puts each cancellation that a row tells of at its own time in the log, and after its own booking.

1. A cancelled row whose id is booked already only cancels. Any other brings its booking with it.
2. A cancellation waits until the log reaches its time. With no date, it follows its booking at once.
3. A cancellation keeps the open day, so with no date and a stay that starts that day, it goes first. The
   engine then rejects the booking as cancelled, and leases nothing for it.
4. A bare date reads as midnight, which may lie before that day's booking. So a cancelled row of that kind
   whose id is not booked is looked at again when its day ends.
"""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from leasestream.files.logs.reading import CancelledRow, Crowd, Row, first_event
from leasestream.files.logs.region_clock import RegionClock
from leasestream.files.values.stays import local_day
from leasestream.files.wording import Note
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Cancellation
from leasestream.model.names import fold


class _Booked(NamedTuple):
    time: datetime
    clients: int


class CancellationOrder:
    """Turns each `CancelledRow` into events in time order. Pass batches to `merged`, then take `rest`."""

    def __init__(self, catalog: Catalog | None, is_sorted: bool, note: Note) -> None:
        self._clock = RegionClock(catalog)
        self._is_sorted = is_sorted
        self._note: Note | None = note
        self._booked: dict[tuple[str, str], _Booked] = {}
        self._waiting: dict[str, list[tuple[int, int, Row]]] = {}
        self._numbers = count()

    def merged(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            content = row[0]
            if isinstance(content, EventError):
                yield row
                continue
            event = first_event(content)
            now = self._clock.instant(event)
            yield from self._due(self._queue(event.region), now)
            if not isinstance(content, CancelledRow):
                self._remember(content)
                yield row
            elif self._may_precede_its_booking(content):
                day_end = datetime.combine(event.time.date(), time.max, event.time.tzinfo)
                self._wait(row, event.region, day_end)
            else:
                yield from self._split(content, row)
            yield from self._due(self._queue(event.region), now)

    def rest(self) -> Iterator[Row]:
        for queue in self._waiting.values():
            yield from self._due(queue, float("inf"))

    def _queue(self, region: str) -> list[tuple[int, int, Row]]:
        """In a log that is not sorted, one region's time says nothing of another's."""
        return self._waiting.setdefault("" if self._is_sorted else fold(region), [])

    def _wait(self, row: Row, region: str, until: datetime) -> None:
        heappush(self._queue(region), (self._clock.instant_of(until, region), next(self._numbers), row))

    def _due(self, queue: list[tuple[int, int, Row]], now: float) -> Iterator[Row]:
        while queue and queue[0][0] <= now:
            row = heappop(queue)[2]
            yield from self._split(row[0], row) if isinstance(row[0], CancelledRow) else [row]

    def _remember(self, content: object) -> None:
        arrival, clients = content[:2] if isinstance(content, Crowd) else (content, 1)
        if isinstance(arrival, Arrival):
            self._booked[_key(arrival)] = _Booked(arrival.time, clients)

    def _may_precede_its_booking(self, cancelled: CancelledRow) -> bool:
        is_at_row_time = cancelled.booking is None or not cancelled.is_dated
        cancellation = cancelled.cancellation
        return (
            is_at_row_time and cancellation.time.time() == time() and _key(cancellation) not in self._booked
        )

    def _split(self, cancelled: CancelledRow, row: Row) -> Iterator[Row]:
        cancellation, booking, is_dated = cancelled
        region = cancellation.region
        if _key(cancellation) in self._booked:
            booking = None
        self._remember(booking)
        booked = self._booked.pop(_key(cancellation), _Booked(cancellation.time, 1))
        when = max(cancellation.time, booked.time, key=lambda it: self._clock.instant_of(it, region))
        suffixes = [""] if booked.clients == 1 else (f"#{n}" for n in range(1, booked.clients + 1))
        cancellations: Iterator[Row] = (
            (cancellation.model_copy(update={"id": cancellation.id + suffix, "time": when}), *row[1:])
            for suffix in suffixes
        )
        if booking is not None and not is_dated:
            self._mention_no_date()
            if self._starts_when_booked(booking):
                yield from cancellations
                yield booking, *row[1:]
                return
        if booking is not None:
            yield booking, *row[1:]
        for waiting in cancellations:
            self._wait(waiting, region, when)

    def _starts_when_booked(self, booking: Arrival | Crowd) -> bool:
        arrival = booking.arrival if isinstance(booking, Crowd) else booking
        zone, start = self._clock.zone(arrival.region), arrival.start
        return not isinstance(start, date) or local_day(start, zone) <= local_day(arrival.time, zone)

    def _mention_no_date(self) -> None:
        if self._note:
            self._note(
                "a cancelled booking with no date of cancellation is cancelled as soon as it is made; "
                "if a column has that date, pass --column cancelled_at=HEADER"
            )
        self._note = None


def _key(event: Arrival | Cancellation) -> tuple[str, str]:
    return fold(event.region), event.id
