"""The bookings that a region remembers, where it matters who is where: until the stay is over."""

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, NamedTuple

from leasestream.engine.repeats import WINDOW_DAYS
from leasestream.policies.table import Table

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

    def drop_days_from(self, day: int) -> None:
        """Once its places for those days have been freed."""
        self.last, self.whereabouts = day - 1, self.whereabouts if day > self.first else None
        self.places = [place for place in self.places if place.first <= place.last]

    def dump(self) -> list[Any]:
        """Its fields in order, without their names, which would take as much room again."""
        return [*_ALL_BUT_PLACES(self), [_OF_PLACE(place) for place in self.places]]

    @classmethod
    def load(cls, row: list[Any]) -> "Booking":
        booking = cls(*row[:-1])
        booking.places = [Place(*place) for place in row[-1]]
        return booking


_ALL_BUT_PLACES = attrgetter(*(it.name for it in fields(Booking)[:-1]))
_OF_PLACE = attrgetter(*(it.name for it in fields(Place)))


class Standing(NamedTuple):
    """What a region remembers of an arrival's id."""

    is_repeat: bool = False
    is_taken: bool = False
    #: Its cancellation came first.
    is_cancelled: bool = False


class Bookings:
    def __init__(self) -> None:
        self.table: Table[Booking] = Table("booking", Booking.load, Booking.dump)
        #: The latest booking of each id.
        self.by_id: dict[str, Booking] = {}
        self._expiring: dict[int, list[Booking]] = {}

    def index(self) -> None:
        """After the table was restored."""
        for booking in self.in_order():
            self._remember(booking)

    def in_order(self) -> list[Booking]:
        return sorted(self.table.rows.values(), key=lambda booking: booking.number)

    def find(self, client: str, on_day: int) -> Booking | None:
        """If it is still remembered once `on_day` is open."""
        booking = self.by_id.get(client)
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
        if booking.id in self.by_id and (earlier := self.find(booking.id, today)):
            booking.until = max(booking.until, earlier.until)
            booking.earlier = [earlier.content, earlier.cancelled_at]
        self._remember(booking)
        self.save(booking)

    def save(self, booking: Booking) -> None:
        self.table.put(str(booking.number), booking)

    def open_day(self, day: int) -> None:
        for booking in self._expiring.pop(day - 1, ()):
            self.table.drop(str(booking.number))
            if self.by_id.get(booking.id) is booking:
                del self.by_id[booking.id]

    def _remember(self, booking: Booking) -> None:
        self.by_id[booking.id] = booking
        self._expiring.setdefault(booking.until, []).append(booking)
