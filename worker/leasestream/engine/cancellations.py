"""Answers a cancellation, and frees what is left of its stay."""

from leasestream.engine.allocator import Allocator
from leasestream.engine.bookings import Booking
from leasestream.engine.seen_ids import WINDOW_DAYS
from leasestream.engine.steps import Step
from leasestream.model.bill import exact_sum
from leasestream.model.events import Cancellation
from leasestream.policies.base import Cancelled


def cancel(allocator: Allocator, event: Cancellation, instant: float, late: bool, step: Step) -> None:
    state, has_stays = allocator.state, allocator.market.catalog.stays
    ledger, days, refund = state.ledger, 0, 0.0
    if (booking := state.bookings.find(event.id, ledger.day)) is None:  # It may have overtaken its booking.
        booking = Booking(event.id, "awaited" if has_stays else "cancelled", instant)
        booking.until = ledger.day + WINDOW_DAYS - 1
    elif (first_answer := booking.find_answer(state.fingerprints.candidates(event))) is not None:
        step.repeats = first_answer
        step.decisions.append(ledger.cancellation(event.id, 0, 0.0, late) | {"repeat": True})
        return
    is_stale = _is_for_an_earlier_booking(booking, instant)
    if booking.status in ("awaited", "cancelled"):
        booking.cancelled_at = instant if booking.cancelled_at is None else max(booking.cancelled_at, instant)
    elif (has_stays or booking.last > ledger.day) and not is_stale:
        booking.status, booking.cancelled_at = "cancelled", instant
        days, refund = _free(allocator, booking)
    answer = ledger.cancellation(event.id, days, refund, late)
    step.decisions.append(answer | {"repeat": True} if is_stale else answer)
    state.bookings.add_event(booking, state.fingerprints.of(event, instant), ledger.seq)


def _free(allocator: Allocator, booking: Booking) -> tuple[int, float]:
    """Frees the booking's days after today. Returns their number, and the refund."""
    market, tomorrow = allocator.market, allocator.state.ledger.day + 1
    if booking.last < tomorrow:
        return 0, 0.0
    freed = [
        (offer, max(held.first, tomorrow), held.last, held.size)
        for held in booking.allocations
        if held.last >= tomorrow and (offer := market.offer(held.facility, held.service))
    ]
    refund = exact_sum(booking.paid.values()) if booking.first >= tomorrow else 0.0
    for held in booking.allocations:
        allocator.free(held, tomorrow)
    sizes = {
        market.services.exact[name]: size
        for name, size in booking.sizes.items()
        if name in market.services.exact
    }
    note = booking.note if booking.number > allocator.state.changed_at else None
    allocator.policy.observe(Cancelled(sizes, booking.first, booking.last, freed, refund, note))
    first = max(booking.first, tomorrow)
    days = booking.last + 1 - first if freed else 0
    booking.drop_days_from(first)
    return days, refund


def _is_for_an_earlier_booking(booking: Booking, instant: float) -> bool:
    """Whether a cancellation is no later than one that came before the booking was made."""
    if booking.status in ("awaited", "cancelled") or booking.cancelled_at is None:
        return False
    return instant <= booking.cancelled_at < booking.made_at
