"""Answers arrivals, each exactly once."""

from collections.abc import Callable
from functools import partial

from leasestream.engine.bookings import Booking, Whereabouts
from leasestream.engine.cancellations import cancel
from leasestream.engine.days import LocalTime, iso
from leasestream.engine.desk import Desk
from leasestream.engine.repeats import fingerprint
from leasestream.engine.requests import CANCELLED, Refusal, Request, stay_over
from leasestream.engine.stays import Stay, stay_of
from leasestream.engine.visits import Visit
from leasestream.model.bill import exact_sum
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival
from leasestream.model.names import fold
from leasestream.policies.reach import Quote
from leasestream.policies.runs import Run

#: A run has at most this many clients, and this many costs.
_MOST_CLIENTS, _MOST_COSTS = 256, 2**16

#: An arrival's fingerprint, what it asks for, where it is, and why it will be rejected. Without stays, it has
#: no stay but its day. A plain tuple is several times quicker to make than one with names.
Admitted = tuple[int, Request, Whereabouts | Refusal, Stay | None, Refusal | None]


class Reception:
    """Arrivals wait here to be answered as a run. `settle` comes before all else that the region does."""

    def __init__(self, desk: Desk, local_time: LocalTime) -> None:
        self._desk = desk
        self._books = desk.books
        self._local_time = local_time
        catalog = desk.market.catalog
        self._has_stays, self._has_places = catalog.stays, bool(catalog.places)
        self._waiting: list[Visit] = []
        #: Each has its turn after so many of those arrivals.
        self._cancellations: list[tuple[int, Callable[[], None]]] = []
        #: The ids of both.
        self._ids: set[str] = set()
        self._most_waiting = min(_MOST_CLIENTS, _MOST_COSTS // max(1, len(desk.market.facilities)))

    def admit(self, arrival: Arrival, instant: float, day: int) -> Admitted | None:
        """As things will stand on `day`. None for a repeat, which is counted. Raises EventError."""
        books, name, request = self._books, arrival.id, self._desk.requests[tuple(arrival.services)]
        refusal, stay, details = request.refusal, None, request.key
        if name in self._ids:
            self.settle()
        if self._has_stays:
            stay = first, last = stay_of(arrival, self._local_time, day)
            refusal = refusal or (stay_over(last, day) if last < first else None)
            if (start := arrival.start) is not None or arrival.days not in (None, 1):
                details += f"{start!s}+{arrival.days or 1}".encode()
        whereabouts = self._desk.locator.whereabouts(arrival)
        if self._has_places and isinstance(whereabouts, str):
            details += fold(whereabouts).encode(errors="replace")
        content = fingerprint(arrival, instant, details)
        earlier = books.seen.find(name, day)
        is_repeat, is_taken = earlier == content, earlier is not None
        if name in books.bookings.latest and not is_taken:
            is_repeat, is_taken, is_cancelled = books.bookings.standing(name, content, instant, day)
            refusal = CANCELLED if is_cancelled else refusal
        if is_repeat:
            books.ledger.counts.repeated += 1
            return None
        if is_taken:
            advice = ", or cancel the other first" if self._has_stays else ""
            message = f"id {name!r} was used for a different arrival; give this one an id of its own{advice}"
            raise EventError("id_reused", message, "id")
        return content, request, whereabouts, stay, refusal

    def queue(
        self,
        arrival: Arrival,
        admitted: Admitted,
        instant: float,
        time_of_day: float,
        late: bool,
        out: list[Record],
    ) -> None:
        """Its decisions are in `out` after the next `settle`, if not before."""
        desk, name, today = self._desk, arrival.id, self._books.ledger.day
        content, request, whereabouts, stay, refusal = admitted
        booking = None
        if desk.counts_places:
            booking = Booking(name, 0, content, instant, 0)
        else:
            self._books.seen.add(name, content)
        if isinstance(location := refusal or desk.locator.locate(whereabouts), Refusal):
            self.settle()
            return self._reject_unseen(name, location, late, booking, out)
        first, last = stay or (today, today)
        remarks: Record | None = {"start": iso(first), "end": iso(last)} if stay else None
        if isinstance(location, Quote) and location.stranger and arrival.costs is not None:
            remarks = (remarks or {}) | {"unknown_facility": location.stranger}
        if not stay and (arrival.start is not None or arrival.days is not None):
            remarks = (remarks or {}) | {"stay_ignored": True}
        if booking and not isinstance(whereabouts, Refusal):
            booking.whereabouts = whereabouts
        lead, days = first - today, last + 1 - first
        self._waiting.append(
            Visit(name, request, location, lead, days, out, booking, time_of_day, late, remarks)
        )
        self._ids.add(name)
        if len(self._waiting) >= self._most_waiting:
            self.settle()

    def queue_cancellation(self, name: str, instant: float, late: bool, out: list[Record]) -> None:
        take_cancellation = partial(cancel, self._desk, name, instant, late, out)
        if self._waiting:
            self._cancellations.append((len(self._waiting), take_cancellation))
            self._ids.add(name)
        else:
            take_cancellation()

    def settle(self) -> None:
        """Answers those who wait."""
        if not self._waiting:
            return
        visits, cancellations = self._waiting, self._cancellations
        self._waiting, self._cancellations, self._ids = [], [], set()
        run, first = self._desk.run_of(visits), 0
        for end, take_cancellation in cancellations:
            self._answer(run, first, end, visits)
            take_cancellation()
            first = end
        self._answer(run, first, len(visits), visits)

    def _answer(self, run: Run, first: int, end: int, visits: list[Visit]) -> None:
        while first < end:
            if refusal := self._desk.lack_of_room(run, first, visits[first]):
                self._reject(run, first, visits[first], refusal)
                first += 1
            else:
                first = self._connect(run, first, end, visits)

    def _connect(self, run: Run, first: int, end: int, visits: list[Visit]) -> int:
        """Connects client `first` and any more before `end`, and returns the next."""
        desk, connection = self._desk, self._books.ledger.connection
        for n, assignments in enumerate(desk.place(run, first, end, visits), first):
            visit = visits[n]
            answer = connection(visit.id, assignments, desk.cost_per_km(visit), visit.is_late)
            if visit.remarks:
                answer |= visit.remarks
            visit.out.append(answer)
            if visit.booking:
                self._keep_stay(visit.booking, visit, n - first, assignments)
        return n + 1

    def _reject_unseen(
        self, name: str, refusal: Refusal, late: bool, booking: Booking | None, out: list[Record]
    ) -> None:
        """For an arrival that no policy is told of."""
        out.append(self._books.ledger.rejection(name, refusal, late))
        if booking:
            booking.whereabouts = None
            if refusal is CANCELLED and (early := self._books.bookings.find(name, self._books.ledger.day)):
                booking.cancelled_at = early.cancelled_at
            self._keep(booking)

    def _reject(self, run: Run, n: int, visit: Visit, refusal: Refusal) -> None:
        if refusal.reason != "full":
            return self._reject_unseen(visit.id, refusal, visit.is_late, visit.booking, visit.out)
        cost = exact_sum([self._desk.market.catalog.refusal_cost] * visit.days)
        self._desk.policy.note_refusal(run, n, cost)
        visit.out.append(self._books.ledger.rejection(visit.id, refusal, visit.is_late, cost))
        if visit.booking:
            self._keep_stay(visit.booking, visit, 0, [])

    def _keep_stay(self, booking: Booking, visit: Visit, position: int, assignments: list[Record]) -> None:
        """`position` is its own among the clients whom the policy has just seen."""
        names, notes = self._desk.market.services.names, self._desk.policy.notes
        booking.first = self._books.ledger.day + visit.lead
        booking.last = booking.first + visit.days - 1
        booking.services = [names[s] for s in visit.request.services]
        booking.add_places(assignments, booking.first, booking.last)
        if notes:
            booking.note = notes[position]
        self._keep(booking)

    def _keep(self, booking: Booking) -> None:
        """Right after its answer."""
        booking.number = self._books.ledger.seq
        self._books.bookings.add(booking, self._books.ledger.day)
