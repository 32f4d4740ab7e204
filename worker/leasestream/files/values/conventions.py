"""How a file writes its dates and numbers."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

#: For each way of counting days, by the year in which it starts: its day 0.
DAY_ZERO = {1900: datetime(1899, 12, 30), 1904: datetime(1904, 1, 1), 1970: datetime(1970, 1, 1)}


@dataclass(frozen=True, slots=True)
class Conventions:
    """A file's conventions, each None where neither an option nor the file has resolved it."""

    day_first: bool | None = None
    decimal_mark: str | None = None
    #: The zone of times with no offset, if it is not their region's.
    timezone: tzinfo | None = None
    #: Whether a time is taken as written, without its offset.
    local_times: bool = False
    #: A key of `DAY_ZERO`, if dates may be numbers of days.
    day_numbers: int | None = None
    #: Whether `09:00-10:00` is a slot, and not a time with an offset.
    slots: bool | None = None
    #: The digits that a whole number in an hour cell stands for: 2 is HH, 4 is HHMM and 6 is HHMMSS.
    clock_digits: int | None = None


NO_CONVENTIONS = Conventions()
