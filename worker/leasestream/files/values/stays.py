"""A stay's `start` and `days`, from a check-in and a check-out or a number of nights."""

from collections.abc import Callable, Mapping
from datetime import date, datetime, time, tzinfo
from typing import Any, NamedTuple, TypeVar

from leasestream.files.values.conventions import Conventions
from leasestream.files.values.numbers import read_number
from leasestream.files.values.times import read_time
from leasestream.files.wording import counted, quoted
from leasestream.model.errors import EventError
from leasestream.model.events import as_unread
from leasestream.model.limits import MAX_STAY_DAYS

T = TypeVar("T")


class WrittenStay(NamedTuple):
    """A stay as read, with what is unreadable kept as text. `fault` matters in a region with stays."""

    start: date | datetime | str | None
    days: int | str | None
    fault: EventError | None


def read_stay(
    given: Mapping[str, Any], booked: datetime, conventions: Conventions, zone: tzinfo | None = None
) -> WrittenStay:
    """Reads a stay from the `given` fields. `zone` is the region's, if it is known."""
    faults: list[EventError] = []

    def read(field: str, reader: Callable[[object, Conventions], T]) -> T | str | None:
        try:
            return reader(given[field], conventions) if field in given else None
        except ValueError as error:
            faults.append(EventError("invalid_field", f"{field}: {error}", field))
            return as_unread(given[field])

    start, days, check_out = read("start", _day), read("days", _nights), read("check_out", _day)
    if isinstance(check_out, str) and days is None:
        days = as_unread(f"until {check_out}")
    elif isinstance(check_out, date) and not isinstance(start, str):
        start = start or _as_day(booked)
        nights = (local_day(check_out, zone) - local_day(start, zone)).days
        span = f"{local_day(start, zone)} to {local_day(check_out, zone)}"
        if nights < 1:
            cause = f"{span} has no night; the check-out must be a later day than the check-in"
            faults.append(EventError("invalid_field", f"check_out: {cause}", "check_out"))
        elif days not in (None, nights):
            cause = f"{quoted(days)}, but {span} is {counted(nights, 'night')}"
            remedy = "mend one, or leave one unread with --column days= or --column check_out="
            faults.append(EventError("invalid_field", f"days: {cause}; {remedy}", "days"))
        days = nights if days is None else days
    if isinstance(days, int) and not 1 <= days <= MAX_STAY_DAYS:
        message = f"days: {days:,} is not a whole number of nights from 1 to {MAX_STAY_DAYS}"
        faults.append(EventError("invalid_field", message, "days"))
    return WrittenStay(start, days, next(iter(faults), None))


def local_day(moment: date | datetime, zone: tzinfo | None) -> date:
    if not isinstance(moment, datetime):
        return moment
    is_convertible = zone and moment.tzinfo and date.min.year < moment.year < date.max.year
    return (moment.astimezone(zone) if is_convertible else moment).date()


def _day(value: object, conventions: Conventions) -> date | datetime:
    moment = read_time(value, conventions)
    return moment.date() if conventions.local_times else _as_day(moment)


def _as_day(moment: datetime) -> date | datetime:
    """A moment with an offset is left for the region's time zone to date. Midnight stands for its date."""
    return moment if moment.tzinfo and moment.time() != time() else moment.date()


def _nights(value: object, conventions: Conventions) -> int:
    number = value.lower().strip().removesuffix("s") if isinstance(value, str) else ""
    bare = number.removesuffix("night").removesuffix("day") if number.endswith(("night", "day")) else value
    nights = read_number(bare, conventions.decimal_mark)
    if not nights.is_integer() or abs(nights) >= 2**53:
        raise ValueError(f"{quoted(value)} is not a whole number of nights")
    return int(nights)
