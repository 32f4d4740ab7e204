"""Answers arrivals and cancellations, each exactly once."""

from collections.abc import Callable
from functools import partial

from leasestream.engine.allocator import Allocator
from leasestream.engine.bookings import Booking, Status
from leasestream.engine.cancellations import cancel
from leasestream.engine.days import LocalTime, iso
from leasestream.engine.lookup import CANCELLED, Refusal, stay_over
from leasestream.engine.requests import Request
from leasestream.engine.stays import days_asked
from leasestream.engine.steps import Step
from leasestream.inventory.batch import Batch
from leasestream.inventory.connection_costs import Quote
from leasestream.model.decisions import Record
from leasestream.model.errors import EventError
from leasestream.model.events import Arrival, Cancellation
from leasestream.policies.base import Note, Refused

#: A batch has at most this many clients, and this many costs.
_MOST_CLIENTS, _MOST_COSTS = 256, 2**16


class Admission:
    """Arrivals wait here to be answered as a batch. `flush` comes before all else that the region does."""

    def __init__(self, allocator: Allocator, local_time: LocalTime) -> None:
        self._allocator, self._state, self._local_time = allocator, allocator.state, local_time
        self._has_stays = allocator.market.catalog.stays
        self._waiting: list[Request] = []
        #: Each has its turn after so many of those arrivals.
        self._cancellations: list[tuple[int, Callable[[], None]]] = []
        #: The ids of both.
        self._ids: set[str] = set()
        self._most_waiting = min(_MOST_CLIENTS, _MOST_COSTS // max(1, len(allocator.market.facilities)))

    def admit(self, arrival: Arrival, instant: float, day: int, step: Step) -> Request | None:
        """The arrival's request, as things will stand on `day`. None for a repeat. Raises EventError."""
        state, locator, name = self._state, self._allocator.locator, arrival.id
        if name in self._ids:
            self.flush()
        if earlier := state.bookings.find(name, day):
            step.repeats = earlier.find_answer(state.fingerprints.candidates(arrival))
            if step.repeats is not None:
                state.ledger.counts.repeated += 1
                return None
        wanted, first, last = self._allocator.services[tuple(arrival.services)], day, day
        refusal = wanted.refusal
        remarks: Record | None = None
        if self._has_stays:
            first, last = days_asked(arrival, self._local_time, day)
            refusal = refusal or (stay_over(last, day) if last < first else None)
            remarks = None if refusal else {"start": iso(first), "end": iso(last)}
        if earlier:
            refusal = self._check_reuse(earlier, instant) or refusal
        whereabouts = locator.whereabouts(arrival)
        location = refusal or locator.locate(whereabouts)
        if type(location) is Quote and location.stranger and arrival.costs is not None:
            remarks = (remarks or {}) | {"unknown_facility": location.stranger}
        if not self._has_stays and (arrival.start is not None or arrival.days is not None):
            remarks = (remarks or {}) | {"stay_ignored": True}
        fingerprint = state.fingerprints.of(arrival, instant, type(whereabouts) is str)
        kept = None if isinstance(whereabouts, Refusal) else whereabouts
        asked = name, wanted, location, first - day, last + 1 - first
        return Request(*asked, step.decisions, fingerprint, instant, kept, earlier, remarks)

    def _check_reuse(self, earlier: Booking, instant: float) -> Refusal | None:
        """Why a new arrival under a known id is rejected, if it is. Raises EventError if the id is taken."""
        if earlier.status == "connected":
            advice = ", or cancel the other first" if self._has_stays else ""
            message = (
                f"id {earlier.id!r} was used for a different arrival; give this one an id of its own{advice}"
            )
            raise EventError("id_reused", message, "id")
        return CANCELLED if earlier.status == "awaited" and instant <= (earlier.cancelled_at or 0) else None

    def queue(self, request: Request) -> None:
        """Has the request answered by the next `flush`, if not before."""
        if isinstance(request.location, Refusal):
            self.flush()
            return self._reject_unseen(request, request.location)
        if not (self._allocator.market.counts_places or request.earlier):
            self._state.bookings.seen.add(request.id, request.fingerprint)
        self._waiting.append(request)
        self._ids.add(request.id)
        if len(self._waiting) >= self._most_waiting:
            self.flush()

    def queue_cancellation(self, event: Cancellation, instant: float, late: bool, step: Step) -> None:
        take_cancellation = partial(cancel, self._allocator, event, instant, late, step)
        if self._waiting:
            self._cancellations.append((len(self._waiting), take_cancellation))
            self._ids.add(event.id)
        else:
            take_cancellation()

    def flush(self) -> None:
        """Answers those who wait."""
        if not self._waiting:
            return
        requests, cancellations = self._waiting, self._cancellations
        self._waiting, self._cancellations, self._ids = [], [], set()
        batch, first = self._allocator.batch_of(requests), 0
        for end, take_cancellation in cancellations:
            self._answer(batch, first, end, requests)
            take_cancellation()
            first = end
        self._answer(batch, first, len(requests), requests)

    def _answer(self, batch: Batch, n: int, end: int, requests: list[Request]) -> None:
        allocator, connection = self._allocator, self._state.ledger.connection
        per_km = allocator.market.catalog.cost_per_km or 0.0
        while n < end:
            if refusal := allocator.lack_of_room(batch, n, requests[n]):
                self._reject(batch, n, requests[n], refusal)
                n += 1
                continue
            for assignments, note in allocator.allocate(batch, n, end, requests):
                request, n = requests[n], n + 1
                rate = per_km if type(request.location) is list else 0.0
                answer = connection(request.id, assignments, rate, request.is_late)
                if request.remarks:
                    answer |= request.remarks
                request.out.append(answer)
                if batch.takes_places:
                    self._keep_stay(request, assignments, note)
                elif request.earlier:
                    self.keep(request, "connected")

    def _reject_unseen(self, request: Request, refusal: Refusal) -> None:
        """Rejects an arrival that no policy is told of."""
        request.out.append(self._state.ledger.rejection(request.id, refusal, request.is_late))
        self.keep(request, "cancelled" if refusal is CANCELLED else "rejected")

    def _reject(self, batch: Batch, n: int, request: Request, refusal: Refusal) -> None:
        if refusal.reason != "full":
            return self._reject_unseen(request, refusal)
        cost = self._allocator.market.refusal_cost(request.days, max(request.wanted.sizes))
        note = self._allocator.policy.observe(Refused(batch, n, cost))
        days = {key: value for key, value in (request.remarks or {}).items() if key in ("start", "end")}
        request.out.append(self._state.ledger.rejection(request.id, refusal, request.is_late, cost) | days)
        self._keep_stay(request, [], note or [])

    def _keep_stay(self, request: Request, assignments: list[Record], note: Note) -> None:
        """Stores a booking that has places, or would have had with room."""
        booking = Booking(request.id, "connected" if assignments else "rejected", request.made_at)
        booking.first = self._state.ledger.day + request.lead
        booking.last, booking.sizes = booking.first + request.days - 1, request.wanted.by_name
        booking.whereabouts, booking.note = request.whereabouts, note
        booking.allocate(assignments, booking.first, request.wanted.by_name)
        self._store(request, booking)

    def keep(self, request: Request, status: Status) -> None:
        """Stores a booking that has no days, right after its answer."""
        self._store(request, Booking(request.id, status, request.made_at))

    def _store(self, request: Request, booking: Booking) -> None:
        ledger = self._state.ledger
        self._state.bookings.add(booking, request.fingerprint, ledger.seq, ledger.day, request.earlier)
