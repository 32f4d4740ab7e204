"""What an offer with no lease pays: a fee each day, or a dormancy that a lease can end only by a recall."""

from datetime import date

from leasestream.analysis.audit.faults import Broken, in_words, require_cost, require_days
from leasestream.analysis.audit.leases import AuditedLeases
from leasestream.analysis.offers import OfferName, Respelling
from leasestream.model.decisions import Decision, Dormancy, DormantFee, Lease, Recall


class Fees:
    def __init__(self, leases: AuditedLeases) -> None:
        self._leases = leases
        #: The offers that have paid for today, by a fee or a new dormancy.
        self.charged: set[OfferName] = set()
        #: Each dormancy's last day. It stands whatever becomes of its offer in the catalog.
        self._dormant_until: dict[OfferName, date] = {}
        self._just_recalled: OfferName | None = None

    def check_fee(self, fee: DormantFee) -> None:
        offer = fee.facility, fee.service
        self._charge("dormant_fee", offer)
        require_cost("dormant_fee", fee.cost, self._leases.offers.fees[offer])

    def check_dormancy(self, dormancy: Dormancy) -> None:
        offer, kind = (dormancy.facility, dormancy.service), dormancy.lease_type
        offers, today = self._leases.offers, self._leases.today
        if offer not in offers.listed or kind not in offers.listed[offer].dormancy:
            raise Broken("on_offer", f"the catalog has no {kind!r} dormancy of {in_words(offer)}")
        self._charge("dormancy", offer)
        days = range(today, today + offers.catalog.lease_types[kind])
        require_days("dormancy_dates", dormancy.start, dormancy.end, days)
        require_cost("dormancy_price", dormancy.cost, offers.listed[offer].dormancy[kind])
        self._dormant_until[offer] = dormancy.end

    def check_recall(self, recall: Recall) -> None:
        offer, listed = (recall.facility, recall.service), self._leases.offers.listed
        if not self._is_dormant(offer):
            raise Broken("recall", f"{in_words(offer)} is recalled, but is not dormant")
        if offer not in listed:
            raise Broken("on_offer", f"{in_words(offer)} is recalled, but the catalog has no lease of it")
        require_cost("recall_fee", recall.cost, listed[offer].recall_fee)
        del self._dormant_until[offer]
        self._just_recalled = offer

    def require_lease_after_recall(self, following: Decision | None) -> None:
        """Checks that a recall is followed by its lease. Call it with every decision, and then None."""
        offer, self._just_recalled = self._just_recalled, None
        if offer and not (isinstance(following, Lease) and (following.facility, following.service) == offer):
            raise Broken("recall", f"{in_words(offer)} was recalled, so a lease of it must come next")

    def require_leasable(self, offer: OfferName) -> None:
        if offer in self.charged:
            raise Broken("dormant_fee", f"{in_words(offer)} is leased after it was charged as dormant today")
        if self._is_dormant(offer):
            until = self._dormant_until[offer]
            raise Broken(
                "recall", f"{in_words(offer)} is dormant until {until}, and is leased with no recall"
            )

    def respell(self, spelling: Respelling) -> None:
        for old in [offer for offer in self._dormant_until if spelling.offer(offer) != offer]:
            if self._is_dormant(old):
                self._dormant_until[spelling.offer(old)] = self._dormant_until.pop(old)

    def close_day(self) -> None:
        for offer in self._leases.offers.fees:
            if not self._why_none_is_due(offer):
                raise Broken("dormant_fee", f"{in_words(offer)} has no lease, and its fee was not charged")
        self.charged.clear()

    def _charge(self, rule: str, offer: OfferName) -> None:
        if why := self._why_none_is_due(offer):
            raise Broken(rule, f"no fee is due for {in_words(offer)}: {why}")
        self.charged.add(offer)

    def _why_none_is_due(self, offer: OfferName) -> str | None:
        if offer not in self._leases.offers.fees:
            return "the catalog gives it none"
        if offer in self.charged:
            return "it has paid for today"
        if self._leases.running(offer, self._leases.today):
            return "it has a lease"
        return f"it is dormant until {self._dormant_until[offer]}" if self._is_dormant(offer) else None

    def _is_dormant(self, offer: OfferName) -> bool:
        return offer in self._dormant_until and self._dormant_until[offer].toordinal() >= self._leases.today
