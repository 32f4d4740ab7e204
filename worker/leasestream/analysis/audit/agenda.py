"""Tracks what a region's next decision must be about.

First come the leases that today's stays need, then the stays that lost a place, and only then the log's next
event. A day can close once none of these is left.
"""

from collections import deque
from datetime import date
from typing import TypeVar

from leasestream.analysis.admission import Admitted, RegionEvents
from leasestream.analysis.audit.faults import Broken, in_words
from leasestream.analysis.audit.fees import Fees
from leasestream.analysis.audit.leases import AuditedLeases
from leasestream.analysis.audit.stays import AuditedStays, Loss
from leasestream.analysis.offers import OfferName
from leasestream.model.decisions import BookingCancelled, Connection, Decision, Lease, Recall, Rejection
from leasestream.model.events import Arrival, Cancellation, LeaseEnd

_Asking = TypeVar("_Asking", Arrival, Cancellation)


class Agenda:
    def __init__(self, leases: AuditedLeases, stays: AuditedStays, fees: Fees, events: RegionEvents) -> None:
        self._leases, self._stays, self._fees, self._events = leases, stays, fees, events
        self._uncovered: list[OfferName] = []
        self._losses: deque[Loss] = deque()
        self._waiting: Admitted | None = None
        #: True until the day's first event has been taken up.
        self._is_opening = False

    @property
    def has_event(self) -> bool:
        return self._waiting is not None

    def open_day(self) -> None:
        self._uncovered, self._is_opening = self._stays.uncovered(), True

    def catch_up(self, decision: Decision | None) -> None:
        """Passes the open day's ticks and catalog changes, until a decision is due. None is the log's end."""
        while not (self._uncovered or self._losses) or self._opens_with_a_change(decision):
            self._waiting = self._waiting or self._events.next(self._leases.is_ended_by)
            if self._was_refused_another_try(decision):
                continue
            waiting = self._of_today()
            if not waiting or waiting.event.type not in ("tick", "catalog"):
                return
            self._waiting, self._is_opening = None, False
            if waiting.event.type == "catalog" and waiting.event.catalog != waiting.catalog:
                spelling = self._leases.offers.respelling(waiting.event.catalog)
                self._fees.respell(spelling)
                self._stays.respell(spelling)
                self._leases.adopt(waiting.event.catalog, spelling)
                self.note_lost_places()
        if not self._uncovered:  # The next stay to move gives up what it still has of the services it lost.
            stay, services, first = self._losses[0]
            self._stays.free((place for place in stay.places if place.offer[1] in services), first)

    def _opens_with_a_change(self, decision: Decision | None) -> bool:
        """Whether a change of catalog comes before the leases that today's stays need.

        Releases up to format 2 bought those leases first, on the old terms, and that is accepted too.
        """
        waiting = self._of_today()
        if not (self._is_opening and waiting and waiting.event.type == "catalog"):
            return False
        if isinstance(decision, Lease | Recall) and (decision.facility, decision.service) in self._uncovered:
            return not self._is_on_the_old_terms(decision)
        return True

    def _is_on_the_old_terms(self, decision: Lease | Recall) -> bool:
        if isinstance(decision, Recall):
            offer = self._leases.offers.listed.get((decision.facility, decision.service))
            return offer is not None and offer.recall_fee == decision.cost
        try:
            self._leases.check_terms(decision)
            self._leases.require_slot(decision)
        except Broken:
            return False
        return decision.client is None

    def _was_refused_another_try(self, decision: Decision | None) -> bool:
        """Passes over an unanswered second try under a rejected id, which releases up to format 2 refused."""
        waiting = self._of_today() if decision else self._waiting
        if not (waiting and isinstance(arrival := waiting.event, Arrival) and waiting.booking):
            return False
        earlier = waiting.booking.earlier
        if not earlier or earlier.is_cancelled or isinstance(decision, Recall):
            return False
        if getattr(decision, "client", None) == arrival.id and not isinstance(decision, BookingCancelled):
            return False
        self._events.refuse_reuse(arrival)
        self._waiting = None
        return True

    def note_lost_places(self) -> None:
        self._losses.extend(self._stays.evict())
        self._uncovered = self._stays.uncovered()

    def note_lease(self, offer: OfferName) -> None:
        if self._uncovered and self._leases.places(offer) >= self._stays.taken_today(offer):
            self._uncovered.remove(offer)

    def next_client(self) -> str | None:
        """The id of the client for whom a lease may be bought now."""
        if self._uncovered:
            return None
        event = self._losses[0].stay.arrival if self._losses else self._due()
        return event.id if isinstance(event, Arrival) else None

    def take_event(
        self, answer: Connection | Rejection | BookingCancelled, kind: type[_Asking]
    ) -> tuple[_Asking, Admitted]:
        self._require_all_have_places()
        event, waiting = self._due(), self._waiting
        if not isinstance(event, kind) or waiting is None or event.id != answer.client:
            raise self._out_of_turn(answer.client)
        if answer.late != waiting.late:
            state = "had closed" if waiting.late else "was open"
            raise Broken("late", f"late is {str(answer.late).lower()}, but the day of {event.id!r} {state}")
        self._waiting, self._is_opening = None, False
        return event, waiting

    def take_lease_end(self, lease: str) -> LeaseEnd:
        self._require_all_have_places()
        if not isinstance(event := self._due(), LeaseEnd):
            raise self._out_of_turn(lease)
        self._waiting, self._is_opening = None, False
        return event

    def take_loss(self, client: str) -> Loss:
        self.require_cover()
        first = self._losses[0].stay.arrival.id if self._losses else None
        if client != first:
            due = f"the next stay to lose its place is {first!r}" if first else "no stay has lost its place"
            raise Broken("move_order", f"it is for {client!r}, but {due}")
        return self._losses.popleft()

    def require_cover(self, unless_leasing: OfferName | None = None) -> None:
        if self._uncovered and unless_leasing not in self._uncovered:
            offer = in_words(self._uncovered[0])
            raise Broken("cover", f"the stays of {self._today()} need another lease of {offer} first")

    def require_all_answered(self) -> None:
        self._require_all_have_places()
        if event := self._due():
            raise Broken("one_answer", f"{_named(event)} of {self._today()} has no answer")

    def _require_all_have_places(self) -> None:
        self.require_cover()
        if self._losses:
            client = self._losses[0].stay.arrival.id
            message = f"{client!r} has lost its place, and must be moved or turned away first"
            raise Broken("move_order", message)

    def _out_of_turn(self, answered: str) -> Broken:
        event = self._due()
        due = f"the next to answer is {_named(event)}" if event else f"no event of {self._today()} waits"
        return Broken("one_answer", f"it answers {answered!r}, but {due}")

    def _due(self) -> Arrival | Cancellation | LeaseEnd | None:
        event = waiting.event if (waiting := self._of_today()) else None
        return event if isinstance(event, Arrival | Cancellation | LeaseEnd) else None

    def _of_today(self) -> Admitted | None:
        return self._waiting if self._waiting and self._waiting.day <= self._leases.today else None

    def _today(self) -> date:
        return date.fromordinal(self._leases.today)


def _named(event: Arrival | Cancellation | LeaseEnd) -> str:
    return f"{event.type} {event.lease if isinstance(event, LeaseEnd) else event.id!r}"
