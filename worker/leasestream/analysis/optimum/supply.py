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


class VersionedLeaseType(NamedTuple):
    """A lease type under one version of the catalog, which is in force in the slots `first` to `last`."""

    version: int
    name: str
    days: int
    first: int
    last: int


class Schedule(NamedTuple):
    """Leases and their costs by cell: whether one runs, the price of one that starts, and all fees."""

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
    """A region's prices as arrays, indexed [lease type, offer] and infinite for what is not offered.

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
        self.lease_types = [
            VersionedLeaseType(
                v, name, days, bisect_left(self.versions, v), bisect_right(self.versions, v) - 1
            )
            for v, catalog in enumerate(catalogs)
            for name, days in sorted(catalog.lease_types.items(), key=lambda kind: -kind[1])
        ]
        require_few_enough(self.blank, max(len(slots), len(self.lease_types)))
        self.price: Floats = np.full((len(self.lease_types), self.blank + 1), np.inf)
        self.list_price, self.dormancy_price = self.price.copy(), self.price.copy()
        self.recall_fee: Floats = np.zeros((len(catalogs), self.blank + 1))
        self.fee: Floats = np.zeros((len(slots), self.blank + 1))
        self.held: Flags = np.zeros(self.fee.shape, bool)
        for version, catalog in enumerate(catalogs):
            self._list(version, catalog)
        self.fee[:-1][np.diff(self.days) == 0] = 0  # Only a day's last slot is charged.
        self.fee[self.held] = 0
        most_fees = np.outer([lease_type.days for lease_type in self.lease_types], self.fee.max(axis=0))
        self.dormancy_price[self.dormancy_price >= most_fees] = np.inf
        self.has_dormancy: Flags = self.dormancy_price.min(axis=0) < np.inf
        #: By offer, by any one dormancy.
        self.most_fees_saved: Floats = np.where(np.isfinite(self.dormancy_price), most_fees, 0).max(axis=0)
        # With dormancies a shorter lease can be worth more, by ending where one should begin.
        self.price[:, self.has_dormancy] = self.list_price[:, self.has_dormancy]

    def _list(self, version: int, catalog: Region) -> None:
        lease_types = {it.name: number for number, it in enumerate(self.lease_types) if it.version == version}
        first, end = bisect_left(self.versions, version), bisect_right(self.versions, version)
        for facility, site in catalog.facilities.items():
            for service, offer in site.services.items():
                number, cheapest = self.offers[facility, service], np.inf
                self.fee[first:end, number] = offer.dormant_fee
                self.recall_fee[version, number] = offer.recall_fee
                for name, price in offer.dormancy.items():
                    self.dormancy_price[lease_types[name], number] = price
                for name, lease_type in lease_types.items():
                    self.list_price[lease_type, number] = offer.prices.get(name, np.inf)
                    if self.list_price[lease_type, number] < cheapest:
                        cheapest = self.price[lease_type, number] = offer.prices[name]
        for held in catalog.held_leases:
            since = bisect_left(self.days, held.start.toordinal() if held.start else 0, first, end)
            until = bisect_right(self.days, held.end.toordinal(), first, end)
            self.held[since:until, self.offers[held.facility, held.service]] = True

    @cached_property
    def reaching(self) -> list[tuple[Ints, Ints]]:
        """For each slot, the lease types that can cover it, each with its earliest start that does."""
        return [self._types_reaching(slot) for slot in range(len(self.days))]

    def _types_reaching(self, slot: int) -> tuple[Ints, Ints]:
        reaching = []
        for number, lease_type in enumerate(self.lease_types):
            start = bisect_left(self.days, self.days[slot] - lease_type.days + 1, lease_type.first)
            if start <= min(slot, lease_type.last):
                reaching.append((number, start))
        lease_types, starts = np.array(reaching).T
        return lease_types, starts

    def can_cover(self) -> Flags:
        on_offer = np.isfinite(self.price)
        leasable: Flags = np.array([on_offer[lease_types].any(axis=0) for lease_types, _ in self.reaching])
        return leasable | self.held

    def ends(self, lease_type: VersionedLeaseType) -> Ints:
        """For each slot in which the lease type can be bought, the first slot that it no longer covers."""
        return self._days.searchsorted(self._days[lease_type.first : lease_type.last + 1] + lease_type.days)

    def on_sale(self, prices: Floats) -> Callable[[int], list[tuple[int, Floats]]]:
        """Turns prices by lease type into a function: for a slot, the end and prices of each type on sale."""
        by_version: list[list[tuple[int, list[int], Floats]]] = [[] for _ in self.recall_fee]
        for lease_type, price in zip(self.lease_types, prices, strict=True):
            if np.isfinite(price).any():
                by_version[lease_type.version].append(
                    (lease_type.first, self.ends(lease_type).tolist(), price)
                )
        return lambda slot: [
            (ends[slot - first], price) for first, ends, price in by_version[self.versions[slot]]
        ]

    def least_daily_fee(self) -> Floats:
        """The least that a cell with no lease can cost, with a dormancy's price spread over its days."""
        least = self.fee.copy()
        for lease_type, price in zip(self.lease_types, self.dormancy_price, strict=True):
            reached = least[lease_type.first : self.ends(lease_type)[-1]]
            np.minimum(reached, price / lease_type.days, out=reached)
        return least
