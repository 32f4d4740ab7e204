"""A region's catalog as numbered arrays."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from leasestream.model.bill import exact_sum
from leasestream.model.catalog import Region
from leasestream.model.names import Names, in_order

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Counts = NDArray[np.int32]
#: A (service, facility).
OfferId = tuple[int, int]
T = TypeVar("T", np.float64, np.int64)

#: In place of a capacity or a max_leases that the catalog does not give.
UNLIMITED = 2**30
#: In place of a lease type: a lease is running, or none is to be bought.
NO_LEASE = -1


class Withdrawn(NamedTuple):
    """An offer that left the catalog while a lease on it was running."""

    facility: str
    service: str
    lat: float | None
    lon: float | None
    capacity: int = UNLIMITED


class Market:
    """Arrays are indexed [service, facility, lease type]. Lease types run from shortest to longest.

    `list_price` is infinite where a lease is not on offer. `price` is also infinite where a lease at least
    as long costs no more, so along its last axis the finite prices strictly rise.
    """

    def __init__(self, catalog: Region, withdrawn: Iterable[Withdrawn] = ()) -> None:
        self.catalog = catalog
        self.withdrawn = list(withdrawn)
        sites = {offer.facility: (offer.lat, offer.lon) for offer in self.withdrawn}
        sites |= {name: (facility.lat, facility.lon) for name, facility in catalog.facilities.items()}
        services = {service for facility in catalog.facilities.values() for service in facility.services}
        self.facilities = Names(in_order(sites))
        self.services = Names(in_order(services | {offer.service for offer in self.withdrawn}))
        self.types = Names(sorted(in_order(catalog.lease_types), key=catalog.lease_types.__getitem__))
        self.coordinates = [sites[name] for name in self.facilities.names]
        self.lengths: Ints = np.array([catalog.lease_types[name] for name in self.types.names], np.int64)

        self.fee: Floats = np.zeros((len(self.services), len(self.facilities)))
        self.list_price: Floats = np.full((*self.fee.shape, len(self.types)), np.inf)
        self.dormancy_price: Floats = np.full(self.list_price.shape, np.inf)
        self.recall_fee: Floats = np.zeros(self.fee.shape)
        self.capacity: Ints = np.full(self.fee.shape, UNLIMITED, np.int64)
        self.max_leases: Ints = np.full(self.fee.shape, UNLIMITED, np.int64)
        for gone in self.withdrawn:
            self.capacity[self.services.exact[gone.service], self.facilities.exact[gone.facility]] = (
                gone.capacity
            )
        for name, facility in catalog.facilities.items():
            for service, offer in facility.services.items():
                s, f = self.services.exact[service], self.facilities.exact[name]
                self.fee[s, f], self.recall_fee[s, f] = offer.dormant_fee, offer.recall_fee
                self.capacity[s, f] = offer.capacity or UNLIMITED
                self.max_leases[s, f] = offer.max_leases or UNLIMITED
                for type_name, price in offer.prices.items():
                    self.list_price[s, f, self.types.exact[type_name]] = price
                for type_name, price in offer.dormancy.items():
                    self.dormancy_price[s, f, self.types.exact[type_name]] = price
        #: Whether new clients take places. A withdrawn offer keeps its capacity, whatever the catalog has.
        self.counts_places = catalog.stays or bool((self.capacity < UNLIMITED).any())
        #: The least that a day without a lease can cost, by fee or by dormancy.
        self.idle_rate: Floats = np.minimum(self.fee, (self.dormancy_price / self.lengths).min(axis=2))
        self.has_dormancy = bool((self.idle_rate < self.fee).any())
        #: The offers that have a dormant fee, as (service, facility), facility by facility.
        self.fees: list[tuple[int, int]] = [(s, f) for f, s in np.argwhere(self.fee.T > 0).tolist()]
        self.price = _without_dominated(self.list_price, self.lengths)
        self.offered: Flags = np.asarray(np.isfinite(self.price).any(axis=2))

    def offer(self, facility: str, service: str) -> OfferId | None:
        s, f = self.services.exact.get(service), self.facilities.exact.get(facility)
        return None if s is None or f is None else (s, f)

    def names(self, offer: OfferId) -> tuple[str, str]:
        """The names of the offer's facility and service."""
        return self.facilities[offer[1]], self.services[offer[0]]

    def capacity_of(self, offer: OfferId) -> int | None:
        """The places that one lease gives. None is any number."""
        return None if (capacity := self.capacity.item(offer)) == UNLIMITED else capacity

    def cheapest_type(self, offer: OfferId) -> int:
        return int(self.price[offer].argmin())

    def refusal_cost(self, days: int, places: int) -> float:
        """What it costs to turn away a client who wants so many places on each of so many days."""
        return exact_sum([self.catalog.refusal_cost] * (days * places))

    def carry(self, old: "Market", source: NDArray[T], target: NDArray[T]) -> None:
        """Copies `source`, indexed by the old market's offers, to the same offers in `target`."""
        old_services, services = _shared(old.services, self.services)
        old_facilities, facilities = _shared(old.facilities, self.facilities)
        target[np.ix_(services, facilities)] = source[np.ix_(old_services, old_facilities)]


def chosen_leases(lease_types: Ints) -> list[tuple[OfferId, int]]:
    """The offers for which an array by [service, facility] has a lease type, each with that type."""
    return [((s, f), lease_types.item(s, f)) for s, f in np.argwhere(lease_types != NO_LEASE).tolist()]


def _shared(old: Names, new: Names) -> tuple[list[int], list[int]]:
    names = [name for name in old.names if name in new.exact]
    return [old.exact[name] for name in names], [new.exact[name] for name in names]


def _without_dominated(list_price: Floats, lengths: Ints) -> Floats:
    price = list_price.copy()
    for t, length in enumerate(lengths):
        for other in np.flatnonzero(lengths >= length):
            beats = np.less_equal if other > t else np.less
            price[beats(list_price[:, :, other], list_price[:, :, t]), t] = np.inf
    return price
