"""A supplier refuses a lease, or ends it early."""

from leasestream.engine.days import iso, ordinal
from leasestream.engine.leases import HISTORY_DAYS, EarlyEnd, LeaseEntry
from leasestream.engine.region_state import RegionState
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.model.events import LeaseEnd


def lease_to_end(state: RegionState, event: LeaseEnd, day: int) -> LeaseEntry | None:
    """The lease that the event ends, as things will stand on `day`. None for a repeat. Raises EventError."""
    region, _, number = event.lease.rpartition(":")
    is_own = region == state.ledger.region and number.isascii() and number.isdigit()
    if (lease := state.leases.find(int(number), day) if is_own else None) is None:
        raise EventError(
            "unknown_lease",
            f"lease: {event.lease!r} is not a lease that this region bought and that ran in the last "
            f"{HISTORY_DAYS} days; give the id of its decision. A held lease ends by a catalog change",
            "lease",
        )
    if event.refund > lease.cost:
        message = f"refund: {event.refund:,} is more than the lease's price, {lease.cost:,}"
        raise EventError("invalid_field", message, "refund")
    if lease.ended is None:
        return lease
    asked = event.end.toordinal() if event.end else 0
    if lease.ended.refund != event.refund or min(asked, lease.planned_last_day) > lease.last_day:
        message = (
            f"lease: {event.lease!r} has been ended already, after {lease.end}, and can be ended only once"
        )
        raise EventError("already_ended", message, "lease")
    return None


def end_lease(state: RegionState, lease: LeaseEntry, event: LeaseEnd) -> Record:
    """Ends the lease, and returns the answer. A closed day stays as it was, so it covers at least those."""
    yesterday, planned = state.ledger.day - 1, lease.last_day
    last = min(
        planned, max(yesterday, event.end.toordinal() if event.end else yesterday, ordinal(lease.start) - 1)
    )
    how = EarlyEnd(iso(planned), event.refund, None)
    lease.end_on(last, how)
    if not event.replace and last < planned:
        how.ceiling = state.leases.most_at_once(lease.facility, lease.service, last + 1, planned)
    state.leases.save(lease)
    return state.ledger.lease_ended(lease, event.refund)
