"""What a region remembers of an id, which tells a new booking from a repeat, and what a cancellation ends."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from leasestream.model.errors import EventError
from leasestream.model.limits import MAX_EVENTS_PER_ID

_DAYS_REMEMBERED = 3


@dataclass(eq=False, slots=True)
class Remembered:
    """What is known of an id: an arrival, or with no `made_at` only a cancellation. Days are ordinals."""

    made_at: float | None
    until: int
    #: The last day that it holds or was refused for want of room, or 0.
    last: int = 0
    is_cancelled: bool = False
    #: Whether it is a cancellation that may have overtaken its booking.
    is_early: bool = False
    #: Whether it was rejected, or turned away from its first day on. Whoever follows its answer sets this.
    is_rejected: Callable[[], bool] = bool
    #: The time of its id's latest cancellation, and the fingerprints of all its id's events.
    cancelled_at: float | None = None
    fingerprints: list[int] = field(default_factory=list)
    #: The one whose id it took over.
    earlier: "Remembered | None" = None

    def keep_through(self, last: int) -> None:
        """Notes the last day of an arrival that was served or found full."""
        self.last, self.until = last, max(self.until, last)

    def reject(self) -> None:
        self.is_rejected = lambda: True


class Ids:
    def __init__(self) -> None:
        self._latest: dict[str, Remembered] = {}

    def open_day(self, day: int) -> None:
        self._latest = {client: known for client, known in self._latest.items() if known.until >= day}

    def is_repeat(self, client: str, fingerprints: Iterable[int], day: int) -> bool:
        """Whether the event has come before, as things will stand on `day`."""
        known = self._latest.get(client)
        return bool(known and known.until >= day and any(it in known.fingerprints for it in fingerprints))

    def require_free(self, client: str, day: int) -> None:
        """Raises EventError if the id will still be another arrival's on `day`."""
        known = self._latest.get(client)
        if known and known.until >= day and not (known.is_cancelled or known.is_rejected()):
            raise id_reused(client)

    def add(self, client: str, fingerprint: int, made_at: float, day: int) -> Remembered:
        """Remembers a new arrival. It is cancelled from the start if its cancellation overtook it."""
        new = Remembered(made_at, day + _DAYS_REMEMBERED - 1, fingerprints=[fingerprint])
        if old := self._latest.get(client):
            new.is_cancelled = old.is_early and made_at <= (old.cancelled_at or 0)
            new.until, new.cancelled_at, new.earlier = max(new.until, old.until), old.cancelled_at, old
            new.fingerprints, old.earlier = [*old.fingerprints, fingerprint][-MAX_EVENTS_PER_ID:], None
        self._latest[client] = new
        return new

    def take_back(self, client: str) -> None:
        """Forgets the id's latest arrival."""
        if earlier := self._latest[client].earlier:
            self._latest[client] = earlier

    def cancel(
        self, client: str, fingerprint: int, made_at: float, day: int, has_stays: bool
    ) -> Remembered | None:
        """Records a new cancellation, and returns the booking that it ends, if any."""
        unknown = Remembered(None, day + _DAYS_REMEMBERED - 1, is_cancelled=True, is_early=has_stays)
        booking = self._latest.setdefault(client, unknown)
        booking.fingerprints = [*booking.fingerprints, fingerprint][-MAX_EVENTS_PER_ID:]
        before = booking.cancelled_at
        if booking.is_cancelled:
            booking.cancelled_at = made_at if before is None else max(before, made_at)
            return None
        is_for_an_earlier = before is not None and made_at <= before < (booking.made_at or 0)
        if is_for_an_earlier or not (has_stays or booking.last > day):
            return None
        booking.is_cancelled, booking.cancelled_at = True, made_at
        return booking


def id_reused(client: str) -> EventError:
    return EventError(
        "id_reused", f"id {client!r} was used for a different arrival; give this one its own", "id"
    )
