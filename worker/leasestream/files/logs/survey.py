"""Resolves how a whole table or array writes its dates and numbers."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from typing import Any

from leasestream.files.logs.bookings.rows import without_check_in
from leasestream.files.logs.options import ReadOptions
from leasestream.files.values.cells import Cell, is_null
from leasestream.files.values.clocks import slot_in
from leasestream.files.values.conventions import Conventions
from leasestream.files.values.coordinates import ON_A_GRID, is_on_a_grid, written_coordinates
from leasestream.files.values.fields import BOOKING_DATES
from leasestream.files.values.numbers import DecimalMark
from leasestream.files.values.time_parts import TIME_FIELDS, RivalDates, written_time
from leasestream.files.values.times import DateOrder
from leasestream.files.wording import Note, listed, quoted
from leasestream.model.errors import EventError, LeasestreamError

_IN_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?! ?[-+a-z])", re.IGNORECASE)
_PACKED_HOUR = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])")
_PACKED_CLOCK = re.compile(r"([01]?\d|2[0-4])[0-5]\d([0-5]\d)?")
_TWO_CLOCKS = re.compile(r"(?:^|[ T])(\d\d?:?\d\d[-+]\d\d?:?\d\d)$")


class Survey:
    """Infers `conventions` from the rows that it is given to `see`. `titles` has each field's header."""

    def __init__(self, options: ReadOptions, titles: Mapping[str, str], reads_stays: bool) -> None:
        self._given = options.conventions
        self._lenient = replace(self._given, clock_digits=2)
        self._titles = titles
        self._dates = BOOKING_DATES if reads_stays else ()
        self._order, self._mark = DateOrder(), DecimalMark()
        self._packed_hours: set[bool] = set()
        #: Whether a value was surely a slot, or surely a time with an offset.
        self._slots: set[bool] = set()
        self._clock_digits = 2
        self._line_of_hour_24: int | None = None
        self._on_a_grid: set[bool] = set()

    @property
    def shows_date_order(self) -> bool:
        return self._order.has_evidence

    def see(self, fields: Mapping[str, Any], line: int) -> None:
        """Raises LeasestreamError if two columns that would make up the time name different days."""
        self._see_time(fields, line)
        for field in self._dates:
            self._order.see(fields.get(field), line)
        if False not in self._on_a_grid and not (is_null(fields.get("lat")) or is_null(fields.get("lon"))):
            with suppress(EventError):
                if (pair := written_coordinates(fields)) not in ((0, 0), ("0", "0")):  # A placeholder.
                    self._on_a_grid.add(all(map(is_on_a_grid, pair)))

    def see_numbers(self, amounts: Iterable[Cell], degrees: Iterable[Cell], line: int) -> None:
        for cell in amounts:
            self._mark.see(cell, line)
        for cell in degrees:
            self._mark.see_degrees(cell)

    def _see_time(self, fields: Mapping[str, Any], line: int) -> None:
        try:
            time = written_time(without_check_in(fields), self._lenient)
        except RivalDates:
            day, other = (
                quoted(self._titles.get(it, it)) for it in ("date", "time" if "time" in fields else "hour")
            )
            raise LeasestreamError(
                f"the columns {day}, {other} could each be the time, and name different days on line {line}; "
                "choose with --column time=NAME"
            ) from None
        except EventError:
            return
        self._order.see(time, line)
        if isinstance(time, str) and time.isdigit():
            self._packed_hours.add(bool(_PACKED_HOUR.fullmatch(time)))
        clock = fields.get("hour", fields.get("time"))
        if (
            clock is not time
            and "minute" not in fields
            and (digits := str(clock).removesuffix(".0")).isdigit()
        ):
            if _PACKED_CLOCK.fullmatch(digits):
                self._clock_digits = max(self._clock_digits, len(digits) + len(digits) % 2)
            elif digits == "24":
                self._line_of_hour_24 = self._line_of_hour_24 or line
        elif isinstance(clock := clock or time, str) and (two := _TWO_CLOCKS.search(clock)):
            slot = None if two[0].startswith("T") and two[1].endswith("-00:00") else slot_in(two[1])
            if slot is None or not slot.is_likely:
                self._slots.add(False)
            elif not slot.may_be_offset:
                self._slots.add(True)

    def conventions(self, separator: str | None, note: Note) -> Conventions:
        """The file's conventions. Raises LeasestreamError for what it leaves in doubt."""
        if self._packed_hours == {True}:
            raise LeasestreamError(
                "its times read as YYYYMMDDHH, and also as seconds since 1970; add 00 to each for the "
                "minutes, or 000 for milliseconds"
            )
        if self._on_a_grid == {True}:
            titles = listed(dict.fromkeys(self._titles.get(it, it) for it in ("lat", "lon")))
            raise LeasestreamError(f"the coordinates in {titles} look {ON_A_GRID}")
        given, zone = self._given, self._given.timezone
        in_utc = [
            title for field, title in self._titles.items() if field in TIME_FIELDS and _IN_UTC.search(title)
        ]
        if zone is None and in_utc and not given.local_times and "zone" not in self._titles:
            note(f"times with no offset were read as UTC, as the header {quoted(in_utc[0])} says")
            zone = UTC
        digits = max(self._clock_digits, given.clock_digits or 0)
        if digits == 2 and self._line_of_hour_24:
            note(
                f"the hour 24 on line {self._line_of_hour_24} was read as the next day's start; for 00:24, "
                "pass --hhmm"
            )
        remedy = "pass --decimal-comma or --decimal-point"
        return replace(
            given,
            day_first=self._order.resolve() if given.day_first is None else given.day_first,
            decimal_mark=self._mark.resolve(separator, remedy, given.decimal_mark),
            timezone=zone,
            slots=next(iter(self._slots)) if given.slots is None and len(self._slots) == 1 else given.slots,
            clock_digits=digits,
        )
