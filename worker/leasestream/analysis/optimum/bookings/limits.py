"""How many places and leases each offer can have in each slot.

Arrays are indexed [offer, slot]. The slots go on after the log, to the last day booked. Nothing is paid for
those days, but stays still need room on them.
"""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from leasestream.analysis.offers import CatalogOffers, OfferName
from leasestream.analysis.optimum.demand import Demand
from leasestream.analysis.optimum.supply import Floats, Ints, Supply, require_few_enough

_MOST_CELLS = 2_000_000


class LeaseArrays(NamedTuple):
    """Leases as arrays. Each is of one type and offer, from the slot `first` to just before `end`."""

    offer: Ints
    lease_type: Ints
    first: Ints
    end: Ints
    number: Floats


class OfferLimits:
    def __init__(self, demand: Demand, supply: Supply) -> None:
        self.supply, self.versions = supply, demand.versions
        self.slots_in_log = len(supply.days)
        self.days = [*supply.days, *range(supply.days[-1] + 1, demand.last_day_booked + 1)]
        require_few_enough(supply.blank, len(self.days), _MOST_CELLS)
        shape = self.shape = supply.blank, len(self.days)
        self.capacity: Floats = np.full(shape, np.inf)
        self.most_places: Floats = np.full(shape, np.inf)
        #: The places that can be had whatever was bought before.
        self.sure_room: Floats = np.zeros(shape)
        #: The leases that cost nothing: held ones, and after the log all that could be bought.
        self.given: Floats = np.zeros(shape)
        #: A lower max_leases ends no lease, so this is the most that any version reaching the slot allows.
        self.most_bought: Floats = np.zeros(shape)
        #: The dormant fee, or what a day of a dormancy comes to if that is less.
        self.least_fee: Floats = np.zeros(shape)
        self.least_fee[:, : self.slots_in_log] = supply.least_daily_fee().T[:-1]
        self.has_dormancy = supply.has_dormancy[:-1]
        #: The slots in which a catalog change may take places away, each with the offers at risk.
        self.losses: list[tuple[int, set[int]]] = []
        for number, offers in enumerate(self.versions):
            self._list(number, offers)
        lengths = np.array([[lease_type.days] for lease_type in supply.lease_types])
        #: The least that a day of each offer's leases costs.
        self.daily_rate: Floats = (supply.list_price / lengths).min(axis=0)[:-1]
        shortest = np.where(np.isfinite(supply.list_price), lengths, np.inf).argmin(axis=0)[:-1]
        #: The length of each offer's shortest lease, and what a day of that costs.
        self.shortest: Ints = lengths[shortest, 0]
        self.spot_rate: Floats = supply.list_price[shortest, np.arange(supply.blank)] / self.shortest

    def _list(self, version: int, offers: CatalogOffers) -> None:
        supply, days = self.supply, np.array(self.days)
        first, end = bisect_left(supply.versions, version), bisect_right(supply.versions, version)
        last_start, after_log = self.days[end - 1], slice(self.slots_in_log, None)
        own = slice(first, None if end == self.slots_in_log else end)
        for name, terms in offers.known.items():
            offer, most = supply.offers[name], offers.max_leases(name)
            self.capacity[offer, own] = offers.capacity(name)
            self.most_places[offer, own] = offers.places(name, most)
            if name in offers.listed:
                held = np.zeros(len(days))
                for span in offers.held_days(name):
                    held += (days >= span.start) & (days < span.stop)
                longest = max(offers.catalog.lease_types[kind] for kind in terms.prices)
                reached = slice(first, bisect_left(self.days, last_start + longest))
                self.most_bought[offer, reached] = np.maximum(self.most_bought[offer], most - held)[reached]
                self.sure_room[offer, own] = sure_room(offers, name, self.days[own])
                held[after_log] = most
                self.given[offer, own] = held[own]
        before = self.versions[version - 1] if version else offers
        if at_risk := {supply.offers[name] for name in before.known if _may_shrink(name, before, offers)}:
            self.losses.append((first, at_risk))

    def end_of(self, slot: int, days: int) -> int:
        """The first slot that a lease bought in `slot` no longer covers."""
        return bisect_left(self.days, self.days[slot] + days)

    def leases_on_offer(self, most_clients: Floats) -> LeaseArrays:
        """Lists the leases worth considering. As a rule, one is best put off until it is needed.

        That is not so if slots are few, if its price is about to change, or if the offer has a dormancy.
        """
        is_limited = np.isfinite(self.most_places) | (np.isfinite(self.most_bought) & (self.most_bought > 0))
        at_any_time = is_limited.any(axis=1) | self.has_dormancy
        timely = (most_clients > 0) | (self.least_fee > 0) | at_any_time[:, None]
        entries = []
        for number, lease_type in enumerate(self.supply.lease_types):
            slots = np.arange(lease_type.first, lease_type.last + 1)
            on_offer = np.isfinite(self.supply.list_price[number, :-1, None])
            offers, at = np.nonzero(on_offer & (timely[:, slots] | (slots == lease_type.last)))
            ends = np.array([self.end_of(slot, lease_type.days) for slot in slots.tolist()])
            entries.append(np.array([offers, np.full(len(at), number), slots[at], ends[at]]))
        offer, kind, first, end = np.hstack(entries)
        return LeaseArrays(offer, kind, first, end, np.ones(len(offer)))

    def length(self, leases: LeaseArrays) -> Ints:
        return np.array([lease_type.days for lease_type in self.supply.lease_types])[leases.lease_type]

    def long_running(self, leases: LeaseArrays) -> Floats:
        """Counts the running leases by offer and slot, without those of each offer's shortest type."""
        is_long = self.length(leases) > self.shortest[leases.offer]
        return self.total(self.cells(leases.offer, leases.first, leases.end), leases.number * is_long)

    def cells(self, offers: Ints, first: Ints, end: Ints) -> tuple[Ints, Ints]:
        """Where spans begin and end in a flattened array that has one more slot."""
        row = offers * (len(self.days) + 1)
        return row + first, row + end

    def total(self, cells: tuple[Ints, Ints], amounts: Floats) -> Floats:
        """Adds up amounts that each last for a span."""
        shape = self.shape[0], len(self.days) + 1
        begin, end = (np.bincount(where, amounts, math.prod(shape)) for where in cells)
        return (begin - end).reshape(shape).cumsum(axis=1, dtype=float)[:, :-1]


def sure_room(offers: CatalogOffers, name: OfferName, days: list[int] | range) -> Floats:
    if not offers.held_days(name) or offers.max_leases(name) == math.inf:
        return np.full(len(days), offers.places(name, offers.max_leases(name)), float)
    return np.array([offers.places(name, offers.leasable(name, day)) for day in days], float)


def _may_shrink(name: OfferName, old: CatalogOffers, new: CatalogOffers) -> bool:
    if name not in new.listed:
        return name in old.listed
    if new.capacity(name) < old.capacity(name) or new.max_leases(name) < old.max_leases(name):
        return True
    if new.max_leases(name) == math.inf or not (old.held_days(name) or new.held_days(name)):
        return False
    return old.held_days(name) != new.held_days(name) or old.shortest(name) != new.shortest(name)
