"""Answers a cancellation, and frees what is left of its stay."""

from leasestream.engine.bookings import Booking
from leasestream.engine.desk import Desk
from leasestream.model.bill import exact_sum
from leasestream.model.decisions import Record
from leasestream.policies.base import Cancelled


def cancel(desk: Desk, client: str, instant: float, late: bool, out: list[Record]) -> None:
    bookings, ledger = desk.books.bookings, desk.books.ledger
    has_stays = desk.market.catalog.stays
    booking, days, refund = bookings.find(client, ledger.day), 0, 0.0
    if booking is None:
        if has_stays:  # It may have overtaken its booking.
            early = Booking(client, ledger.seq + 1, None, instant, 0, cancelled_at=instant)
            bookings.add(early, ledger.day)
    elif booking.cancelled_at is not None:
        booking.cancelled_at = max(booking.cancelled_at, instant)
        bookings.save(booking)
    elif (has_stays or booking.last > ledger.day) and not _is_for_an_earlier_booking(booking, instant):
        booking.cancelled_at = instant
        days, refund = _free(desk, booking)
        bookings.save(booking)
    out.append(ledger.cancellation(client, days, refund, late))


def _free(desk: Desk, booking: Booking) -> tuple[int, float]:
    """The number of days freed, and the refund."""
    tomorrow = desk.books.ledger.day + 1
    market, first = desk.market, max(booking.first, tomorrow)
    if booking.last < tomorrow:
        return 0, 0.0
    freed = [
        (offer, max(place.first, tomorrow), place.last)
        for place in booking.places
        if place.last >= tomorrow and (offer := market.offer(place.facility, place.service))
    ]
    refund = exact_sum(booking.paid.values()) if booking.first >= tomorrow else 0.0
    for place in booking.places:
        desk.free(place, tomorrow)
    services = [market.services.exact[name] for name in booking.services if name in market.services.exact]
    note = booking.note if booking.number > desk.books.changed_at else None
    desk.policy.note_cancellation(Cancelled(services, booking.first, booking.last, freed, refund, note))
    days = booking.last + 1 - first if freed else 0
    booking.drop_days_from(first)
    return days, refund


def _is_for_an_earlier_booking(booking: Booking, instant: float) -> bool:
    """A cancellation that is sent twice must not cancel the booking that was made in between."""
    return booking.earlier is not None and instant <= booking.earlier[1] < booking.made_at
