"""Times as people and programs write them.

A spelling is read only if it can mean one thing. `3/4/2025` can mean two, so it needs `day_first`, which
an option gives or a `DateOrder` works out from a whole file. A time with no offset stays without one: it
is local to its region.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from leasestream.files.values.clocks import NoClock, at_clock, tidy_time
from leasestream.files.values.conventions import DAY_ZERO, NO_CONVENTIONS, Conventions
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
_REST = r"(?:(?P<joint>[t_]|(?<=\d{4}):|:(?=\d\d:\d\d:\d\d)|,? (?:at |- |@ )?)(?P<clock>\d.*))?"
_DATES = [
    re.compile(_WEEKDAY + pattern + _REST, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?|[a-z]{3})(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}\.?(?:[ /-]| of )?{_MONTH},?[ /-]?(?P<year>\d{{4}})",
        rf"{_MONTH}[ /-]{_DAY},?[ /-](?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}}),?[ -]?{_MONTH}[ -]?{_DAY}",
        r"(?P<year>\d{4})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
        rf"(?P<day>\d\d?)[ /-]?{_MONTH}[ /-]?(?P<year>\d\d)",
        rf"{_MONTH} {_DAY}, (?P<year>\d\d)",
    )
]
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(Z|[-+](0\d|1[01]):[0-5]\d)?|Z)?)?", re.ASCII)
#: These are put in the usual order first: `Fri Mar 14 13:20:00 EDT 2025`, and `13:20 14/03/2025`.
_YEAR_LAST = re.compile(rf"{_WEEKDAY}([a-z]{{3}} \d\d?) (\d\d?:.+) (\d{{4}})")
_CLOCK_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (?:on )?(.{6,})")
_DOT_NET = re.compile(r"/date\((\d+)(?:[-+]\d{4})?\)/")
_EITHER_ORDER = re.compile(_WEEKDAY + r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)" + _REST, re.ASCII)
_PACKED_MOMENT = re.compile(r"((?:19|20)\d{6})(\d{4}|\d{6})", re.ASCII)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?", re.ASCII)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
#: Epoch seconds lie between these bounds from 1973 to 5138, so a number's size shows its unit.
_FIRST_SECOND, _LAST_SECOND = 10**8, 10**11
_LONGEST_CACHED = 100
_DAY_NUMBERS = (10_000, 80_000)

_CHOOSE_ORDER = "pass --day-first or --month-first"


def read_time(value: object, conventions: Conventions = NO_CONVENTIONS) -> datetime:
    """Reads a time. Raises ValueError, with a message for the user, unless it is one certain time."""
    if isinstance(value, str) and _PLAIN_ISO.fullmatch(value):
        with suppress(ValueError):  # What follows has the same reading, and better words for a fault.
            return datetime.fromisoformat(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise _not_a_time(value)
    text = _tidy(str(value))
    for pattern in _DATES:
        if parts := pattern.fullmatch(text):
            month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.get(parts["month"], 0)
            return _at(_day(parts["year"], month, int(parts["day"])), parts, conventions, value)
    if parts := _EITHER_ORDER.fullmatch(text):
        return _at(_in_order(_readings(parts), conventions.day_first, value), parts, conventions, value)
    if _NUMBER.fullmatch(text):
        return _from_number(float(text.replace(",", ".")), conventions.day_numbers, value)
    raise _not_a_time(value)


def read_moment(value: object, conventions: Conventions) -> datetime:
    """As `read_time`, in the zone that the conventions give it."""
    moment = read_time(value, conventions)
    if conventions.local_times or (conventions.timezone and not moment.tzinfo):
        return moment.replace(tzinfo=conventions.timezone)
    return moment


def has_date(value: object) -> bool:
    """Whether it has the shape of a date, with or without a time of day."""
    return _has_date(str(value)[:_LONGEST_CACHED])


@lru_cache(maxsize=4096)
def _has_date(written: str) -> bool:
    text = _tidy(written)
    if re.fullmatch(r"\d\d?\.\d\d\.\d\d", text):  # In an hour cell, 13.20.05 is a time of day.
        return False
    if _NUMBER.fullmatch(text) and float(text.replace(",", ".")) >= _FIRST_SECOND:
        return True
    return any(pattern.fullmatch(text) for pattern in (*_DATES, _EITHER_ORDER))


def is_day_number(value: object) -> bool:
    text = str(value)
    return (
        bool(_NUMBER.fullmatch(text)) and _DAY_NUMBERS[0] <= float(text.replace(",", ".")) <= _DAY_NUMBERS[1]
    )


def possible_times(value: object) -> list[datetime]:
    """The times that a value can mean while the order of day and month is not resolved."""
    times = []
    for day_first in (True, False):
        with suppress(ValueError):
            times.append(read_time(value, Conventions(day_first, local_times=True, slots=False)))
    return times


class DateOrder:
    """Resolves day or month first for a whole file: `see` each time in it, then `resolve`."""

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

    def resolve(self) -> bool:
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
    text = tidy_time(text)
    if packed := _PACKED_MOMENT.fullmatch(text):
        return " ".join(packed.groups())
    if parts := _YEAR_LAST.fullmatch(text):
        return parts.expand(r"\1 \3 \2")
    if (parts := _CLOCK_FIRST.fullmatch(text)) and ":" not in parts[2]:
        return parts.expand(r"\2 \1")
    return parts[1] if (parts := _DOT_NET.fullmatch(text)) else text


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


def _at(day: date | None, parts: re.Match[str], conventions: Conventions, value: object) -> datetime:
    if day is None:
        raise ValueError(f"{quoted(value)} names a day that the calendar does not have")
    midnight = datetime(day.year, day.month, day.day)
    if parts["clock"] is None:
        return midnight
    try:
        return at_clock(midnight, parts["clock"], conventions, is_iso=parts["joint"] == "t")
    except NoClock:
        raise _not_a_time(value) from None
    except ValueError as error:
        raise ValueError(f"{quoted(value)} {error}") from None


def _from_number(number: float, day_numbers: int | None, value: object) -> datetime:
    for per_second in (1, 10**3, 10**6, 10**9):
        if _FIRST_SECOND <= number / per_second < _LAST_SECOND:
            return _EPOCH + timedelta(seconds=number / per_second)
    if not is_day_number(number):
        raise ValueError(
            f"{quoted(value)} is not a time, even in seconds since 1970; write 2025-03-14T09:30:00Z"
        )
    if day_numbers is None:
        raise ValueError(
            f"{quoted(value)} looks like a spreadsheet's day number; pass --day-numbers 1900 (or 1970, for "
            "a database's days since then), or format the column as dates"
        )
    return DAY_ZERO[day_numbers] + timedelta(seconds=round(number * 86_400))


def _not_a_time(value: object) -> ValueError:
    return ValueError(
        f"{quoted(value)} is not a date or time; write it as 2025-03-14 or 2025-03-14T09:30:00Z"
    )
