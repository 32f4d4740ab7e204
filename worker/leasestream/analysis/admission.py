"""Which events of a log count, and on which day. The audit and the optimum both read a log through this.

It shares four definitions with the engine: which times and which coordinates are believed, which days an
arrival asks for, and when two arrivals are the same.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from leasestream.analysis.ids import Ids, Remembered, id_reused
from leasestream.engine.days import LocalTime, check_gap
from leasestream.engine.fingerprints import Fingerprints
from leasestream.engine.stays import days_asked
from leasestream.engine.surroundings import Surroundings
from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Event, LeaseEnd
from leasestream.model.names import Names

#: Takes the error of each dead letter.
Refuse = Callable[[EventError], None]
#: Whether a `lease_end` changes anything in one run, on that day. Raises EventError for a dead letter.
EndsALease = Callable[[LeaseEnd, int], bool]


class Admitted(NamedTuple):
    """An event that counts. `day` is the open day once it is handled, as an ordinal.

    `catalog` is the one in force as the event comes, so for a catalog change it is the old one.
    """

    event: Event
    region: str
    catalog: Region
    day: int
    late: bool
    #: The days that an arrival asks for. None are left of a stay that is over.
    days: range = range(0)
    #: An arrival's own, or the one that a cancellation ends.
    booking: Remembered | None = None
    #: Whether an arrival's cancellation came first.
    is_overtaken: bool = False


class RegionAdmission:
    """Admits one region's events. Tell an arrival's booking its answer before admitting the next."""

    def __init__(self, name: str, catalog: Region, first: Event) -> None:
        self.name, self._fingerprints = name, Fingerprints()
        self._adopt(catalog)
        self.day = self._local_time.first_day(first)
        self._ids = Ids()
        if first.type == "arrival":
            self._days_asked(first, self.day)
        elif first.type == "lease_end":
            message = f"lease: {first.lease!r} is unknown, as the region has not opened; send it later"
            raise EventError("unknown_lease", message, "lease")

    def _adopt(self, catalog: Region) -> None:
        self.catalog, self._local_time = catalog, LocalTime(catalog)
        self._surroundings = Surroundings(catalog)
        self._fingerprints.adopt(catalog)

    def admit(self, event: Event, ends_a_lease: EndsALease = lambda *_: False) -> Admitted | None:
        """Takes in an event, or gives None for an unanswered repeat. Raises EventError for a dead letter."""
        own_day, instant = self._local_time.day_of(event.time), self._local_time.instant(event.time)
        day, ids, fingerprints = max(own_day, self.day), self._ids, self._fingerprints
        believed = self._believed(event) if event.type == "arrival" else event
        counted = believed, self.name, self.catalog, day, own_day < day
        if event.type == "arrival":
            if ids.is_repeat(event.id, fingerprints.candidates(event), day):
                return None
            days = self._days_asked(event, day)
            ids.require_free(event.id, day)
            self._open(event, day)
            booking = ids.add(
                event.id, fingerprints.of(event, instant, self._is_by_named_location(event)), instant, day
            )
            return Admitted(*counted, days, booking, booking.is_cancelled)
        if event.type == "cancellation" and ids.is_repeat(event.id, fingerprints.candidates(event), self.day):
            return Admitted(event, self.name, self.catalog, self.day, own_day < self.day)
        if event.type == "lease_end" and not ends_a_lease(event, day):
            return None
        self._open(event, day)
        if event.type == "cancellation":
            ended = ids.cancel(event.id, fingerprints.of(event, instant), instant, day, self.catalog.stays)
            return Admitted(*counted, booking=ended)
        if event.type == "catalog":
            self._adopt(event.catalog)
        return Admitted(*counted)

    def take_back(self, arrival: Arrival) -> None:
        """Undoes the admission of the latest arrival."""
        self._ids.take_back(arrival.id)

    def _open(self, event: Event, day: int) -> None:
        if day > self.day:
            if event.received_at is not None:
                self._local_time.check_not_ahead(event, event.received_at)
            check_gap(event, day, self.day, self.catalog.max_gap_days)
            self.day = day
            self._ids.open_day(day)

    def _days_asked(self, arrival: Arrival, day: int) -> range:
        first, last = days_asked(arrival, self._local_time, day) if self.catalog.stays else (day, day)
        return range(first, last + 1)

    def _believed(self, arrival: Arrival) -> Arrival:
        lat, lon = arrival.lat, arrival.lon
        if lat is None or lon is None or not self._surroundings.doubt(lat, lon):
            return arrival
        return arrival.model_copy(update={"lat": None, "lon": None})

    def _is_by_named_location(self, arrival: Arrival) -> bool:
        believed = self._believed(arrival)
        return arrival.costs is None and arrival.place is not None and None in (believed.lat, believed.lon)


class LogAdmission:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._names = Names(catalog.regions)
        self.regions: dict[str, RegionAdmission] = {}

    def region_of(self, event: Event) -> RegionAdmission:
        """Finds the event's region, and opens it if need be. Raises EventError for a dead letter."""
        name = self._names.match(event.region) or event.region
        if name not in self.regions:
            catalog = event.catalog if event.type == "catalog" else self._catalog.regions.get(name)
            if catalog is None:
                message = f"the catalog has no region {name!r}; mend the name or add the region"
                raise EventError("unknown_region", message, "region")
            self.regions[name] = RegionAdmission(name, catalog, event)
            self._names.add(name)
        return self.regions[name]


class AdmittedLog:
    """Gives each region its next event only when asked, since what counts depends on the answers so far."""

    def __init__(self, catalog: Catalog, events: Iterable[Event], refuse: Refuse) -> None:
        self._admission, self._refuse = LogAdmission(catalog), refuse
        self._events = (event for event in events if event.type != "policy")  # No rule depends on these.
        self._ahead: defaultdict[str, deque[Event]] = defaultdict(deque)

    def region(self, name: str) -> RegionAdmission | None:
        while name not in self._admission.regions and self._read_one():
            pass
        return self._admission.regions.get(name)

    def next_event(self, region: RegionAdmission, ends_a_lease: EndsALease) -> Admitted | None:
        ahead = self._ahead[region.name]
        while ahead or self._read_one():
            try:
                if ahead and (counted := region.admit(ahead.popleft(), ends_a_lease)):
                    return counted
            except EventError as error:
                self._refuse(error)
        return None

    def refuse_reuse(self, region: RegionAdmission, arrival: Arrival) -> None:
        """Makes a dead letter of the region's latest arrival after all, for having used an id again."""
        region.take_back(arrival)
        self._refuse(id_reused(arrival.id))

    def region_not_among(self, done: set[str]) -> str | None:
        """Finds a region that is not in `done`, reading no further than it must."""
        while len(self._admission.regions) == len(done) and self._read_one():
            pass
        return next((name for name in self._admission.regions if name not in done), None)

    def _read_one(self) -> bool:
        if (event := next(self._events, None)) is None:
            return False
        try:
            self._ahead[self._admission.region_of(event).name].append(event)
        except EventError as error:
            self._refuse(error)
        return True


class RegionEvents(NamedTuple):
    """One region's part of a log."""

    log: AdmittedLog
    region: RegionAdmission

    def next(self, ends_a_lease: EndsALease) -> Admitted | None:
        """The next event that counts, or None at the end. Ask only at need."""
        return self.log.next_event(self.region, ends_a_lease)

    def refuse_reuse(self, arrival: Arrival) -> None:
        self.log.refuse_reuse(self.region, arrival)
