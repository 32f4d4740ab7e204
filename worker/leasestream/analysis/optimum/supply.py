"""What each offer costs in each slot, leased or not.

Arrays are indexed [slot, offer]. An offer is a service at a facility under any version of the catalog.
The last offer is a blank that nothing can cover: it stands for a service that a facility lacks.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leasestream.analysis.optimum.demand import Slot
from leasestream.model.catalog import Region
from leasestream.model.errors import LeasestreamError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_MOST_CELLS = 12_000_000


class Term(NamedTuple):
    """A lease type under one version of the catalog, which is in force in the slots `first` to `last`."""

    version: int
    name: str
    days: int
    first: int
    last: int


class Schedule(NamedTuple):
    """By cell: whether a lease runs, the price of one that starts, and fees, dormancies and recalls."""

    covered: Flags
    prices: Floats
    fees: Floats

    @property
    def cost(self) -> float:
        return float(self.prices.sum() + self.fees.sum())

    def of(self, offers: slice) -> "Schedule":
        return Schedule(self.covered[:, offers], self.prices[:, offers], self.fees[:, offers])

    def put(self, offers: slice | Ints, new: "Schedule") -> None:
        self.covered[:, offers], self.prices[:, offers], self.fees[:, offers] = new


def require_few_enough(offers: int, days: int, most: int = _MOST_CELLS) -> None:
    if offers * days > most:
        raise LeasestreamError(
            f"{offers:,} offers over {days:,} days are too many to bound in one region; the "
            f"limit is {most:,} offers x days, so use a shorter log or split the region"
        )


class Supply:
    """Prices are indexed [term, offer], and are infinite for what is not offered.

    `price` is `list_price` without the leases that a longer one undercuts, and `dormancy_price` is without
    the dormancies that cannot save anything. `recall_fee` is indexed [version, offer].
    """

    def __init__(self, catalogs: Sequence[Region], slots: Sequence[Slot]) -> None:
        self.days = [slot.day for slot in slots]
        self._days: Ints = np.array(self.days)
        self.versions = [slot.version for slot in slots]
        listed = (
            (facility, service)
            for catalog in catalogs
            for facility, site in catalog.facilities.items()
            for service in site.services
        )
        self.offers = {offer: number for number, offer in enumerate(sorted(set(listed)))}
        self.blank = len(self.offers)
        self.terms = [
            Term(v, name, days, bisect_left(self.versions, v), bisect_right(self.versions, v) - 1)
            for v, catalog in enumerate(catalogs)
            for name, days in sorted(catalog.lease_types.items(), key=lambda kind: -kind[1])
        ]
        require_few_enough(self.blank, max(len(slots), len(self.terms)))
        self.price: Floats = np.full((len(self.terms), self.blank + 1), np.inf)
        self.list_price, self.dormancy_price = self.price.copy(), self.price.copy()
        self.recall_fee: Floats = np.zeros((len(catalogs), self.blank + 1))
        self.fee: Floats = np.zeros((len(slots), self.blank + 1))
        self.held: Flags = np.zeros(self.fee.shape, bool)
        for version, catalog in enumerate(catalogs):
            self._list(version, catalog)
        self.fee[:-1][np.diff(self.days) == 0] = 0  # Only a day's last slot is charged.
        self.fee[self.held] = 0
        most_fees = np.outer([term.days for term in self.terms], self.fee.max(axis=0))
        self.dormancy_price[self.dormancy_price >= most_fees] = np.inf
        self.has_dormancy: Flags = self.dormancy_price.min(axis=0) < np.inf
        #: By offer, by any one dormancy.
        self.most_fees_saved: Floats = np.where(np.isfinite(self.dormancy_price), most_fees, 0).max(axis=0)
        # With dormancies a shorter lease can be worth more, by ending where one should begin.
        self.price[:, self.has_dormancy] = self.list_price[:, self.has_dormancy]

    def _list(self, version: int, catalog: Region) -> None:
        terms = {term.name: number for number, term in enumerate(self.terms) if term.version == version}
        first, end = bisect_left(self.versions, version), bisect_right(self.versions, version)
        for facility, site in catalog.facilities.items():
            for service, offer in site.services.items():
                number, cheapest = self.offers[facility, service], np.inf
                self.fee[first:end, number] = offer.dormant_fee
                self.recall_fee[version, number] = offer.recall_fee
                for name, price in offer.dormancy.items():
                    self.dormancy_price[terms[name], number] = price
                for name, term in terms.items():
                    self.list_price[term, number] = offer.prices.get(name, np.inf)
                    if self.list_price[term, number] < cheapest:
                        cheapest = self.price[term, number] = offer.prices[name]
        for held in catalog.held_leases:
            since = bisect_left(self.days, held.start.toordinal() if held.start else 0, first, end)
            until = bisect_right(self.days, held.end.toordinal(), first, end)
            self.held[since:until, self.offers[held.facility, held.service]] = True

    @cached_property
    def reaching(self) -> list[tuple[Ints, Ints]]:
        """For each slot, the terms that can cover it, each with the earliest slot from which it does."""
        return [self._terms_reaching(slot) for slot in range(len(self.days))]

    def _terms_reaching(self, slot: int) -> tuple[Ints, Ints]:
        reaching = []
        for number, term in enumerate(self.terms):
            start = bisect_left(self.days, self.days[slot] - term.days + 1, term.first)
            if start <= min(slot, term.last):
                reaching.append((number, start))
        terms, starts = np.array(reaching).T
        return terms, starts

    def can_cover(self) -> Flags:
        on_offer = np.isfinite(self.price)
        leasable: Flags = np.array([on_offer[terms].any(axis=0) for terms, _ in self.reaching])
        return leasable | self.held

    def ends(self, term: Term) -> Ints:
        """For each slot in which the term can be bought, the first slot that it no longer covers."""
        return self._days.searchsorted(self._days[term.first : term.last + 1] + term.days)

    def on_sale(self, prices: Floats) -> Callable[[int], list[tuple[int, Floats]]]:
        """Takes prices by term. Gives, for a slot, the end and prices of each term that can start there."""
        by_version: list[list[tuple[int, list[int], Floats]]] = [[] for _ in self.recall_fee]
        for term, price in zip(self.terms, prices, strict=True):
            if np.isfinite(price).any():
                by_version[term.version].append((term.first, self.ends(term).tolist(), price))
        return lambda slot: [
            (ends[slot - first], price) for first, ends, price in by_version[self.versions[slot]]
        ]

    def least_daily_fee(self) -> Floats:
        """No plan pays less for a cell with no lease: a dormancy's price is spread over all its days."""
        least = self.fee.copy()
        for term, price in zip(self.terms, self.dormancy_price, strict=True):
            reached = least[term.first : self.ends(term)[-1]]
            np.minimum(reached, price / term.days, out=reached)
        return least
