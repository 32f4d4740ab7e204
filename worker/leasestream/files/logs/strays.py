"""Rows from an unset clock or with a wrong year, which would come first in their region.

They would open it so early that every other row is refused, as lying beyond the longest gap.
"""

from collections import Counter, defaultdict
from datetime import date
from functools import cached_property

from leasestream.files.logs.reading import Content, first_event
from leasestream.files.logs.region_clock import RegionClock
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError
from leasestream.model.events import CatalogChange, Event, PolicyChange
from leasestream.model.limits import MAX_GAP_DAYS
from leasestream.model.names import fold


class Strays:
    """Finds rows that are dated far too early: `see` every event, and then `judge` each row."""

    def __init__(self, catalog: Catalog | None) -> None:
        self._clock = RegionClock(catalog)
        regions = catalog.regions if catalog else {}
        self._longest_gaps = {fold(name): region.max_gap_days for name, region in regions.items()}
        self._rows_by_day: defaultdict[str, Counter[date]] = defaultdict(Counter)

    def see(self, event: Event) -> None:
        self._rows_by_day[event.region][self._clock.day(event)] += 1
        if isinstance(event, CatalogChange):
            self._longest_gaps[fold(event.region)] = max(self._gap(event.region), event.catalog.max_gap_days)

    def judge(self, content: Content | EventError) -> Content | EventError:
        if not self._first_days or isinstance(content, EventError | CatalogChange | PolicyChange):
            return content
        event = first_event(content)
        if self._clock.day(event) >= (first := self._first_days.get(fold(event.region), date.min)):
            return content
        gap = self._gap(event.region)
        otherwise = ", or raise the region's max_gap_days" if gap < MAX_GAP_DAYS else ""
        cause = f"lies over {gap:,} days before the rest of its region, which starts on {first}"
        return EventError(
            "wrong_time", f"{event.time.isoformat()} {cause}; correct the year{otherwise}", "time"
        )

    def _gap(self, region: str) -> int:
        return self._longest_gaps.get(fold(region), MAX_GAP_DAYS)

    @cached_property
    def _first_days(self) -> dict[str, date]:
        """Where the run of days with the most rows starts, for each region in which that is not the first."""
        regions: defaultdict[str, Counter[date]] = defaultdict(Counter)
        for spelling, rows in self._rows_by_day.items():
            regions[fold(spelling)] += rows
        first_days = {}
        for region, rows in regions.items():
            runs: Counter[date] = Counter()
            start = previous = min(rows)
            for day in sorted(rows):
                start, previous = day if (day - previous).days > self._gap(region) else start, day
                runs[start] += rows[day]
            if (first := max(runs, key=runs.__getitem__)) != min(rows):
                first_days[region] = first
        return first_days
