"""Answers arrivals, each exactly once."""

from collections.abc import Callable
from functools import partial

from leasestream.engine.allocator import Desk
from leasestream.engine.bookings import Booking, Whereabouts
from leasestream.engine.cancellations import cancel
from leasestream.engine.days import LocalTime, iso
from leasestream.engine.lookup import CANCELLED, Refusal, Request, stay_over
from leasestream.engine.requests import Entry, Visit
from leasestream.engine.stays import Stay, stay_of
from leasestream.engine.steps import Step
from leasestream.inventory.batch import Run
from leasestream.inventory.connection_costs import Quote
from leasestream.model.bill import exact_sum
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Cancellation

#: A run has at most this many clients, and this many costs.
_MOST_CLIENTS, _MOST_COSTS = 256, 2**16

#: An arrival's fingerprint, what it asks for, where it is, its stay, why it will be rejected, and its id's
#: last booking. A plain tuple is several times quicker to make than one with names.
Admitted = tuple[int, Request, Whereabouts | Refusal, Stay | None, Refusal | None, Booking | None]


class Reception:
    """Arrivals wait here to be answered as a run. `settle` comes before all else that the region does."""

    def __init__(self, desk: Desk, local_time: LocalTime) -> None:
        self._desk = desk
        self._books = desk.books
        self._local_time = local_time
        catalog = desk.market.catalog
        self._has_stays = catalog.stays
        self._waiting: list[Visit] = []
        #: Each has its turn after so many of those arrivals.
        self._cancellations: list[tuple[int, Callable[[], None]]] = []
        #: The ids of both.
        self._ids: set[str] = set()
        self._most_waiting = min(_MOST_CLIENTS, _MOST_COSTS // max(1, len(desk.market.facilities)))

    def admit(self, arrival: Arrival, instant: float, day: int, step: Step) -> Admitted | None:
        """As things will stand on `day`. None for a repeat, which is counted. Raises EventError."""
        books, name, request = self._books, arrival.id, self._desk.requests[tuple(arrival.services)]
        refusal, stay = request.refusal, None
        if name in self._ids:
            self.settle()
        if earlier := books.bookings.find(name, day):
            step.repeats = earlier.find_answer(books.fingerprints.candidates(arrival))
            if step.repeats is not None:
                books.ledger.counts.repeated += 1
                return None
        if self._has_stays:
            stay = first, last = stay_of(arrival, self._local_time, day)
            refusal = refusal or (stay_over(last, day) if last < first else None)
        if earlier and earlier.status == "connected":
            advice = ", or cancel the other first" if self._has_stays else ""
            message = f"id {name!r} was used for a different arrival; give this one an id of its own{advice}"
            raise EventError("id_reused", message, "id")
        if earlier and earlier.status == "awaited" and instant <= (earlier.cancelled_at or 0):
            refusal = CANCELLED
        whereabouts = self._desk.locator.whereabouts(arrival)
        fingerprint = books.fingerprints.of(arrival, instant, isinstance(whereabouts, str))
        return fingerprint, request, whereabouts, stay, refusal, earlier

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
        fingerprint, request, whereabouts, stay, refusal, earlier = admitted
        entry = Entry(name, fingerprint, instant, earlier)
        if isinstance(location := refusal or desk.locator.locate(whereabouts), Refusal):
            self.settle()
            return self._reject_unseen(entry, location, late, out)
        if not (desk.counts_places or earlier):
            self._books.bookings.seen.add(name, fingerprint)
        first, last = stay or (today, today)
        remarks: Record | None = {"start": iso(first), "end": iso(last)} if stay else None
        if isinstance(location, Quote) and location.stranger and arrival.costs is not None:
            remarks = (remarks or {}) | {"unknown_facility": location.stranger}
        if not stay and (arrival.start is not None or arrival.days is not None):
            remarks = (remarks or {}) | {"stay_ignored": True}
        if not isinstance(whereabouts, Refusal):
            entry.whereabouts = whereabouts
        lead, days = first - today, last + 1 - first
        self._waiting.append(
            Visit(name, request, location, lead, days, out, entry, time_of_day, late, remarks)
        )
        self._ids.add(name)
        if len(self._waiting) >= self._most_waiting:
            self.settle()

    def queue_cancellation(self, event: Cancellation, instant: float, late: bool, step: Step) -> None:
        take_cancellation = partial(cancel, self._desk, event, instant, late, step)
        if self._waiting:
            self._cancellations.append((len(self._waiting), take_cancellation))
            self._ids.add(event.id)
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
            if visit.entry and (run.counts_places or visit.entry.earlier):
                self._keep_stay(visit.entry, visit, n - first, assignments)
        return n + 1

    def _reject_unseen(self, entry: Entry, refusal: Refusal, late: bool, out: list[Record]) -> None:
        """Rejects an arrival that no policy is told of."""
        out.append(self._books.ledger.rejection(entry.id, refusal, late))
        self._keep(
            entry, Booking(entry.id, "cancelled" if refusal is CANCELLED else "rejected", entry.made_at)
        )

    def _reject(self, run: Run, n: int, visit: Visit, refusal: Refusal) -> None:
        assert visit.entry
        if refusal.reason != "full":
            return self._reject_unseen(visit.entry, refusal, visit.is_late, visit.out)
        cost = exact_sum([self._desk.market.catalog.refusal_cost] * visit.days)
        self._desk.policy.note_refusal(run, n, cost)
        answer = self._books.ledger.rejection(visit.id, refusal, visit.is_late, cost)
        if self._has_stays and visit.remarks:
            answer |= {"start": visit.remarks["start"], "end": visit.remarks["end"]}
        visit.out.append(answer)
        self._keep_stay(visit.entry, visit, 0, [])

    def _keep_stay(self, entry: Entry, visit: Visit, position: int, assignments: list[Record]) -> None:
        """`position` is its own among the clients whom the policy has just seen."""
        booking = Booking(entry.id, "connected" if assignments else "rejected", entry.made_at)
        if self._desk.counts_places:
            names, notes = self._desk.market.services.names, self._desk.policy.notes
            booking.first = self._books.ledger.day + visit.lead
            booking.last = booking.first + visit.days - 1
            booking.services = [names[s] for s in visit.request.services]
            booking.whereabouts = entry.whereabouts
            booking.add_places(assignments, booking.first, booking.last)
            if notes:
                booking.note = notes[position]
        self._keep(entry, booking)

    def _keep(self, entry: Entry, booking: Booking) -> None:
        """Stores the booking, right after its answer."""
        ledger = self._books.ledger
        self._books.bookings.add(booking, entry.fingerprint, ledger.seq, ledger.day, entry.earlier)
