"""The rules for what a client is told: where it is served, why it is not, and what comes back."""

from collections.abc import Collection
from datetime import date

from leasestream.analysis.admission import Admitted
from leasestream.analysis.audit.faults import Broken, in_words, require_cost, require_days
from leasestream.analysis.audit.leases import AuditedLeases
from leasestream.analysis.audit.stays import AuditedStay, AuditedStays, Loss
from leasestream.analysis.offers import OfferName
from leasestream.files.wording import listed
from leasestream.model.bill import exact_sum
from leasestream.model.decisions import (
    Assignment,
    BookingCancelled,
    BookingMoved,
    Connection,
    Rejection,
    TurnedAway,
)
from leasestream.model.events import Arrival

#: Two ways of working out a distance may round its fourth decimal differently.
_ROUNDING = 1.01e-4


class AnswerRules:
    def __init__(self, leases: AuditedLeases, stays: AuditedStays) -> None:
        self._leases, self._stays = leases, stays

    def check_connection(self, connection: Connection, arrival: Arrival, asked: Admitted) -> None:
        offers, days = self._leases.offers, asked.days
        if asked.is_overtaken or not days:
            why = "its cancellation came first" if days else "its stay is over"
            raise Broken("stay_dates", f"{arrival.id!r} is served, but {why}")
        if offers.catalog.stays or connection.start or connection.end:
            require_days("stay_dates", connection.start, connection.end, days)
        self._check_assignments(connection.assignments, arrival, offers.services_of(arrival.services), days)
        require_cost("connection_cost", connection.cost, sum(part.cost for part in connection.assignments))
        if asked.booking and offers.counts_places:
            asked.booking.keep_through(days[-1])
            stay = self._stays.by_booking[asked.booking] = AuditedStay(arrival, asked.booking, days)
            self._take(stay, connection.assignments, days)

    def check_rejection(self, rejection: Rejection, arrival: Arrival, asked: Admitted) -> None:
        offers, days = self._leases.offers, asked.days
        reasons = self._why_not(arrival, offers.services_of(arrival.services), days, asked.is_overtaken)
        if not reasons:
            raise Broken("rejection", f"{arrival.id!r} is rejected, but could be served in full")
        if rejection.reason not in reasons:
            message = f"the reason is {rejection.reason!r}, and should be {' or '.join(map(repr, reasons))}"
            raise Broken("rejection_reason", message)
        is_full = rejection.reason == "full"
        require_cost("refusal_cost", rejection.cost, offers.catalog.refusal_cost * len(days) * is_full)
        if is_full and (rejection.start or rejection.end):
            require_days("stay_dates", rejection.start, rejection.end, days)
        if asked.booking:
            asked.booking.reject()
            if is_full:
                asked.booking.keep_through(days[-1])

    def check_cancellation(self, answer: BookingCancelled, asked: Admitted) -> None:
        today, days, refund = self._leases.today, 0, 0.0
        if asked.booking and (stay := self._stays.by_booking.get(asked.booking)):
            refund, days = self._refund(stay), self._stays.end(stay, today + 1)
        if answer.days != days:
            raise Broken("days_freed", f"it frees {answer.days} days of {answer.client!r}, not {days}")
        require_cost("refund", answer.cost, -refund)

    def check_move(self, move: BookingMoved, loss: Loss) -> None:
        stay, days = loss.stay, range(loss.first, loss.stay.days.stop)
        require_days("stay_dates", move.start, move.end, days)
        refund = self._refund(stay, still_used={place.offer[0] for place in stay.places if place.days})
        services = self._leases.offers.services_of(loss.services)
        self._check_assignments(move.assignments, stay.arrival, services, days, stay.paid)
        require_cost("refund", move.refund, refund)
        due = exact_sum([exact_sum(part.cost for part in move.assignments), -move.refund])
        require_cost("connection_cost", move.cost, due, _ROUNDING**2)
        self._take(stay, move.assignments, days)

    def check_turning_away(self, answer: TurnedAway, loss: Loss) -> float:
        """Checks a `turned_away` decision, and returns the cost of the refusal."""
        stay, days = loss.stay, range(loss.first, loss.stay.days.stop)
        require_days("stay_dates", answer.start, answer.end, days)
        if not self._why_not(stay.arrival, self._leases.offers.services_of(loss.services), days):
            raise Broken("turned_away", f"{answer.client!r} is turned away, but a facility in reach has room")
        require_cost("refund", answer.refund, self._refund(stay))
        refusal = exact_sum([self._leases.offers.catalog.refusal_cost] * len(days))
        require_cost("refusal_cost", answer.cost, exact_sum([refusal, -answer.refund]), _ROUNDING**2)
        self._stays.end(stay, loss.first)
        if not stay.days:
            stay.booking.reject()
        return refusal

    def _refund(self, stay: AuditedStay, still_used: Collection[str] = ()) -> float:
        """Takes back the connections of a stay that has not begun, so that none comes back twice."""
        if stay.days.start <= self._leases.today:
            return 0.0
        return exact_sum(stay.paid.pop(name) for name in list(stay.paid) if name not in still_used)

    def _take(self, stay: AuditedStay, assignments: list[Assignment], days: range) -> None:
        for assignment in assignments:
            stay.paid.setdefault(assignment.facility, assignment.cost)
            for service in assignment.services:
                self._stays.take(stay, (assignment.facility, service), days)

    def _check_assignments(
        self,
        assignments: list[Assignment],
        arrival: Arrival,
        services: list[str],
        days: range,
        paid_for: Collection[str] = (),
    ) -> None:
        given = sorted(service for assignment in assignments for service in assignment.services)
        if given != services:
            raise Broken("served_in_full", f"it gives [{listed(given)}] for [{listed(services)}]")
        facilities = [assignment.facility for assignment in assignments]
        if len(set(facilities)) < len(facilities) or not all(part.services for part in assignments):
            raise Broken("paid_once", "a facility is listed twice, or for no service")
        for assignment in assignments:
            for service in assignment.services:
                self._check_place((assignment.facility, service), days)
        location = self._leases.offers.location(arrival)
        costs = self._leases.offers.connection_costs(location, facilities)
        for assignment in assignments:
            if location is None or assignment.facility not in costs:
                raise Broken("in_reach", f"{arrival.id!r} cannot reach {assignment.facility!r}")
            if assignment.facility in paid_for:
                require_cost("paid_once", assignment.cost, 0.0)
            else:
                slack = _ROUNDING if location.costs is None else 0
                require_cost("connection_cost", assignment.cost, costs[assignment.facility], slack)

    def _check_place(self, offer: OfferName, days: range) -> None:
        leased, today = self._leases.places(offer), self._leases.today
        if today in days and not leased:
            raise Broken("under_lease", f"{in_words(offer)} has no lease on {date.fromordinal(today)}")
        if (full := self._stays.first_full_day(offer, days)) is not None:
            raise Broken("room", f"{in_words(offer)} has no room on {date.fromordinal(full)}")
        if today in days and self._stays.taken_today(offer) >= leased:
            raise Broken("capacity", f"today's leases of {in_words(offer)} have {leased} places, all taken")

    def _why_not(
        self, arrival: Arrival, services: list[str], days: range, cancelled: bool = False
    ) -> list[str]:
        """Every reason for a rejection that holds. `full` holds only if no other does."""
        leases, offers = self._leases, self._leases.offers
        location = offers.location(arrival)
        reach = offers.connection_costs(location)
        choices = [[(site, service) for site in reach] for service in services]
        is_in_reach = all(
            any(offer in offers.listed or leases.running(offer, days.start) for offer in choice)
            for choice in choices
        )
        holds = {
            "cancelled": cancelled,
            "unknown_service": any(service not in offers.services.exact for service in services),
            "stay_over": not days,
            "no_location": location is None,
        }
        reasons = [reason for reason, it_holds in holds.items() if it_holds]
        if location is not None and not is_in_reach:
            reasons.append("out_of_reach")
        has_room = (any(self._stays.first_full_day(it, days) is None for it in choice) for choice in choices)
        return reasons or ([] if all(has_room) else ["full"])
