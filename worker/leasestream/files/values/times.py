"""Times as people and programs write them.

A spelling is read only if it can mean one thing. `3/4/2025` can mean two, so it needs `day_first`, which
an option gives or a `DateOrder` works out from a whole file. A time with no offset stays without one: it
is local to its region.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone

from leasestream.files.wording import quoted
from leasestream.model.errors import LeasestreamError

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-z]{3,9})\.?"
_REST = r"(?:(?:t|_|,? (?:at |- )?)(?P<clock>\d.*))?"
_DATES = [
    re.compile(_WEEKDAY + pattern + _REST, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?|[a-z]{3})(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}\.?[ -]?{_MONTH},?[ -]?(?P<year>\d{{4}})",
        rf"{_MONTH}[ -]{_DAY},?[ -](?P<year>\d{{4}})",
        r"(?P<day>\d\d?)-(?P<month>[a-z]{3})-(?P<year>\d\d)",
    )
]
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?(Z|[-+]\d\d:[0-5]\d)?)?", re.ASCII)
_EITHER_ORDER = re.compile(_WEEKDAY + r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)" + _REST, re.ASCII)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?|h)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?"
    r"(?(sign)(?: utc| ?\[[\w/+-]+\]| \([a-z ]+\))?)",
    re.ASCII,
)
_PACKED_CLOCK = re.compile(r"\A(\d\d)(\d\d)(\d\d)?(?![\d:])")
_PACKED_MOMENT = re.compile(r"((?:19|20)\d{6})(\d{4}|\d{6})", re.ASCII)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?", re.ASCII)
_MIDNIGHT = re.compile(r"[ t](0?0:00(:00(\.0+)?)?(z|\+00:00)?|12:00(:00)? am)$", re.IGNORECASE)
#: Databases and spreadsheets put a bare hour on their first day.
_FIRST_DAY = re.compile(r"\A(1899-12-3[01]|1900-01-01|1970-01-01)[ T]")
_LONGEST = 80

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
#: Epoch seconds lie between these bounds from 1973 to 5138, so a number's size shows its unit.
_FIRST_SECOND, _LAST_SECOND = 10**8, 10**11
_SPREADSHEET_DAYS = (10_000, 80_000)

_CHOOSE_ORDER = "pass --day-first or --month-first"


def read_time(value: object, day_first: bool | None = None) -> datetime:
    """Raises ValueError, with a message for the user, unless the value is one certain time."""
    if isinstance(value, str) and _PLAIN_ISO.fullmatch(value):
        with suppress(ValueError):  # What follows has the same reading, and better words for a fault.
            return datetime.fromisoformat(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise _not_a_time(value)
    text = _tidy(str(value))
    if packed := _PACKED_MOMENT.fullmatch(text):
        text = " ".join(packed.groups())
    for pattern in _DATES:
        if parts := pattern.fullmatch(text):
            month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.get(parts["month"], 0)
            return _at(_day(parts["year"], month, int(parts["day"])), parts["clock"], value)
    if parts := _EITHER_ORDER.fullmatch(text):
        return _at(_in_order(_readings(parts), day_first, value), parts["clock"], value)
    if _NUMBER.fullmatch(text):
        return _from_epoch(float(text.replace(",", ".")), value)
    raise _not_a_time(value)


def join_time(day: str, clock: str) -> str:
    """One text from a date cell and an hour cell. A cell that holds both is taken alone."""
    clock = _FIRST_DAY.sub("", clock)
    if _has_date(clock):
        if _has_date(day) or ":" not in day:
            return clock
        day, clock = clock, day
    day = _MIDNIGHT.sub("", day)
    return day if ":" in day or _is_epoch(day) else f"{day} {clock}"


def is_clock(value: object) -> bool:
    """Whether the value is a time of day with no date."""
    return isinstance(value, str) and ":" in value and bool(_CLOCK.fullmatch(_tidy(value)))


class DateOrder:
    """Settles day or month first for a whole file: `see` each time in it, then `settle`."""

    def __init__(self) -> None:
        self._orders = {"day", "month", "year"}
        self._proofs: list[str] = []
        self._doubts: dict[frozenset[str], str] = {}

    def see(self, value: object, line: int) -> None:
        parts = _EITHER_ORDER.fullmatch(_tidy(value)) if isinstance(value, str) else None
        readings = _readings(parts) if parts else {}
        if readings and not self._orders <= readings.keys():
            self._orders &= readings.keys()
            self._proofs.append(f"{quoted(value)} on line {line}")
        for one, day in readings.items():
            for other, rival in readings.items():
                if day != rival and frozenset((one, other)) not in self._doubts:
                    self._doubts[frozenset((one, other))] = f"{quoted(value)} on line {line}"

    @property
    def has_evidence(self) -> bool:
        return bool(self._proofs)

    def settle(self) -> bool:
        """Whether the day comes first. Raises LeasestreamError if the file does not show it."""
        if not self._orders:
            raise LeasestreamError(
                f"the dates {' and '.join(self._proofs[-2:])} put day and month in different orders; "
                f"{_CHOOSE_ORDER}, and rows in the other order will be reported"
            )
        for rivals, example in self._doubts.items():
            if rivals <= self._orders:
                doubt = "the year first or last" if "year" in rivals else "the day or the month first"
                raise LeasestreamError(
                    f"no date shows whether {example} has {doubt}; {_CHOOSE_ORDER}, "
                    "or write dates as 2025-03-14"
                )
        return "day" in self._orders


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split()) if len(text) <= _LONGEST else ""


def _is_epoch(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and float(text.replace(",", ".")) >= _FIRST_SECOND


def _has_date(text: str) -> bool:
    text = _tidy(text)
    if re.fullmatch(r"\d\d?\.\d\d\.\d\d", text):  # In an hour cell, 13.20.05 is a time of day.
        return False
    return _is_epoch(text) or any(pattern.fullmatch(text) for pattern in (*_DATES, _EITHER_ORDER))


def _day(year: str, month: int, day: int) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), month, day)
    except ValueError:
        return None


def _readings(parts: re.Match[str]) -> dict[str, date]:
    """The days that a date can mean, by which part comes first."""
    first, mark, second, last = parts.group(1, 2, 3, 4)
    days = {"day": _day(last, int(second), int(first)), "month": _day(last, int(first), int(second))}
    if len(first) == len(last) == 2 and mark != ".":
        days["year"] = _day(first, int(second), int(last))
    return {order: day for order, day in days.items() if day is not None}


def _in_order(readings: dict[str, date], day_first: bool | None, value: object) -> date | None:
    if day_first is None:
        if len(set(readings.values())) > 1:
            days = " or ".join(str(day) for day in sorted(set(readings.values())))
            raise ValueError(
                f"{quoted(value)} could be {days}; write the year first and in full, or for a file "
                f"{_CHOOSE_ORDER}"
            )
        return next(iter(readings.values()), None)
    order = "day" if day_first else "month"
    if readings and order not in readings:
        raise ValueError(f"{quoted(value)} does not have the {order} first, as this file's dates do")
    return readings.get(order)


def _at(day: date | None, clock: str | None, value: object) -> datetime:
    if day is None:
        raise ValueError(f"{quoted(value)} names a day that the calendar does not have")
    midnight = datetime(day.year, day.month, day.day)
    if clock is None:
        return midnight
    parts = _CLOCK.fullmatch(_PACKED_CLOCK.sub(lambda it: ":".join(filter(None, it.groups())), clock))
    if parts is None or (parts["sign"] and not parts["minute"]):  # 09-17 is a span of hours.
        if re.search(r" [a-z]{3,4}$", clock):
            raise ValueError(
                f"{quoted(value)} ends in a zone's short name, and several zones share those; "
                "write an offset such as -05:00, or leave it off for the region's local time"
            )
        raise _not_a_time(value)
    try:
        return (midnight + _since_midnight(parts)).replace(tzinfo=_offset(parts))
    except (ValueError, OverflowError):
        raise ValueError(f"{quoted(value)} names a time of day that no clock shows") from None


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"] and (hour <= 12 or clock["half"] == "a"):
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 60:
        raise ValueError
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    return timedelta(hours=hour, minutes=minute, seconds=min(second, 59), microseconds=microsecond)


def _offset(clock: re.Match[str]) -> timezone | None:
    if clock["sign"] is None:
        return UTC if clock["utc"] else None
    offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
    return timezone(-offset if clock["sign"] == "-" else offset)


def _from_epoch(number: float, value: object) -> datetime:
    for per_second in (1, 10**3, 10**6, 10**9):
        if _FIRST_SECOND <= number / per_second < _LAST_SECOND:
            return _EPOCH + timedelta(seconds=number / per_second)
    if _SPREADSHEET_DAYS[0] <= number <= _SPREADSHEET_DAYS[1]:
        raise ValueError(f"{quoted(value)} looks like a spreadsheet's day number; format the column as dates")
    raise ValueError(f"{quoted(value)} is not a time, even in seconds since 1970; write 2025-03-14T09:30:00Z")


def _not_a_time(value: object) -> ValueError:
    return ValueError(
        f"{quoted(value)} is not a date or time; write it as 2025-03-14 or 2025-03-14T09:30:00Z"
    )
