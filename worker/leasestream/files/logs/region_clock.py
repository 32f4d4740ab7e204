"""Puts the times of a log on one scale. A time with no offset is local to its region."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from leasestream.files.values.stays import local_day
from leasestream.model.catalog import Catalog
from leasestream.model.events import CatalogChange, Event
from leasestream.model.names import Names

_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class RegionClock:
    def __init__(self, catalog: Catalog | None) -> None:
        self._zones = {name: ZoneInfo(it.timezone) for name, it in catalog.regions.items()} if catalog else {}
        self._regions = Names(self._zones)

    def zone(self, region: str) -> ZoneInfo | None:
        name = self._regions.match(region)
        return None if name is None else self._zones[name]

    def day(self, event: Event) -> date:
        return local_day(event.time, self.zone(event.region))

    def instant(self, event: Event) -> int:
        """The event's time in microseconds. A catalog change sets its region's zone from there on."""
        if isinstance(event, CatalogChange):
            self._zones[self._regions.match(event.region) or event.region] = ZoneInfo(event.catalog.timezone)
            self._regions = Names(self._zones)
        return self.instant_of(event.time, event.region)

    def instant_of(self, time: datetime, region: str) -> int:
        if time.tzinfo is None:
            time = time.replace(tzinfo=self.zone(region) or UTC)
        return (time - _EPOCH) // _MICROSECOND
