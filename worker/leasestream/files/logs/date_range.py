"""`--from` and `--to`: which days of a log are kept. A row's day is that of its time, in its region."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading import CancelledRow, Content, Row, first_event
from leasestream.files.logs.region_clock import RegionClock
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError
from leasestream.model.events import CatalogChange, PolicyChange


class DateRange:
    def __init__(self, options: ReadOptions, catalog: Catalog | None) -> None:
        self._first, self._last = options.first_day or date.min, options.last_day or date.max
        self._clock = RegionClock(catalog)
        self.is_set = (self._first, self._last) != (date.min, date.max)
        self.left_out = 0

    def kept(self, rows: Iterable[Row]) -> Iterator[Row]:
        for content, spot, written in rows:
            kept = content if isinstance(content, EventError) else self._within(content)
            if kept is None:
                self.left_out += 1
            else:
                yield kept, spot, written

    def _within(self, content: Content) -> Content | None:
        day = self._clock.day(first_event(content))
        if day < self._first and isinstance(content, CatalogChange | PolicyChange):  # It still holds.
            return content.model_copy(update={"time": datetime.fromordinal(self._first.toordinal())})
        if not self._first <= day <= self._last:
            return None
        if isinstance(content, CancelledRow) and self._clock.day(content.cancellation) > self._last:
            return content.booking
        return content
