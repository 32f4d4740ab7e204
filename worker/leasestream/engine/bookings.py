"""The bookings that a region remembers: for three days, and until the stay is over.

An id's latest booking also holds the fingerprint of every event that came under the id. So any of them can be
sent again, in any order, and is known.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import orjson

from leasestream.engine.seen_ids import WINDOW_DAYS, SeenIds
from leasestream.inventory.table import RawTable, as_json
from leasestream.model.decisions import Record
from leasestream.model.limits import MAX_EVENTS_PER_ID

#: Coordinates as [lat, lon], or the cost of reaching each facility, or the name of a location in the catalog.
Whereabouts = list[float] | dict[str, float] | str
#: Only a `connected` booking keeps its id from being used again. An `awaited` one's cancellation came first.
Status = Literal["connected", "rejected", "cancelled", "awaited"]
#: In place of the `seq` of an answer that was not recorded.
UNKNOWN_SEQ = 0


@dataclass
class Allocation:
    """A stay's places of one service at one facility. One that moved in mid-stay has several in a row."""

    facility: str
    service: str
    first: int
    last: int
    size: int


@dataclass(eq=False)
class Booking:
    """What became of one arrival. Days are ordinals, and times are in seconds."""

    id: str
    status: Status
    made_at: float
    #: The `seq` of the decision that it was first stored with, which gives the order of booking.
    number: int = 0
    #: It is remembered through this day.
    until: int = 0
    #: The days that it holds, or would have with room. None at all if it was rejected for another reason.
    first: int = 1
    last: int = 0
    #: The number of places that it asked for, by service.
    sizes: dict[str, int] = field(default_factory=dict)
    whereabouts: Whereabouts | None = None
    #: What the connection to each facility cost.
    paid: dict[str, float] = field(default_factory=dict)
    #: The policy's own figures, which it is shown again at a cancellation.
    note: list[float] = field(default_factory=list)
    allocations: list[Allocation] = field(default_factory=list)
    #: The time of the latest cancellation of this booking, or of an earlier one with its id.
    cancelled_at: float | None = None
    #: The `seq` of the answer to each event under its id, by the event's fingerprint in hexadecimal.
    answers: dict[str, int] = field(default_factory=dict)

    def allocate(self, assignments: list[Record], first: int, sizes: dict[str, int]) -> None:
        """Notes where the stay has its places, from day `first` to its last."""
        for assignment in assignments:
            facility = assignment["facility"]
            self.paid.setdefault(facility, assignment["cost"])
            for service in assignment["services"]:
                self.allocations.append(Allocation(facility, service, first, self.last, sizes[service]))

    def drop_days_from(self, day: int) -> None:
        """Shortens the stay, once its places for those days have been freed."""
        self.last, self.whereabouts = day - 1, self.whereabouts if day > self.first else None
        self.drop_empty_allocations()

    def drop_empty_allocations(self) -> None:
        self.allocations = [it for it in self.allocations if it.first <= it.last]

    def add_answer(self, fingerprint: int, seq: int) -> None:
        self.answers[f"{fingerprint:x}"] = seq
        if len(self.answers) > MAX_EVENTS_PER_ID:
            del self.answers[next(iter(self.answers))]

    def find_answer(self, fingerprints: Iterable[int]) -> int | None:
        """The `seq` of the answer to the event that had one of these fingerprints, if there was one."""
        keys = (f"{fingerprint:x}" for fingerprint in fingerprints)
        return next((self.answers[key] for key in keys if key in self.answers), None)

    @classmethod
    def load(cls, stored: bytes) -> "Booking":
        booking = cls(**orjson.loads(stored))
        booking.allocations = [Allocation(**it) for it in booking.allocations]  # type: ignore[arg-type]
        return booking


class Bookings:
    """Holds bookings as they are stored, since few are ever read again. After changing one, `save` it.

    A client who takes no place and is simply served leaves only an entry in `seen`, a tenth of the size.
    """

    def __init__(self, day: int) -> None:
        self.table = RawTable("booking")
        self.seen = SeenIds(day)
        #: The key of each id's latest booking, and for each day the keys and ids that are last known on it.
        self._latest: dict[str, str] = {}
        self._expiring: defaultdict[int, dict[str, str]] = defaultdict(dict)

    def index(self, day: int) -> None:
        """Takes up the tables after they were restored."""
        self.seen.open_day(day)
        for key in sorted(self.table.rows, key=int):
            row = orjson.loads(self.table.rows[key])
            self._remember(key, row["id"], row["until"])

    def in_order(self) -> Iterator[Booking]:
        return (Booking.load(self.table.rows[key]) for key in sorted(self.table.rows, key=int))

    def find(self, client: str, on_day: int) -> Booking | None:
        """The id's latest booking, if it is still remembered once `on_day` is open."""
        if client in self._latest:
            booking = Booking.load(self.table.rows[self._latest[client]])
            if booking.until >= on_day:
                return booking
        if (seen := self.seen.find(client, on_day)) is None:
            return None
        booking = Booking(client, "connected", 0.0, until=seen[1])
        booking.add_answer(seen[0], UNKNOWN_SEQ)
        return booking

    def add(self, booking: Booking, fingerprint: int, seq: int, today: int, earlier: Booking | None) -> None:
        """Stores a booking that has just been answered. It takes over the id from the `earlier` one."""
        booking.until = max(booking.last, today + WINDOW_DAYS - 1)
        if earlier:
            booking.until, booking.cancelled_at = max(booking.until, earlier.until), earlier.cancelled_at
            booking.answers, earlier.answers = earlier.answers, {}
            if earlier.number:
                self.save(earlier)
        self.add_event(booking, fingerprint, seq)

    def add_event(self, booking: Booking, fingerprint: int, seq: int) -> None:
        """Stores a booking with the answer to one more event."""
        booking.add_answer(fingerprint, seq)
        booking.number = booking.number or seq
        self._remember(self.save(booking), booking.id, booking.until)

    def save(self, booking: Booking) -> str:
        """Stores the booking, and returns its key."""
        self.table.put(key := str(booking.number), as_json(booking))
        return key

    def open_day(self, day: int) -> None:
        self.seen.open_day(day)
        for key, client in self._expiring.pop(day - 1, {}).items():
            self.table.drop(key)
            if self._latest.get(client) == key:
                del self._latest[client]

    def _remember(self, key: str, client: str, until: int) -> None:
        self._latest[client] = key
        self._expiring[until][key] = client
