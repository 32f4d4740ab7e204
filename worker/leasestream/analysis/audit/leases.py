"""A region's leases and the places that they give, worked out from its catalog and its decisions."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import partial

from leasestream.analysis.audit.faults import Broken, in_words, require_cost, require_days
from leasestream.analysis.offers import CatalogOffers, OfferName, Respelling
from leasestream.model.catalog import Region
from leasestream.model.decisions import Lease, LeaseEnded
from leasestream.model.errors import EventError
from leasestream.model.events import LeaseEnd

#: For how long after its last day a lease can still be ended.
_DAYS_TO_END = 120


@dataclass(slots=True)
class _Bought:
    offer: OfferName
    price: float
    planned_last: int
    last: int
    #: None unless the supplier has ended it.
    refund: float | None = None


class AuditedLeases:
    def __init__(self, catalog: Region, today: int) -> None:
        self.offers, self.today = CatalogOffers(catalog), today
        self._by_id: dict[str, _Bought] = {}
        self._running: defaultdict[OfferName, list[_Bought]] = defaultdict(list)
        #: Days on which a supplier lets no more than so many leases run.
        self._ceilings: dict[OfferName, list[tuple[range, int]]] = {}

    def open_day(self, day: int) -> None:
        self.today = day
        for leases in self._running.values():
            leases[:] = [lease for lease in leases if lease.last >= day]
        if day % _DAYS_TO_END == 0:
            self._by_id = {
                name: lease for name, lease in self._by_id.items() if day - lease.planned_last <= _DAYS_TO_END
            }

    def adopt(self, catalog: Region, spelling: Respelling) -> None:
        """Switches to a new catalog. An offer that it drops stays in use while a lease there runs."""
        if any(spelling):
            self._respell(spelling)
        left_over = [offer for offer in self._running if self._bought(offer, self.today)]
        self.offers = CatalogOffers(catalog, self.offers, left_over)

    def _respell(self, spelling: Respelling) -> None:
        offers = self.offers
        offers.known = {spelling.offer(name): offer for name, offer in offers.known.items()}
        offers.sites = {spelling.facility(name): site for name, site in offers.sites.items()}
        for lease in self._by_id.values():
            lease.offer = spelling.offer(lease.offer)
        for by_offer in (self._running, self._ceilings):
            for old in [offer for offer in by_offer if spelling.offer(offer) != offer]:
                by_offer.setdefault(spelling.offer(old), []).extend(by_offer.pop(old))  # type: ignore[arg-type]

    def running(self, offer: OfferName, day: int) -> int:
        return self._bought(offer, day) + self.offers.held(offer, day)

    def places(self, offer: OfferName) -> float:
        """The number of places that today's leases give."""
        return self.offers.places(offer, self.running(offer, self.today))

    def room(self, offer: OfferName, day: int) -> float:
        """The most places that may be promised, counting the leases that could still be bought."""
        leases, most = (
            self.offers.leasable(offer, day, self._ceilings.get(offer, ())),
            self.offers.max_leases(offer),
        )
        return self.offers.places(
            offer, most if leases >= most else min(max(leases, self.running(offer, day)), most)
        )

    def _bought(self, offer: OfferName, day: int) -> int:
        return sum(lease.last >= day for lease in self._running.get(offer, ()))

    def check_terms(self, lease: Lease) -> None:
        offer, offers = (lease.facility, lease.service), self.offers
        if offer not in offers.listed or lease.lease_type not in offers.listed[offer].prices:
            raise Broken("on_offer", f"the catalog has no {lease.lease_type!r} lease of {in_words(offer)}")
        days = range(self.today, self.today + offers.catalog.lease_types[lease.lease_type])
        require_days("lease_dates", lease.start, lease.end, days)
        require_cost("lease_price", lease.cost, offers.listed[offer].prices[lease.lease_type])

    def require_slot(self, lease: Lease) -> None:
        offer, last = (lease.facility, lease.service), lease.end.toordinal()
        slots = partial(
            self.offers.slots, offer, range(self.today, last + 1), bought=partial(self._bought, offer)
        )
        if slots(()) < 1:
            most = self.offers.max_leases(offer)
            raise Broken("max_leases", f"with it, more leases of {in_words(offer)} run at once than {most}")
        if slots(self._ceilings.get(offer, ())) < 1:
            raise Broken(
                "ceiling", f"the supplier of {in_words(offer)} ended a lease, and sells no other yet"
            )

    def add(self, lease: Lease) -> None:
        self.require_slot(lease)
        offer, last = (lease.facility, lease.service), lease.end.toordinal()
        self._by_id[lease.id] = bought = _Bought(offer, lease.cost, last, last)
        self._running[offer].append(bought)

    def is_ended_by(self, event: LeaseEnd, day: int) -> bool:
        """Whether the event ends a lease, which a repeat does not. Raises EventError for a dead letter."""
        lease = self._by_id.get(event.lease)
        if lease is None or day - lease.planned_last > _DAYS_TO_END:
            message = f"lease: {event.lease!r} is no lease of the last {_DAYS_TO_END} days in these decisions"
            raise EventError("unknown_lease", f"{message}; give the id of its decision", "lease")
        if event.refund > lease.price:
            message = f"refund: {event.refund:,} is more than the lease's price, {lease.price:,}"
            raise EventError("invalid_field", message, "refund")
        if lease.refund is None:
            return True
        asked = event.end.toordinal() if event.end else 0
        if lease.refund != event.refund or min(asked, lease.planned_last) > lease.last:
            message = f"lease: {event.lease!r} has been ended already, and can be ended only once"
            raise EventError("already_ended", message, "lease")
        return False

    def end(self, event: LeaseEnd, answer: LeaseEnded) -> None:
        lease = self._by_id[event.lease]
        last = min(lease.planned_last, max(self.today - 1, event.end.toordinal() if event.end else 0))
        due = event.lease, lease.offer, date.fromordinal(last)
        if (answer.lease, (answer.facility, answer.service), answer.end) != due:
            raise Broken("lease_end", f"it should end {due[0]!r}, of {in_words(lease.offer)}, on {due[2]}")
        require_cost("refund", answer.cost, -event.refund)
        lease.last, lease.refund = last, event.refund
        if not event.replace and (lost := range(last + 1, lease.planned_last + 1)):
            spans = [lost, *self.offers.held_days(lease.offer)]
            left = max(self.running(lease.offer, span.start) for span in spans if span.start in lost)
            self._ceilings.setdefault(lease.offer, []).append((lost, left))
