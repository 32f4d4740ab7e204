"""Calendar days in a region's time zone, and which times are believed. A day is its ordinal."""

from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from leasestream.model.catalog import Region
from leasestream.model.errors import EventError
from leasestream.model.events import Event
from leasestream.model.limits import MAX_CLOCK_SKEW_SECONDS, MAX_GAP_DAYS, MAX_OPENING_AGE_DAYS

#: Where unset clocks, empty spreadsheet cells and seconds read as milliseconds land.
_BEFORE_RECORDS = date(1901, 1, 1).toordinal()
_EPOCH_YEAR = range(date(1969, 12, 31).toordinal(), date(1971, 1, 1).toordinal())
_TOO_FAR = date(2100, 1, 1).toordinal()
_END_OF_TIME = date(9000, 1, 1).toordinal()


@lru_cache(maxsize=4096)
def iso(day: int) -> str:
    return date.fromordinal(day).isoformat()


def ordinal(day: str) -> int:
    return date.fromisoformat(day).toordinal()


class LocalTime:
    def __init__(self, catalog: Region) -> None:
        self.zone = ZoneInfo(catalog.timezone)
        self._earliest = catalog.earliest_day

    def instant(self, time: datetime) -> float:
        return (time if time.tzinfo else time.replace(tzinfo=self.zone)).timestamp()

    def day_of(self, time: datetime) -> int:
        try:
            return (time.astimezone(self.zone) if time.tzinfo else time).toordinal()
        except OverflowError:  # Within hours of the year 1 or 9999.
            return time.toordinal()

    def start_of(self, day: int) -> float:
        return self.instant(datetime.fromordinal(day))

    def check_not_ahead(self, event: Event, received_at: datetime) -> None:
        if self.instant(event.time) > received_at.timestamp() + MAX_CLOCK_SKEW_SECONDS:
            raise _wrong_time(event, f"lies after the event was received, at {received_at.isoformat()}")

    def check_recent(self, event: Event, now: datetime) -> None:
        """Raises EventError for a first event that is too old to come from a clock that is right."""
        age = self.day_of(now) - self.day_of(event.time)
        if age > MAX_OPENING_AGE_DAYS and self._earliest is None:
            raise _wrong_time(
                event,
                f"would open the region {age:,} days ago, with dormant fees since then",
                "if it is right, set the region's earliest_day in the catalog or use --clock event",
            )

    def first_day(self, event: Event) -> int:
        """The day on which the event opens its region. A wrong one would misdate all that follows."""
        day = self.day_of(event.time)
        if event.received_at is not None:
            self.check_not_ahead(event, event.received_at)
            if self.day_of(event.received_at) - day > MAX_GAP_DAYS:
                raise _wrong_time(event, f"would open the region over {MAX_GAP_DAYS:,} days in the past")
        if self._earliest is not None:
            if day < self._earliest.toordinal():
                raise _wrong_time(event, f"lies before the region's earliest_day, {self._earliest}")
        elif day < _BEFORE_RECORDS or day in _EPOCH_YEAR:
            raise _wrong_time(
                event,
                "looks like an unset clock, so it cannot open the region",
                "if it is right, set the region's earliest_day in the catalog",
            )
        if day >= _TOO_FAR:
            raise _wrong_time(event, "lies too far in the future to open the region")
        return day


def check_gap(event: Event, day: int, open_day: int, longest: int) -> None:
    if day >= _END_OF_TIME or day - open_day > longest:
        raise _wrong_time(
            event,
            f"is {day - open_day:,} days after the open day, {iso(open_day)}, and one event may close at "
            f"most {longest:,} (max_gap_days)",
            "if it is right, send ticks that cross the gap in shorter steps first",
        )


def _wrong_time(event: Event, fault: str, otherwise: str = "") -> EventError:
    remedy = "correct the time and send it again" + (f", or {otherwise}" if otherwise else "")
    return EventError("wrong_time", f"{event.time.isoformat()} {fault}; {remedy}", "time")
