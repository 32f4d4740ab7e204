"""The time of day, with its offset or zone.

`09:00-10:00` is a slot to a receptionist, and nine o'clock in Hawaii to a program. A slot counts from its
start. Where nothing shows which is meant, it is refused.
"""

import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from leasestream.files.values.conventions import Conventions

_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:h.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?|h)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?"
    r"(?(sign)(?: \([a-z ]+\))?)",
    re.ASCII,
)
_PACKED_CLOCK = re.compile(r"\A(\d\d)(\d\d)(\d\d)?(?![\d:])")
_NAMED_ZONE = re.compile(r"(.+?)(?: [\[(]?|[\[(])([a-z]+(?:/[\w+-]+)+|[a-z]{2,5})[\])]?", re.ASCII)
_HALF = r"(?: ?[ap]\.?m\.?)"
_SLOT_END = rf"\d\d?(?:[:h.]?\d\d(?::\d\d)?|h)?{_HALF}?"
_SLOT = re.compile(rf"({_SLOT_END})(?:[-\u2013\u2014]| [-\u2013\u2014] | to )({_SLOT_END})( [a-z].*)?")
_LONGEST = 80

_DAY, _HALF_A_DAY = timedelta(days=1), timedelta(hours=12)
#: No zone lies beyond these.
_LEAST_OFFSET, _GREATEST_OFFSET = timedelta(hours=-12), timedelta(hours=14)
#: West of Greenwich, only Newfoundland is off the whole hours.
_WESTERN_OFFSET = re.compile(r"(0[1-9]|1[0-2]):?00|0[23]:?30")


class NoClock(ValueError):
    """The text is no time of day at all."""


class TimeRange(NamedTuple):
    start: str
    #: Negative for one that runs past midnight.
    length: timedelta
    may_be_offset: bool

    @property
    def is_likely(self) -> bool:
        return not self.may_be_offset or timedelta() < self.length % _DAY <= _HALF_A_DAY


def tidy_time(text: str) -> str:
    """Puts a time in the form that the patterns for dates and clocks expect."""
    return " ".join(unicodedata.normalize("NFKC", text).lower().split()) if len(text) <= _LONGEST else ""


def is_clock(value: object) -> bool:
    """Whether the value is a time of day, or a slot, with no date."""
    text = tidy_time(value) if isinstance(value, str) else ""
    return bool(re.search("[:hm]", text) and (_CLOCK.fullmatch(text) or slot_in(text)))


def slot_in(clock: str) -> TimeRange | None:
    """Finds a range of times, whose ends are written alike, unlike those of `13:20:00-05:00`."""
    if not (ends := _SLOT.fullmatch(clock)):
        return None
    start, end = ends[1], ends[2]
    first, last = _parts(start), _parts(end)
    if not (first and last):
        return None
    if not last["half"] and not (first["minute"] and last["minute"] and start.count(":") == end.count(":")):
        return None
    try:
        length = _since_midnight(last) - _since_midnight(first)
    except ValueError:
        return None
    if last["half"] == "p" and not first["half"] and length > _HALF_A_DAY:  # As in 2-3pm.
        start, length = f"{start} pm", length - _HALF_A_DAY
    may_be_offset = clock.startswith(f"{start}-") and bool(_WESTERN_OFFSET.fullmatch(end))
    return TimeRange(start + (ends[3] or ""), length, may_be_offset)


def at_clock(midnight: datetime, clock: str, conventions: Conventions, is_iso: bool) -> datetime:
    """Raises ValueError with what is wrong, worded to follow the value. `is_iso` is for a `T` before it."""
    if (slot := slot_in(clock)) and _is_meant_as_slot(slot, conventions.slots, is_iso):
        clock = slot.start
    parts, zone = _parts(clock), None
    if parts is None and (named := _NAMED_ZONE.fullmatch(clock)):
        parts, zone = _parts(named[1]), named[2]
    if parts is None or (parts["sign"] and not parts["minute"]):  # 09-17 is a span of hours.
        raise NoClock
    try:
        moment = (midnight + _since_midnight(parts)).replace(tzinfo=_offset(parts))
    except (ValueError, OverflowError):
        raise ValueError("names a time of day that no clock shows") from None
    if not _LEAST_OFFSET <= (moment.utcoffset() or timedelta()) <= _GREATEST_OFFSET:
        raise ValueError(
            "has an offset that no zone has; if it is a slot, pass --slots or write only its start"
        )
    return moment if zone is None or moment.tzinfo else _in_zone(moment, zone, conventions)


def _is_meant_as_slot(slot: TimeRange, slots: bool | None, is_iso: bool) -> bool:
    if slots is not None or is_iso:
        return bool(slots)
    if slot.may_be_offset and slot.length > timedelta():
        raise ValueError(
            "could be a slot, or a time with an offset; pass --slots or --offsets, or write only the slot's "
            "start, or a T before the time"
        )
    return not slot.may_be_offset


def _parts(clock: str) -> re.Match[str] | None:
    return _CLOCK.fullmatch(_PACKED_CLOCK.sub(lambda it: ":".join(filter(None, it.groups())), clock))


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


def _in_zone(moment: datetime, name: str, conventions: Conventions) -> datetime:
    """A short name such as EDT is certain only in a known zone, where it also tells a repeated hour apart."""
    if "/" in name:
        if name not in _zones():
            raise ValueError("names an unknown time zone; use one such as Europe/Paris")
        return moment.replace(tzinfo=ZoneInfo(_zones()[name]))
    if conventions.local_times:
        return moment
    if conventions.timezone is None:
        raise ValueError(
            "ends in a zone's short name, and several zones share those; pass --timezone to say whose it is, "
            "or write an offset such as -05:00"
        )
    for second_time in (0, 1):
        local = moment.replace(tzinfo=conventions.timezone, fold=second_time)
        short = (local.tzname() or "").lower()
        if name in (short, re.sub("^(.)[sd]t$", r"\1t", short)):
            return local
    raise ValueError(
        f"has a zone's short name that {conventions.timezone} does not use on that day; check --timezone, or "
        "pass --local-times to ignore it"
    )


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones()}
