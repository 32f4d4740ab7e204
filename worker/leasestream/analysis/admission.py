"""Which events of a log count, and on which day. The audit and the optimum both read a log through this.

It shares two definitions with the engine: which times are believed, and when two arrivals are the same.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from leasestream.engine.days import LocalTime, check_gap
from leasestream.engine.repeats import fingerprint
from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Event
from leasestream.model.names import Names, fold

#: Takes the error of each dead letter.
Refuse = Callable[[EventError], None]

_DAYS_REMEMBERED = 3


class Admitted(NamedTuple):
    """An event that counts. `day` is the open day once it is handled, as an ordinal.

    `catalog` is the one in force as the event comes, so for a catalog change it is the old one.
    """

    event: Event
    region: str
    catalog: Region
    day: int
    late: bool


@dataclass
class _Region:
    catalog: Region
    local_time: LocalTime
    day: int
    seen: dict[int, dict[str, int]] = field(default_factory=dict)

    def admit(self, name: str, event: Event) -> Admitted | None:
        own_day = self.local_time.day_of(event.time)
        day = max(own_day, self.day)
        if event.type == "arrival":
            content = fingerprint(event, self.local_time.instant(event.time), _folded(*event.services))
            if self._is_repeat(event, content, day):
                return None
        if day > self.day:
            if event.received_at is not None:
                self.local_time.check_not_ahead(event, event.received_at)
            check_gap(event, day, self.day)
            self.day = day
            self.seen = {then: ids for then, ids in self.seen.items() if day - then < _DAYS_REMEMBERED}
        counted = Admitted(event, name, self.catalog, day, own_day < day)
        if event.type == "arrival":
            self.seen.setdefault(day, {})[event.id] = content
        elif event.type == "catalog":
            self.catalog, self.local_time = event.catalog, LocalTime(event.catalog)
        return counted

    def _is_repeat(self, arrival: Arrival, content: int, day: int) -> bool:
        for then, ids in self.seen.items():
            if day - then < _DAYS_REMEMBERED and arrival.id in ids:
                if ids[arrival.id] != content:
                    message = f"id {arrival.id!r} was used for a different arrival; give this one its own"
                    raise EventError("id_reused", message, "id")
                return True
        return False


@lru_cache(maxsize=1024)
def _folded(*services: str) -> bytes:
    return repr(sorted({fold(service) for service in services})).encode()


class Admission:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._names = Names(catalog.regions)
        self._regions: dict[str, _Region] = {}

    def admit(self, event: Event) -> Admitted | None:
        """None for a repeat or a change of policy, on which no rule depends. Raises for a dead letter."""
        if event.type == "policy":
            return None
        name = self._names.match(event.region) or event.region
        if name not in self._regions:
            self._regions[name] = _open(name, self._catalog, event)
            if name not in self._names.exact:
                self._names = Names([*self._names.names, name])
        return self._regions[name].admit(name, event)


def _open(name: str, catalog: Catalog, first: Event) -> _Region:
    region = first.catalog if first.type == "catalog" else catalog.regions.get(name)
    if region is None:
        message = f"the catalog has no region {name!r}; mend the name or add the region"
        raise EventError("unknown_region", message, "region")
    local_time = LocalTime(region)
    return _Region(region, local_time, local_time.first_day(first))


def admitted(catalog: Catalog, events: Iterable[Event], refuse: Refuse) -> Iterator[Admitted]:
    admission = Admission(catalog)
    for event in events:
        try:
            counted = admission.admit(event)
        except EventError as error:
            refuse(error)
        else:
            if counted is not None:
                yield counted
