"""One time from the cells or keys that hold its parts. No part is dropped that says something else."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any

from leasestream.files.values.cells import is_null
from leasestream.files.values.clocks import is_clock, slot_in, tidy_time
from leasestream.files.values.conventions import NO_CONVENTIONS, Conventions
from leasestream.files.values.fields import squeeze
from leasestream.files.values.numbers import is_number
from leasestream.files.values.times import has_date, is_day_number, possible_times, read_time
from leasestream.files.wording import listed, quoted
from leasestream.model.errors import EventError

#: The fields of a time, from the largest to the smallest. Beside a year and a month, `date` is the day.
TIME_FIELDS = ("year", "month", "date", "time", "hour", "minute", "second", "half", "zone")

#: What a part's name tells of it. The first that fits counts, so `day of month` is the day.
_ROLES = {
    field: re.compile(pattern)
    for field, pattern in {
        "zone": "zone|^tz|offset",
        "half": "ampm|meridie",
        "minute": "min(ute)?s?$",
        "second": "sec(ond)?s?$",
        "hour": "(hour|time)(ofday)?$|^h[hr]?$",
        "date": "day(of(the)?month|num(ber)?)?$|^(d|dd|dom|tag|jour|d[ií]a)$",
        "month": "month(name|num(ber)?)?$|^(m|mm|mo|mon|monat|mois|mes)$",
        "year": "year$|^(y|yy|yyyy|yr|jahr|ann[ée]e|a[ñn]o)$",
    }.items()
}
_PLAIN_PARTS = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "monthname"),
    "date": ("day", "dom", "dayofmonth", "dd"),
    "minute": ("minute", "min"),
    "half": ("ampm", "meridiem"),
}
_MIDNIGHT = re.compile(r"[ t:](0?0:00(:00(\.0+)?)?( ?(z|utc|[-+]\d\d(:?\d\d)?))?|12:00(:00)? am)$", re.I)
#: Databases and spreadsheets put a bare hour on their first day.
_FIRST_DAY = re.compile(r"\A(1899-12-3[01]|1900-01-01|1970-01-01|12/3[01]/1899|3[01][./]12[./]1899)[ T]")
_WHOLE_NUMBER = re.compile(r"(\d{1,6})(?:\.0+)?", re.ASCII)
#: The usual date and hour, which need no second look.
_PLAIN_JOIN = re.compile(r"(?:\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})\n\d\d?:\d\d(?::\d\d)?", re.ASCII)
_FRACTION = re.compile(r"0[.,]\d+", re.ASCII)


class RivalDates(EventError):
    """Two cells that were taken for the parts of one time name different days."""


def fields_for(names: list[str]) -> dict[str, str]:
    """The field of each name in `time=A+B+C`, by what it says or else by its position. Raises ValueError."""
    if len(names) == 2:
        is_zone = _role(names[1]) == "zone"
        return dict(zip(("time", "zone") if is_zone else ("date", "hour"), names, strict=True))
    roles = [_role(name) for name in names]
    has_whole_date = not {"year", "month"} & {*roles} and any(roles[1:3])
    order = [it for it in TIME_FIELDS[2 if has_whole_date else 0 :] if it != "time" and it not in roles]
    if len(names) > len(order) + sum(map(bool, roles)):
        raise ValueError("a time has at most a year, month, day, hour, minute, second, AM or PM, and zone")
    fields = {role or order.pop(0): name for role, name in zip(roles, names, strict=True)}
    if len(fields) < len(names) or "date" not in fields or ("year" in fields) != ("month" in fields):
        raise ValueError("write DATE+HOUR or YEAR+MONTH+DAY, and then perhaps the hour and the minute")
    return fields


def plain_parts(names: Iterable[str]) -> dict[str, str]:
    """The names that can only be parts of a time, by field. A day counts only with its month and year."""
    found = {field: name for name in names for field, usual in _PLAIN_PARTS.items() if squeeze(name) in usual}
    if found.keys() >= {"year", "month", "date"}:
        return found
    return {field: name for field, name in found.items() if field in ("minute", "half")}


def date_in_three(names: Iterable[str]) -> list[str]:
    """The year, month and day among names such as `arrival_year`, if there is one of each."""
    roles = [(_role(name), name) for name in names]
    found = [[name for role, name in roles if role == field] for field in ("year", "month", "date")]
    return [it[0] for it in found] if all(len(it) == 1 for it in found) else []


def zone_among(names: Iterable[str]) -> str | None:
    return next((name for name in names if squeeze(name) in ("timezone", "tz", "utcoffset")), None)


def written_time(fields: Mapping[str, Any], conventions: Conventions = NO_CONVENTIONS) -> object:
    """The event's time as written, put together if its parts stand apart. Raises EventError."""
    time, day = fields.get("time"), fields.get("date")
    if is_null(day) and is_null(time) and is_null(day := fields.get("booked")):
        return None
    if "year" in fields and not is_null(day) and not has_date(day):
        day = _date_text(fields["year"], fields.get("month"), day)
    parts = [part for part in (day, time, fields.get("hour")) if not is_null(part)]
    if len(parts) == 1 and "half" not in fields and "zone" not in fields:
        return parts[0]
    text, *clocks = map(str, parts)
    if clocks and not is_null(fields.get("minute")) and _WHOLE_NUMBER.fullmatch(clocks[-1]):
        smaller = (fields[it] for it in ("minute", "second") if not is_null(fields.get(it)))
        clocks[-1] = ":".join(_whole(it).zfill(2) for it in (clocks[-1], *smaller))
    for clock in clocks:
        text = join_time(text, clock, conventions)
    for field in ("half", "zone") if clocks or ":" in text else ():
        if not is_null(word := fields.get(field)) and not text.lower().endswith(str(word).lower()):
            text = f"{text} {word}"
    return text


def join_time(day: str, clock: str, conventions: Conventions = NO_CONVENTIONS) -> str:
    """One text from a date cell and an hour cell. Raises EventError if they contradict each other."""
    if _PLAIN_JOIN.fullmatch(text := f"{day}\n{clock}"):
        return text.replace("\n", " ")
    day, clock = (_from_day_number(it, conventions) for it in (day, _FIRST_DAY.sub("", clock)))
    if is_day_number(day):  # Reading it will name the option that it needs.
        return clock if has_date(clock) else day
    if has_date(clock):
        if not is_clock(day):
            check_same_day(day, clock)
            return day if ":" in day and ":" not in clock else clock
        day, clock = clock, day
    day, clock = _without_midnight(day), _clock_text(clock, conventions)
    if ":" not in day and not (is_number(day) and len(day) > len("20250314")):
        return f"{day} {clock}"
    _check_same_clock(day, clock)
    return day


def is_bare_date(value: object) -> bool:
    return ":" not in str(value) and any(
        it == datetime(it.year, it.month, it.day) for it in possible_times(value)
    )


def check_same_day(day: object, time: object) -> None:
    """Raises RivalDates unless both name one day. A time with an offset may lie a day off."""
    if str(time).startswith(str(day)) or not has_date(day):
        return
    gaps = [
        abs((one.date() - other.date()).days) - bool(one.tzinfo or other.tzinfo)
        for one in possible_times(day)
        for other in possible_times(time)
    ]
    if min(gaps, default=0) > 0:
        remedy = "keep one, or choose with --column time=NAME"
        raise RivalDates(
            "invalid_field", f"time: {quoted(day)} and {quoted(time)} are different days; {remedy}", "time"
        )


def _check_same_clock(day: str, clock: str) -> None:
    for whole, part in zip(possible_times(day), possible_times(f"2000-01-01 {clock}"), strict=False):
        hours_agree = whole.tzinfo is not None or whole.hour == part.hour
        if not hours_agree or (part.minute and (whole.minute - part.minute) % (15 if whole.tzinfo else 60)):
            cause = f"{quoted(day)} and {quoted(clock)} are different times of day"
            raise EventError(
                "invalid_field", f"time: {cause}; keep one, or choose with --column time=NAME", "time"
            )


def _role(name: str) -> str | None:
    return next((field for field, pattern in _ROLES.items() if pattern.search(squeeze(name))), None)


def _whole(value: object) -> str:
    return number[1] if (number := _WHOLE_NUMBER.fullmatch(str(value))) else str(value)


def _date_text(*parts: object) -> str:
    year, month, day = map(_whole, parts)
    if not re.fullmatch(r"\d\d(\d\d)?", year) or any(map(is_null, parts)):
        remedy = "mend them, or name them in that order with --column time=YEAR+MONTH+DAY"
        message = f"time: {listed(parts)} are not a year, a month and a day; {remedy}"
        raise EventError("invalid_field", message, "time")
    if len(year) == 2:
        year = ("20" if year < "69" else "19") + year
    return f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}"


def _from_day_number(cell: str, conventions: Conventions) -> str:
    if conventions.day_numbers and is_day_number(cell):
        return read_time(cell, conventions).isoformat()
    return cell


def _without_midnight(day: str) -> str:
    """A date is often exported as its midnight, also in seconds since 1970."""
    if day.isdigit() and (times := possible_times(day)) and times[0].isoformat().endswith("T00:00:00+00:00"):
        return times[0].date().isoformat()
    return _MIDNIGHT.sub("", day)


def _clock_text(clock: str, conventions: Conventions) -> str:
    if conventions.day_numbers and _FRACTION.fullmatch(clock):
        return str(timedelta(seconds=min(round(float(clock.replace(",", ".")) * 86_400), 86_399)))
    if number := _WHOLE_NUMBER.fullmatch(clock):
        if number[1] == "24" and conventions.clock_digits is None:
            message = (
                "time: the hour 24 could be 00:24 or the day's end; write 00:24 or 24:00, or pass --hhmm"
            )
            raise EventError("invalid_field", message, "time")
        return number[1].zfill(max(conventions.clock_digits or 0, len(number[1]) + len(number[1]) % 2))
    slot = slot_in(tidy_time(clock)) if conventions.slots is None else None
    return slot.start if slot and slot.is_likely else clock
