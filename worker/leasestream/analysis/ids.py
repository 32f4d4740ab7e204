"""What a region remembers of an id, which tells a new booking from a repeat, and what a cancellation ends."""

from dataclasses import dataclass

from leasestream.model.errors import EventError

_DAYS_REMEMBERED = 3


@dataclass(eq=False, slots=True)
class Remembered:
    """An arrival, or with no `content` a cancellation that came before its booking. Days are ordinals."""

    content: int | None
    made_at: float
    until: int
    #: The last day that it holds or was refused for want of room, or 0.
    last: int = 0
    cancelled_at: float | None = None
    #: The content of the cancelled booking whose id it took over, and when that was cancelled.
    earlier: tuple[int | None, float] | None = None

    def keep_through(self, last: int) -> None:
        """For an arrival that was served or found full."""
        self.last, self.until = last, max(self.until, last)


class Ids:
    def __init__(self) -> None:
        #: Where no places are counted, an arrival is no booking, and no cancellation touches it.
        self._visits: dict[str, Remembered] = {}
        self._bookings: dict[str, Remembered] = {}

    def open_day(self, day: int) -> None:
        self._visits, self._bookings = (
            {client: known for client, known in ids.items() if known.until >= day}
            for ids in (self._visits, self._bookings)
        )

    def is_repeat(self, client: str, content: int, day: int) -> bool:
        """As things will stand on `day`. Raises EventError if the id is another arrival's."""
        for known in (self._visits.get(client), self._bookings.get(client)):
            if known and known.until >= day:
                if content == known.content or (known.earlier and content == known.earlier[0]):
                    return True
                if known.cancelled_at is None:
                    message = f"id {client!r} was used for a different arrival; give this one its own"
                    raise EventError("id_reused", message, "id")
        return False

    def add(self, client: str, content: int, made_at: float, day: int, is_booking: bool) -> Remembered:
        """It is cancelled from the start if its cancellation overtook it."""
        new = Remembered(content, made_at, day + _DAYS_REMEMBERED - 1)
        if (old := self._bookings.get(client)) and old.cancelled_at is not None:
            if old.content is None and made_at <= old.cancelled_at:
                new.cancelled_at = old.cancelled_at
            if is_booking:
                new.until, new.earlier = max(new.until, old.until), (old.content, old.cancelled_at)
        (self._bookings if is_booking else self._visits)[client] = new
        return new

    def cancel(self, client: str, made_at: float, day: int, has_stays: bool) -> Remembered | None:
        """The booking that this cancellation ends, if there is one."""
        booking = self._bookings.get(client)
        if booking is None:
            if has_stays:
                until = day + _DAYS_REMEMBERED - 1
                self._bookings[client] = Remembered(None, made_at, until, cancelled_at=made_at)
            return None
        if booking.cancelled_at is not None:
            booking.cancelled_at = max(booking.cancelled_at, made_at)
            return None
        is_for_the_earlier = booking.earlier and made_at <= booking.earlier[1] < booking.made_at
        if is_for_the_earlier or not (has_stays or booking.last > day):
            return None
        booking.cancelled_at = made_at
        return booking
