"""Each offer's places, day by day, and every rule that compares those taken with those leased.

1. A stay fits only where each of its days has room. So `taken` never exceeds `room`.
2. Whatever is within `room` can be leased when its day comes. It leaves out any lease that, even at the
   shortest length, would run on into days on which held leases or a ceiling leave no slot for it.
3. A lease is ordered on the day on which it is first needed, and not before.
4. Where no capacity is given, one lease gives UNLIMITED places. That is the paper's problem.

The rules are helpers, so kernels and plain Python call the same ones.
"""

from typing import NamedTuple

from leasestream.inventory.market import UNLIMITED, Counts, Ints
from leasestream.kernels import LeanKernel, helper


class Calendar(NamedTuple):
    """Places by [days from today, service, facility]."""

    #: Those that its leases give.
    leased: Counts
    #: Those that clients have been promised.
    taken: Counts
    #: The most that may be promised, counting the leases that could still be bought.
    room: Counts
    #: Those of one lease, by [service, facility].
    capacity: Ints


class Stay(NamedTuple):
    """`size` places of one service on each of `days` days, of which the first is `lead` days from today."""

    service: int
    lead: int
    days: int
    size: int


@helper
def fits(calendar: Calendar, stay: Stay, f: int) -> bool:
    """Whether facility `f` has room for the stay on each of its days."""
    for day in range(stay.lead, stay.lead + stay.days):
        if calendar.taken[day, stay.service, f] + stay.size > calendar.room[day, stay.service, f]:
            return False
    return True


@helper
def take(calendar: Calendar, stay: Stay, f: int, sign: int) -> None:
    """Promises the stay its places at facility `f`, or with a `sign` of -1 frees them."""
    for day in range(stay.lead, stay.lead + stay.days):
        calendar.taken[day, stay.service, f] += sign * stay.size


@LeanKernel
def add_leased(calendar: Calendar, s: int, f: int, first: int, end: int) -> None:
    """Adds one lease's places, on those of its days that the calendar shows."""
    for day in range(first, min(end, len(calendar.leased))):
        leased = min(UNLIMITED, calendar.capacity[s, f] + calendar.leased[day, s, f])
        calendar.leased[day, s, f], calendar.room[day, s, f] = leased, max(leased, calendar.room[day, s, f])


@helper
def is_leased(calendar: Calendar, day: int, s: int, f: int) -> bool:
    return bool(calendar.leased[day, s, f] > 0)


@helper
def will_be_leased(calendar: Calendar, stay: Stay, f: int) -> bool:
    """Whether the offer has a lease on the stay's first day, or must have one by then for other stays."""
    s, day = stay.service, stay.lead
    return is_leased(calendar, day, s, f) or (not is_due(stay) and calendar.taken[day, s, f] > 0)


@helper
def leased_free(calendar: Calendar, day: int, s: int, f: int) -> int:
    """The leased places that nobody has taken. It is below 0 while leases are still to be bought."""
    return int(calendar.leased[day, s, f]) - int(calendar.taken[day, s, f])


@helper
def is_due(stay: Stay) -> bool:
    """Whether a lease that the stay lacks must be ordered now."""
    return bool(stay.lead == 0)


@helper
def needs_lease(calendar: Calendar, stay: Stay, f: int) -> bool:
    """Whether a lease must be ordered now for the stay to be at facility `f`."""
    return is_due(stay) and leased_free(calendar, stay.lead, stay.service, f) < stay.size


@helper
def needs_first_lease(calendar: Calendar, stay: Stay, f: int) -> bool:
    """As `needs_lease`, where the offer has no lease at all."""
    return is_due(stay) and not is_leased(calendar, stay.lead, stay.service, f)


@helper
def leases_added(calendar: Calendar, stay: Stay, f: int, length: int) -> int:
    """How many leases of this length the stay adds to those that exist, or that other stays need anyway."""
    s, leases, day = stay.service, 0, stay.lead
    while day < stay.lead + stay.days:
        spare, capacity = leased_free(calendar, day, s, f), calendar.capacity[s, f]
        lacking = stay.size - (spare if spare >= 0 else spare % capacity)
        leases += max(0, -(-lacking // capacity))
        day += length if lacking > 0 else 1
    return leases
