"""What can be leased in each slot, and the cheapest way to lease one offer when each slot has a value.

Arrays are indexed [slot, offer]. An offer is a service at a facility under any version of the catalog.
The last offer is a blank that nothing can cover: it stands for a service that a facility lacks.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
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
    """`bought` holds the term of the lease that starts in a slot, or -1. `spent` is by offer."""

    covered: Flags
    bought: NDArray[np.int32]
    spent: Floats


def require_few_enough(offers: int, days: int, most: int = _MOST_CELLS) -> None:
    if offers * days > most:
        raise LeasestreamError(
            f"{offers:,} offers over {days:,} days are too many to bound in one region; the "
            f"limit is {most:,} offers x days, so use a shorter log or split the region"
        )


class Supply:
    """`list_price[term, offer]` is infinite if not offered, `price` also if undercut by a longer one."""

    def __init__(self, catalogs: Sequence[Region], slots: Sequence[Slot]) -> None:
        self.days = [slot.day for slot in slots]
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
        self.list_price = self.price.copy()
        self.fee: Floats = np.zeros((len(slots), self.blank + 1))
        self.held: Flags = np.zeros(self.fee.shape, bool)
        for version, catalog in enumerate(catalogs):
            self._list(version, catalog)
        self.fee[:-1][np.diff(self.days) == 0] = 0  # Only a day's last slot is charged.
        self.fee[self.held] = 0
        self._reaching = [self._leases_reaching(slot) for slot in range(len(slots))]

    def _list(self, version: int, catalog: Region) -> None:
        terms = {term.name: number for number, term in enumerate(self.terms) if term.version == version}
        first, end = bisect_left(self.versions, version), bisect_right(self.versions, version)
        for facility, site in catalog.facilities.items():
            for service, offer in site.services.items():
                number, cheapest = self.offers[facility, service], np.inf
                self.fee[first:end, number] = offer.dormant_fee
                for name, term in terms.items():
                    self.list_price[term, number] = offer.prices.get(name, np.inf)
                    if self.list_price[term, number] < cheapest:
                        cheapest = self.price[term, number] = offer.prices[name]
        for held in catalog.held_leases:
            since = bisect_left(self.days, held.start.toordinal() if held.start else 0, first, end)
            until = bisect_right(self.days, held.end.toordinal(), first, end)
            self.held[since:until, self.offers[held.facility, held.service]] = True

    def _leases_reaching(self, slot: int) -> tuple[Ints, Ints]:
        """The terms that can cover the slot, each with the earliest slot from which it does."""
        reaching = []
        for number, term in enumerate(self.terms):
            start = bisect_left(self.days, self.days[slot] - term.days + 1, term.first)
            if start <= min(slot, term.last):
                reaching.append((number, start))
        terms, starts = np.array(reaching).T
        return terms, starts

    def can_cover(self) -> Flags:
        on_offer = np.isfinite(self.price)
        leasable: Flags = np.array([on_offer[terms].any(axis=0) for terms, _ in self._reaching])
        return leasable | self.held

    def ends(self, term: Term) -> Ints:
        """For each slot in which the term can be bought, the first slot that it no longer covers."""
        days = self.days[term.first : term.last + 1]
        return np.array([bisect_left(self.days, day + term.days) for day in days])

    def cheapest(self, penalty: Floats, offers: slice = slice(None)) -> Schedule:
        """The leases that minimise their prices plus the `penalty` of each slot left uncovered.

        `least[t]` is the least cost of the slots before t. It never falls as t grows, so the lease that
        covers a slot is best started as early as it can be.
        """
        price, held = self.price[:, offers], self.held[:, offers]
        penalty = np.where(held, 0, penalty)
        slots, width = penalty.shape
        least = np.zeros((slots + 1, width))
        choice = np.empty((slots, width), np.int32)
        for slot, (terms, starts) in enumerate(self._reaching):
            options = least[starts] + price[terms]
            choice[slot] = options.argmin(axis=0)
            np.minimum(options.min(axis=0), least[slot] + penalty[slot], out=least[slot + 1])
        worth_leasing = least[1:] < least[:-1] + penalty

        covered, bought = held.copy(), np.full((slots, width), -1, np.int32)
        spent, covered_from = np.zeros(width), np.full(width, slots)
        for slot in reversed(range(slots)):
            (leased,) = (worth_leasing[slot] & (covered_from > slot)).nonzero()
            if len(leased):
                terms, starts = (column[choice[slot, leased]] for column in self._reaching[slot])
                bought[starts, leased], covered_from[leased] = terms, starts
                spent[leased] += price[terms, leased]
            covered[slot] |= covered_from <= slot
        return Schedule(covered, bought, spent)
