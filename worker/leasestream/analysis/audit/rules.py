"""Which decision may come next in a region. docs/analysis.md lists the rules by name.

What is due comes in this order: the leases that today's stays need, then the stays that lost a place, and
only then the log's next event.
"""

from collections import Counter, deque
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from typing import TypeVar

from leasestream.analysis.admission import Admitted, EndsALease
from leasestream.analysis.audit.answers import Answers
from leasestream.analysis.audit.faults import Broken, in_words, require_cost
from leasestream.analysis.audit.leases import Leases
from leasestream.analysis.audit.stays import Loss, Stays
from leasestream.analysis.offers import OfferName
from leasestream.model.bill import KINDS_OF_SPEND, Bill, exact_sum, plus
from leasestream.model.catalog import Region
from leasestream.model.decisions import (
    BookingCancelled,
    BookingMoved,
    Connection,
    DayClosed,
    Decision,
    DormantFee,
    Lease,
    LeaseEnded,
    Rejection,
    TurnedAway,
)
from leasestream.model.events import Arrival, Cancellation, LeaseEnd

_FOR_CLIENT = "for client "
_Asking = TypeVar("_Asking", Arrival, Cancellation)


class RegionAudit:
    """`next_event` gives the region's events, and then None. It is called only at need."""

    def __init__(
        self, catalog: Region, day: int, next_event: Callable[[EndsALease], Admitted | None]
    ) -> None:
        self.today = date.fromordinal(day)
        self.seq = 0
        self.counts: Counter[str] = Counter()
        #: False once the log's last day has been closed.
        self.is_open = True
        self._spent = dict.fromkeys(KINDS_OF_SPEND, Decimal(0))
        self._leases = Leases(catalog, day)
        self._stays = Stays(self._leases)
        self._answers = Answers(self._leases, self._stays)
        self._next_event = next_event
        self._uncovered: list[OfferName] = []
        self._losses: deque[Loss] = deque()
        self._waiting: Admitted | None = None
        self._charged: set[OfferName] = set()
        #: The offers leased for the client whose answer is due.
        self._bought_for_client: set[OfferName] = set()

    @property
    def bill(self) -> Bill:
        return Bill(**self._spent)

    def check(self, decision: Decision) -> None:
        if decision.seq != self.seq + 1:
            raise Broken("sequence", f"seq is {decision.seq}, and should be {self.seq + 1}")
        if not self.is_open:
            raise Broken("open_day", f"no event of the log opens a day after {self.today - timedelta(1)}")
        if decision.day != self.today:
            raise Broken("open_day", f"day is {decision.day}, but the open day is {self.today}")
        self._catch_up()
        for kind, cost in self._check(decision).items():
            self._spent[kind] = plus(self._spent[kind], cost)
        self.seq += 1
        self.counts[decision.type] += 1

    def finish(self) -> None:
        if self.is_open:
            self._catch_up()
            self._require_all_answered()
            if self._waiting is not None or self._charged:
                raise Broken("close_day", f"{self.today} is never closed")

    def _check(self, decision: Decision) -> dict[str, float]:
        """Returns what it adds to each kind of spend."""
        match decision:
            case Lease():
                self._check_lease(decision)
                return {"leases": decision.cost}
            case Connection():
                self._answers.check_connection(decision, *self._answered(decision, Arrival))
                self._require_leases_used(decision)
                return {"connections": decision.cost}
            case Rejection():
                self._answers.check_rejection(decision, *self._answered(decision, Arrival))
                self._require_leases_used(decision)
                return {"refusals": decision.cost or 0.0}
            case BookingCancelled():
                self._answers.check_cancellation(decision, self._answered(decision, Cancellation)[1])
                return {"refunds": decision.cost}
            case BookingMoved():
                self._answers.check_move(decision, self._loss_of(decision))
                self._require_leases_used(decision)
                connections = exact_sum(part.cost for part in decision.assignments)
                return {"connections": connections, "refunds": -decision.refund}
            case TurnedAway():
                self._answers.check_turning_away(decision, self._loss_of(decision))
                self._require_leases_used(decision)
                days = (decision.end - decision.start).days + 1
                refusal = exact_sum([self._leases.offers.catalog.refusal_cost] * days)
                return {"refusals": refusal, "refunds": -decision.refund}
            case LeaseEnded():
                self._check_lease_end(decision)
                return {"refunds": decision.cost}
            case DormantFee():
                self._check_fee(decision)
                return {"dormant_fees": decision.cost}
            case DayClosed():
                self._check_close()
                return {}

    def _catch_up(self) -> None:
        """Passes the open day's ticks and catalog changes, until a decision is due."""
        while not (self._uncovered or self._losses):
            waiting = self._waiting = self._waiting or self._next_event(self._leases.is_ended_by)
            if (
                not waiting
                or waiting.day > self._leases.today
                or waiting.event.type not in ("tick", "catalog")
            ):
                return
            self._waiting = None
            if waiting.event.type == "catalog" and waiting.event.catalog != waiting.catalog:
                self._leases.adopt(waiting.event.catalog)
                self._evict()
        if not self._uncovered:  # The next stay to move gives up what it still has of the services it lost.
            stay, services, first = self._losses[0]
            self._stays.free((place for place in stay.places if place.offer[1] in services), first)

    def _evict(self) -> None:
        self._losses.extend(self._stays.evict())
        self._uncovered = self._stays.uncovered()

    def _due(self) -> Arrival | Cancellation | LeaseEnd | None:
        waiting = self._waiting
        is_due = waiting and waiting.day == self._leases.today
        event = waiting.event if waiting and is_due else None
        return event if isinstance(event, Arrival | Cancellation | LeaseEnd) else None

    def _require_cover(self) -> None:
        if self._uncovered:
            offer = in_words(self._uncovered[0])
            raise Broken("cover", f"the stays of {self.today} need another lease of {offer} first")

    def _require_all_housed(self) -> None:
        self._require_cover()
        if self._losses:
            client = self._losses[0].stay.arrival.id
            raise Broken(
                "move_order", f"{client!r} has lost its place, and must be moved or turned away first"
            )

    def _require_all_answered(self) -> None:
        self._require_all_housed()
        if event := self._due():
            raise Broken("one_answer", f"{_named(event)} of {self.today} has no answer")

    def _out_of_turn(self, answered: str) -> Broken:
        event = self._due()
        due = f"the next to answer is {_named(event)}" if event else f"no event of {self.today} waits"
        return Broken("one_answer", f"it answers {answered!r}, but {due}")

    def _answered(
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

    def _loss_of(self, answer: BookingMoved | TurnedAway) -> Loss:
        self._require_cover()
        first = self._losses[0].stay.arrival.id if self._losses else None
        if answer.client != first:
            due = f"the next stay to lose its place is {first!r}" if first else "no stay has lost its place"
            raise Broken("move_order", f"it is for {answer.client!r}, but {due}")
        return self._losses.popleft()

    def _client_due(self) -> str | None:
        if self._uncovered:
            return None
        event = self._losses[0].stay.arrival if self._losses else self._due()
        return event.id if isinstance(event, Arrival) else None

    def _check_lease(self, lease: Lease) -> None:
        offer = lease.facility, lease.service
        self._leases.check_terms(lease)
        if offer in self._charged:
            raise Broken("dormant_fee", f"{in_words(offer)} is leased after it was charged as dormant today")
        if self._leases.places(offer) > self._stays.taken_today(offer):
            raise Broken("needless_lease", f"{in_words(offer)} has a leased place free on {self.today}")
        if offer not in self._uncovered:
            self._require_cover()
        named = lease.reason.removeprefix(_FOR_CLIENT) if lease.reason.startswith(_FOR_CLIENT) else None
        for client in (lease.client, named):
            if client is not None:
                if client != self._client_due():
                    raise Broken("lease_client", f"it is for {client!r}, who is not the next to be placed")
                self._bought_for_client.add(offer)
        self._leases.add(lease)
        if self._uncovered and self._leases.places(offer) >= self._stays.taken_today(offer):
            self._uncovered.remove(offer)

    def _require_leases_used(self, answer: Connection | Rejection | BookingMoved | TurnedAway) -> None:
        if not self._bought_for_client:
            return
        if isinstance(answer, Rejection | TurnedAway):
            raise Broken("rejection", f"{answer.client!r} is not served, but a lease was bought for it")
        if answer.start not in (None, self.today):
            raise Broken("lease_client", f"{answer.client!r} comes later, but a lease was bought for it now")
        used = {(part.facility, service) for part in answer.assignments for service in part.services}
        if unused := self._bought_for_client - used:
            message = f"{in_words(min(unused))} was leased for {answer.client!r}, who is not served there"
            raise Broken("lease_client", message)
        self._bought_for_client.clear()

    def _check_lease_end(self, answer: LeaseEnded) -> None:
        self._require_all_housed()
        if not isinstance(event := self._due(), LeaseEnd):
            raise self._out_of_turn(answer.lease)
        self._leases.end(event, answer)
        self._waiting = None
        self._evict()

    def _owes_fee(self, offer: OfferName) -> bool:
        return offer not in self._charged and not self._leases.running(offer, self._leases.today)

    def _check_fee(self, fee: DormantFee) -> None:
        self._require_all_answered()
        offer, fees = (fee.facility, fee.service), self._leases.offers.fees
        if offer not in fees or not self._owes_fee(offer):
            raise Broken("dormant_fee", f"no fee is due for {in_words(offer)}")
        require_cost("dormant_fee", fee.cost, fees[offer])
        self._charged.add(offer)

    def _check_close(self) -> None:
        self._require_all_answered()
        if offer := next(filter(self._owes_fee, self._leases.offers.fees), None):
            raise Broken("dormant_fee", f"{in_words(offer)} has no lease, and its fee was not charged")
        self._charged.clear()
        self.today += timedelta(1)
        self._leases.open_day(self.today.toordinal())
        self._stays.open_day(self.today.toordinal())
        self._uncovered = self._stays.uncovered()
        self.is_open = self._waiting is not None


def _named(event: Arrival | Cancellation | LeaseEnd) -> str:
    return f"{event.type} {event.lease if isinstance(event, LeaseEnd) else event.id!r}"
