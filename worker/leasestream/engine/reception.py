"""Answers arrivals and cancellations, each exactly once."""

from typing import NamedTuple

from leasestream.engine.bookings import Booking
from leasestream.engine.days import LocalTime, iso
from leasestream.engine.desk import Desk
from leasestream.engine.repeats import fingerprint
from leasestream.engine.requests import CANCELLED, Refusal, Request, stay_over
from leasestream.engine.stays import Stay, stay_of
from leasestream.model.bill import exact_sum
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Cancellation
from leasestream.model.names import fold
from leasestream.policies.base import Cancelled


class Admitted(NamedTuple):
    """An arrival that is to be answered. Without stays, it has no `stay` but its day."""

    request: Request
    content: int
    stay: Stay | None
    refusal: Refusal | None


class Reception:
    def __init__(self, desk: Desk, local_time: LocalTime) -> None:
        self._desk = desk
        self._books = desk.books
        self._local_time = local_time
        catalog = desk.market.catalog
        self._has_stays, self._has_places = catalog.stays, bool(catalog.places)

    def admit(self, arrival: Arrival, instant: float, day: int) -> Admitted | None:
        """As things will stand on `day`. None for a repeat, which is counted. Raises EventError."""
        books, request = self._books, self._desk.requests[tuple(arrival.services)]
        refusal, stay, details = request.refusal, None, request.key
        if self._has_stays:
            stay = stay_of(arrival, self._local_time, day)
            refusal = refusal or (stay_over(stay.last, day) if stay.days < 1 else None)
            if arrival.start is not None or arrival.days not in (None, 1):
                details += f"{arrival.start}+{arrival.days or 1}".encode()
        if self._has_places and isinstance(place := self._desk.locator.whereabouts(arrival), str):
            details += fold(place).encode(errors="replace")
        content = fingerprint(arrival, instant, details)
        earlier = books.seen.find(arrival.id, day)
        is_repeat, is_taken = earlier == content, earlier is not None
        if books.bookings.by_id and not is_taken:
            is_repeat, is_taken, is_cancelled = books.bookings.standing(arrival.id, content, instant, day)
            refusal = CANCELLED if is_cancelled else refusal
        if is_repeat:
            books.ledger.counts.repeated += 1
            return None
        if is_taken:
            advice = ", or cancel the other first" if self._has_stays else ""
            message = (
                f"id {arrival.id!r} was used for a different arrival; give this one an id of its own{advice}"
            )
            raise EventError("id_reused", message, "id")
        return Admitted(request, content, stay, refusal)

    def answer(
        self,
        arrival: Arrival,
        admitted: Admitted,
        instant: float,
        time_of_day: float,
        late: bool,
        out: list[Record],
    ) -> None:
        desk, ledger = self._desk, self._books.ledger
        client, (request, content, stay, refusal) = desk.client, admitted
        client.need, client.time_of_day, client.is_new = request.need, time_of_day, True
        client.lead, client.days = (stay.first - ledger.day, stay.days) if stay else (0, 1)
        whereabouts = desk.locator.whereabouts(arrival)
        refusal = refusal or desk.measure(whereabouts)
        booking = None
        if desk.counts_places:
            booking = Booking(arrival.id, 0, content, instant, 0)
        else:
            self._books.seen.today[arrival.id] = content
        if refusal is None:
            assignments = desk.place(arrival.id, booking, out)
            answer = ledger.connection(arrival.id, assignments, late)
            self._annotate(answer, arrival, stay)
        elif refusal.reason == "full":
            cost = exact_sum([desk.market.catalog.refusal_cost] * client.days)
            desk.policy.note_refusal(client, cost)
            answer = ledger.rejection(arrival.id, refusal, late, cost)
        else:
            answer = ledger.rejection(arrival.id, refusal, late)
        out.append(answer)
        if booking:
            booking.number = ledger.seq
            if refusal is None or refusal.reason == "full":
                booking.first, booking.last = stay or (ledger.day, ledger.day)
                booking.services = [desk.market.services[s] for s in request.services]
                booking.whereabouts, booking.note, client.note = whereabouts, client.note, []
                booking.paid = {it["facility"]: it["cost"] for it in answer.get("assignments", ())}
            elif refusal is CANCELLED:
                booking.cancelled_at = self._books.bookings.by_id[arrival.id].cancelled_at
            self._books.bookings.add(booking, ledger.day)

    def _annotate(self, connection: Record, arrival: Arrival, stay: Stay | None) -> None:
        if stay:
            connection["start"], connection["end"] = iso(stay.first), iso(stay.last)
        if arrival.costs is not None and (strangers := self._desk.locator.strangers):
            connection["unknown_facility"] = strangers[0]
        if not stay and (arrival.start is not None or arrival.days is not None):
            connection["stay_ignored"] = True

    def cancel(self, event: Cancellation, instant: float, late: bool, out: list[Record]) -> None:
        bookings, ledger = self._books.bookings, self._books.ledger
        booking, days, refund = bookings.find(event.id, ledger.day), 0, 0.0
        if booking is None:
            if self._has_stays:  # It may have overtaken its booking.
                early = Booking(event.id, ledger.seq + 1, None, instant, 0, cancelled_at=instant)
                bookings.add(early, ledger.day)
        elif booking.cancelled_at is not None:
            booking.cancelled_at = max(booking.cancelled_at, instant)
            bookings.save(booking)
        elif (self._has_stays or booking.last > ledger.day) and not _is_for_an_earlier_booking(
            booking, instant
        ):
            booking.cancelled_at = instant
            days, refund = self._free(booking)
            bookings.save(booking)
        out.append(ledger.cancellation(event.id, days, refund, late))

    def _free(self, booking: Booking) -> tuple[int, float]:
        """The number of days freed, and the refund."""
        desk, tomorrow = self._desk, self._books.ledger.day + 1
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
        note = booking.note if booking.number > self._books.changed_at else None
        desk.policy.note_cancellation(Cancelled(services, booking.first, booking.last, freed, refund, note))
        days = booking.last + 1 - first if freed else 0
        booking.drop_days_from(first)
        return days, refund


def _is_for_an_earlier_booking(booking: Booking, instant: float) -> bool:
    """A cancellation that is sent twice must not cancel the booking that was made in between."""
    return booking.earlier is not None and instant <= booking.earlier[1] < booking.made_at
