"""Holds a region's decisions to the rules, and adds up their bill. docs/analysis.md names the rules."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from leasestream.analysis.admission import RegionEvents
from leasestream.analysis.audit.agenda import Agenda
from leasestream.analysis.audit.answers import AnswerRules
from leasestream.analysis.audit.faults import Broken, in_words
from leasestream.analysis.audit.fees import Fees
from leasestream.analysis.audit.leases import AuditedLeases
from leasestream.analysis.audit.stays import AuditedStays
from leasestream.analysis.offers import OfferName
from leasestream.model.bill import KINDS_OF_SPEND, Bill, exact_sum, plus
from leasestream.model.catalog import Region
from leasestream.model.decisions import (
    BookingCancelled,
    BookingMoved,
    Connection,
    DayClosed,
    Decision,
    Dormancy,
    DormantFee,
    Lease,
    LeaseEnded,
    Recall,
    Rejection,
    TurnedAway,
)
from leasestream.model.events import Arrival, Cancellation

_FOR_CLIENT = "for client "


class RegionAudit:
    def __init__(self, catalog: Region, day: int, events: RegionEvents) -> None:
        self.counts: Counter[str] = Counter()
        #: False once the log's last day has been closed.
        self.is_open = True
        self._today, self._seq = date.fromordinal(day), 0
        self._spent = dict.fromkeys(KINDS_OF_SPEND, Decimal(0))
        self._leases = AuditedLeases(catalog, day)
        self._stays, self._fees = AuditedStays(self._leases), Fees(self._leases)
        self._answers = AnswerRules(self._leases, self._stays)
        self._agenda = Agenda(self._leases, self._stays, self._fees, events)
        #: The offers leased for the client whose answer is due.
        self._bought_for_client: set[OfferName] = set()

    @property
    def bill(self) -> Bill:
        return Bill(**self._spent)

    def check(self, decision: Decision) -> None:
        if decision.seq != self._seq + 1:
            raise Broken("sequence", f"seq is {decision.seq}, and should be {self._seq + 1}")
        if not self.is_open:
            raise Broken("open_day", f"no event of the log opens a day after {self._today - timedelta(1)}")
        if decision.day != self._today:
            raise Broken("open_day", f"day is {decision.day}, but the open day is {self._today}")
        self._fees.require_lease_after_recall(decision)
        self._agenda.catch_up(decision)
        for kind, cost in self._check(decision).items():
            self._spent[kind] = plus(self._spent[kind], cost)
        self._seq += 1
        self.counts[decision.type] += 1

    def finish(self) -> None:
        if self.is_open:
            self._fees.require_lease_after_recall(None)
            self._agenda.catch_up(None)
            self._agenda.require_all_answered()
            if self._agenda.has_event or self._fees.charged:
                raise Broken("close_day", f"{self._today} is never closed")

    def _check(self, decision: Decision) -> dict[str, float]:
        """Checks a decision by its type, and returns what it adds to each kind of spend."""
        agenda, answers = self._agenda, self._answers
        match decision:
            case Lease():
                self._check_lease(decision)
                return {"leases": decision.cost}
            case Connection():
                answers.check_connection(decision, *agenda.take_event(decision, Arrival))
                self._require_leases_used(decision)
                return {"connections": decision.cost}
            case Rejection():
                answers.check_rejection(decision, *agenda.take_event(decision, Arrival))
                self._require_leases_used(decision)
                return {"refusals": decision.cost or 0.0}
            case BookingCancelled():
                answers.check_cancellation(decision, agenda.take_event(decision, Cancellation)[1])
                return {"refunds": decision.cost}
            case BookingMoved():
                answers.check_move(decision, agenda.take_loss(decision.client))
                self._require_leases_used(decision)
                connections = exact_sum(part.cost for part in decision.assignments)
                return {"connections": connections, "refunds": -decision.refund}
            case TurnedAway():
                refusal = answers.check_turning_away(decision, agenda.take_loss(decision.client))
                self._require_leases_used(decision)
                return {"refusals": refusal, "refunds": -decision.refund}
            case LeaseEnded():
                self._leases.end(agenda.take_lease_end(decision.lease), decision)
                agenda.note_lost_places()
                return {"refunds": decision.cost}
            case DormantFee():
                agenda.require_all_answered()
                self._fees.check_fee(decision)
                return {"dormant_fees": decision.cost}
            case Dormancy():
                agenda.require_all_answered()
                self._fees.check_dormancy(decision)
                return {"dormant_fees": decision.cost}
            case Recall():
                self._fees.check_recall(decision)
                return {"dormant_fees": decision.cost}
            case DayClosed():
                self._close_day()
                return {}

    def _check_lease(self, lease: Lease) -> None:
        offer = lease.facility, lease.service
        self._leases.check_terms(lease)
        self._fees.require_leasable(offer)
        if self._leases.places(offer) > self._stays.taken_today(offer):
            raise Broken("needless_lease", f"{in_words(offer)} has a leased place free on {self._today}")
        self._agenda.require_cover(unless_leasing=offer)
        named = lease.reason.removeprefix(_FOR_CLIENT) if lease.reason.startswith(_FOR_CLIENT) else None
        for client in (lease.client, named):
            if client is not None:
                if client != self._agenda.next_client():
                    raise Broken("lease_client", f"it is for {client!r}, who is not the next to be placed")
                self._bought_for_client.add(offer)
        self._leases.add(lease)
        self._agenda.note_lease(offer)

    def _require_leases_used(self, answer: Connection | Rejection | BookingMoved | TurnedAway) -> None:
        if not self._bought_for_client:
            return
        if isinstance(answer, Rejection | TurnedAway):
            raise Broken("rejection", f"{answer.client!r} is not served, but a lease was bought for it")
        if answer.start not in (None, self._today):
            raise Broken("lease_client", f"{answer.client!r} comes later, but a lease was bought for it now")
        used = {(part.facility, service) for part in answer.assignments for service in part.services}
        if unused := self._bought_for_client - used:
            message = f"{in_words(min(unused))} was leased for {answer.client!r}, who is not served there"
            raise Broken("lease_client", message)
        self._bought_for_client.clear()

    def _close_day(self) -> None:
        self._agenda.require_all_answered()
        self._fees.close_day()
        self._today += timedelta(1)
        self._leases.open_day(self._today.toordinal())
        self._stays.open_day(self._today.toordinal())
        self._agenda.open_day()
        self.is_open = self._agenda.has_event
