"""What is legal in a log, and yet more often a misreading. Each watch sees the rows, and then remarks."""

from collections.abc import Callable, Iterator
from datetime import date, time, timedelta

from leasestream.engine.surroundings import NEAR_KM, Surroundings
from leasestream.files.logs.reading import Row, Spot, first_event
from leasestream.files.logs.region_clock import RegionClock
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival
from leasestream.model.names import Names

_MOST_NAMED = 3


class MidnightWatch:
    """Notices dates exported as midnight in UTC, which further west is the day before."""

    def __init__(self, catalog: Catalog | None) -> None:
        self._clock = RegionClock(catalog)
        self._all_at_midnight = True
        self._moved: tuple[date, date] | None = None

    def see(self, rows: list[Row]) -> None:
        for content, _, _ in rows if self._all_at_midnight else ():
            if isinstance(content, EventError) or not isinstance(event := first_event(content), Arrival):
                continue
            if event.time.time() != time() or event.time.utcoffset() != timedelta():
                self._all_at_midnight = False
                return
            if self._moved is None and (day := self._clock.day(event)) != event.time.date():
                self._moved = event.time.date(), day

    def remarks(self) -> Iterator[str]:
        if self._all_at_midnight and self._moved:
            yield (
                f"every time is midnight in UTC, so {self._moved[0]} counts as {self._moved[1]} in its "
                "region; if they are plain dates, pass --local-times"
            )


class DistanceWatch:
    """Names the first rows whose coordinates are far from every facility of their region."""

    def __init__(self, catalog: Catalog | None, note: Callable[[Spot, str], None]) -> None:
        regions = catalog.regions if catalog else {}
        self._names = Names(regions)
        self._surroundings = {name: Surroundings(region) for name, region in regions.items()}
        self._boxes = {name: it.near for name, it in self._surroundings.items()}
        self._is_limited = {name for name, region in regions.items() if region.max_km}
        self._note = note
        self._found = 0

    def see(self, rows: list[Row]) -> None:
        boxes = self._boxes
        for content, spot, _ in rows if boxes else ():
            event = (
                content
                if type(content) is Arrival or isinstance(content, EventError)
                else first_event(content)
            )
            if type(event) is Arrival and (lat := event.lat) is not None and (lon := event.lon) is not None:
                box = boxes.get(event.region)
                if not (box and box.holds(lat, lon)) and event.costs is None:
                    self._look_closer(event.region, lat, lon, spot)

    def _look_closer(self, spelling: str, lat: float, lon: float, spot: Spot) -> None:
        if (name := self._names.match(spelling)) is None or self._surroundings[name].near.holds(lat, lon):
            return
        if doubt := self._surroundings[name].doubt(lat, lon):
            swap = (
                "; name each with --column, or both with --column lon_lat= or lat_lon=" if lat != lon else ""
            )
            remark = f"{doubt}, so it counts as no coordinates{swap}"
        elif name in self._is_limited:
            return
        else:
            remark = (
                f"{lat:g}, {lon:g} is over {NEAR_KM} km from every facility, and the whole way is billed; "
                "if it is wrong, mend it, or set the region's max_km to reject such clients"
            )
        self._found += 1
        if self._found <= _MOST_NAMED:
            self._note(spot, remark)

    def remarks(self) -> Iterator[str]:
        if self._found > _MOST_NAMED:
            yield f"{self._found:,} rows have coordinates far from every facility; the first are named above"
