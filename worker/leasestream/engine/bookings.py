"""The bookings that a region remembers, where it matters who is where: until the stay is over."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, NamedTuple

import orjson

from leasestream.engine.repeats import WINDOW_DAYS
from leasestream.model.decisions import Record
from leasestream.policies.table import RawTable, as_json

#: Coordinates as [lat, lon], or the cost of reaching each facility, or the name of a place.
Whereabouts = list[float] | dict[str, float] | str


@dataclass(slots=True)
class Place:
    """One service of a stay at one facility. A stay that was moved after it began has several in a row."""

    facility: str
    service: str
    first: int
    last: int


@dataclass(slots=True, eq=False)
class Booking:
    """`number` is the `seq` of its answer, and so gives the order of booking. Days are ordinals."""

    id: str
    number: int
    #: The arrival's fingerprint, and its time in seconds. None for a cancellation whose booking has not come.
    content: int | None
    made_at: float
    #: It is remembered through this day.
    until: int
    #: What it holds, or would have with room. No days at all if it was refused for another reason.
    first: int = 1
    last: int = 0
    services: list[str] = field(default_factory=list)
    whereabouts: Whereabouts | None = None
    #: What the connection to each facility cost.
    paid: dict[str, float] = field(default_factory=dict)
    note: list[float] = field(default_factory=list)
    cancelled_at: float | None = None
    #: If the id was booked and cancelled before: that booking's content, and when it was cancelled.
    earlier: list[Any] | None = None
    places: list[Place] = field(default_factory=list)

    def add_places(self, assignments: list[Record], first: int, last: int) -> None:
        for assignment in assignments:
            facility = assignment["facility"]
            self.paid.setdefault(facility, assignment["cost"])
            for service in assignment["services"]:
                self.places.append(Place(facility, service, first, last))

    def drop_days_from(self, day: int) -> None:
        """Once its places for those days have been freed."""
        self.last, self.whereabouts = day - 1, self.whereabouts if day > self.first else None
        self.places = [place for place in self.places if place.first <= place.last]

    def dump(self) -> bytes:
        """Its fields in order, without their names, which would take as much room again."""
        return as_json([*_ALL_BUT_PLACES(self), [*map(_OF_PLACE, self.places)]])

    @classmethod
    def load(cls, stored: bytes) -> "Booking":
        row = orjson.loads(stored)
        row[-1] = [Place(*place) for place in row[-1]]
        return cls(*row)


_ALL_BUT_PLACES = attrgetter(*(it.name for it in fields(Booking)[:-1]))
_OF_PLACE = attrgetter(*(it.name for it in fields(Place)))


class Standing(NamedTuple):
    """What a region remembers of an arrival's id."""

    is_repeat: bool = False
    is_taken: bool = False
    #: Its cancellation came first.
    is_cancelled: bool = False


class Bookings:
    """Held as they are stored, since few are ever read again. What is read is a copy: `save` any change."""

    def __init__(self) -> None:
        self.table = RawTable("booking")
        #: The key of each id's latest booking, and for each day the keys and ids that are last known on it.
        self.latest: dict[str, str] = {}
        self._expiring: defaultdict[int, dict[str, str]] = defaultdict(dict)

    def index(self) -> None:
        """After the table was restored."""
        for key in sorted(self.table.rows, key=int):
            self._remember(key, self._read(key))

    def in_order(self) -> Iterator[Booking]:
        return map(self._read, sorted(self.table.rows, key=int))

    def find(self, client: str, on_day: int) -> Booking | None:
        """If it is still remembered once `on_day` is open."""
        booking = self._read(self.latest[client]) if client in self.latest else None
        return booking if booking and booking.until >= on_day else None

    def standing(self, client: str, content: int, made_at: float, on_day: int) -> Standing:
        if (booking := self.find(client, on_day)) is None:
            return Standing()
        if content == booking.content or (booking.earlier and content == booking.earlier[0]):
            return Standing(is_repeat=True)
        if booking.cancelled_at is None:
            return Standing(is_taken=True)
        return Standing(is_cancelled=booking.content is None and made_at <= booking.cancelled_at)

    def add(self, booking: Booking, today: int) -> None:
        booking.until = max(booking.last, today + WINDOW_DAYS - 1)
        if booking.id in self.latest and (earlier := self.find(booking.id, today)):
            booking.until = max(booking.until, earlier.until)
            booking.earlier = [earlier.content, earlier.cancelled_at]
        self._remember(self.save(booking), booking)

    def save(self, booking: Booking) -> str:
        """Returns its key."""
        self.table.put(key := str(booking.number), booking.dump())
        return key

    def open_day(self, day: int) -> None:
        for key, client in self._expiring.pop(day - 1, {}).items():
            self.table.drop(key)
            if self.latest.get(client) == key:
                del self.latest[client]

    def _read(self, key: str) -> Booking:
        return Booking.load(self.table.rows[key])

    def _remember(self, key: str, booking: Booking) -> None:
        self.latest[booking.id] = key
        self._expiring[booking.until][key] = booking.id
