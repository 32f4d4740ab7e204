"""What a region must see to next.

First come the leases that today's stays need, then the stays that lost a place, and only then the log's next
event. A day can close once none of these is left.
"""

from collections import deque
from collections.abc import Callable
from datetime import date
from typing import TypeVar

from leasestream.analysis.admission import Admitted, EndsALease
from leasestream.analysis.audit.faults import Broken, in_words
from leasestream.analysis.audit.leases import Leases
from leasestream.analysis.audit.stays import Loss, Stays
from leasestream.analysis.offers import OfferName
from leasestream.model.decisions import BookingCancelled, Connection, Rejection
from leasestream.model.events import Arrival, Cancellation, LeaseEnd

#: Gives the region's events, and then None. It is called only at need.
NextEvent = Callable[[EndsALease], Admitted | None]
_Asking = TypeVar("_Asking", Arrival, Cancellation)


class Agenda:
    def __init__(self, leases: Leases, stays: Stays, next_event: NextEvent) -> None:
        self._leases, self._stays, self._next_event = leases, stays, next_event
        self._uncovered: list[OfferName] = []
        self._losses: deque[Loss] = deque()
        self._waiting: Admitted | None = None

    @property
    def has_event(self) -> bool:
        return self._waiting is not None

    def open_day(self) -> None:
        self._uncovered = self._stays.uncovered()

    def catch_up(self) -> None:
        """Passes the open day's ticks and catalog changes, until a decision is due."""
        while not (self._uncovered or self._losses):
            self._waiting = self._waiting or self._next_event(self._leases.is_ended_by)
            waiting = self._of_today()
            if not waiting or waiting.event.type not in ("tick", "catalog"):
                return
            self._waiting = None
            if waiting.event.type == "catalog" and waiting.event.catalog != waiting.catalog:
                self._leases.adopt(waiting.event.catalog)
                self.note_lost_places()
        if not self._uncovered:  # The next stay to move gives up what it still has of the services it lost.
            stay, services, first = self._losses[0]
            self._stays.free((place for place in stay.places if place.offer[1] in services), first)

    def note_lost_places(self) -> None:
        self._losses.extend(self._stays.evict())
        self._uncovered = self._stays.uncovered()

    def note_lease(self, offer: OfferName) -> None:
        if self._uncovered and self._leases.places(offer) >= self._stays.taken_today(offer):
            self._uncovered.remove(offer)

    def next_client(self) -> str | None:
        """The one for whom a lease may be bought now."""
        if self._uncovered:
            return None
        event = self._losses[0].stay.arrival if self._losses else self._due()
        return event.id if isinstance(event, Arrival) else None

    def take_event(
        self, answer: Connection | Rejection | BookingCancelled, kind: type[_Asking]
    ) -> tuple[_Asking, Admitted]:
        self._require_all_housed()
        event, waiting = self._due(), self._waiting
        if not isinstance(event, kind) or waiting is None or event.id != answer.client:
            raise self._out_of_turn(answer.client)
        if answer.late != waiting.late:
            state = "had closed" if waiting.late else "was open"
            raise Broken("late", f"late is {str(answer.late).lower()}, but the day of {event.id!r} {state}")
        self._waiting = None
        return event, waiting

    def take_lease_end(self, lease: str) -> LeaseEnd:
        self._require_all_housed()
        if not isinstance(event := self._due(), LeaseEnd):
            raise self._out_of_turn(lease)
        self._waiting = None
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
        self._require_all_housed()
        if event := self._due():
            raise Broken("one_answer", f"{_named(event)} of {self._today()} has no answer")

    def _require_all_housed(self) -> None:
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
