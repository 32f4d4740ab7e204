"""Which days an arrival asks for."""

from datetime import datetime

from leasestream.engine.days import LocalTime, iso
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival
from leasestream.model.limits import MAX_LEAD_DAYS, MAX_STAY_DAYS


def days_asked(arrival: Arrival, local_time: LocalTime, open_day: int) -> tuple[int, int]:
    """The first and the last day of an arrival's stay. Raises EventError for a dead letter.

    Days before the open day are dropped, so the last is the earlier if the stay is over.
    """
    start, days = arrival.start, 1 if arrival.days is None else arrival.days
    if isinstance(start, str):
        raise EventError("invalid_field", f"start: {start!r} is not a date; write it as 2025-06-02", "start")
    if isinstance(days, str) or not 1 <= days <= MAX_STAY_DAYS:
        message = f"days: {days!r} is not a whole number of days from 1 to {MAX_STAY_DAYS}"
        raise EventError("invalid_field", message, "days")
    if start is None:
        return open_day, open_day + days - 1
    first = local_time.day_of(start) if isinstance(start, datetime) else start.toordinal()
    if first - open_day > MAX_LEAD_DAYS:
        raise EventError(
            "invalid_field",
            f"start: {start} is {first - open_day:,} days after the open day, {iso(open_day)}, and the "
            f"limit is {MAX_LEAD_DAYS:,}; correct the year, or send it nearer the time",
            "start",
        )
    return max(first, open_day), first + days - 1
