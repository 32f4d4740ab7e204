"""A region's stays as arrays: the slots that each needs, and where it could be served.

1. A stay that is cancelled before it begins is refunded, so it needs nothing. One that is cancelled later
   needs its days up to the cancellation.
2. A catalog change that may take a stay's place away ends it there. What a run then pays for moving it or
   turning it away is not counted, which can only lower the bound.
3. Equal stays form one group, if they ask for no more than two services. With more, the connections of a
   group cannot be told from the number of places that it takes.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from leasestream.analysis.optimum.bookings.crowding import Crowding
from leasestream.analysis.optimum.bookings.limits import OfferLimits
from leasestream.analysis.optimum.demand import BookedStay, Demand, Reach
from leasestream.analysis.optimum.supply import Floats, Ints
from leasestream.model.errors import LeasestreamError

_MOST_OPTIONS = 3_000_000
_EASY_BUNDLE = 2


class _Group(NamedTuple):
    reach: Reach
    first: int
    end: int
    #: Infinite for a client who must be served.
    refusal: float
    #: Keeps apart the stays that cannot form a group.
    own_number: int = 0


class StayArrays:
    """Groups of equal stays, each with a request for each service and a connection to each facility.

    An option is one request met through one connection, at one offer. A group's options are consecutive.
    """

    def __init__(self, demand: Demand, limits: OfferLimits) -> None:
        self._limits, self._crowding = limits, Crowding(limits)
        #: The stays that a catalog change ends early, and those that are over before they begin.
        self.cut_short = self.never_begun = 0
        groups: dict[_Group, int] = {}
        #: The group of each client, in order of booking.
        self.order = [groups.setdefault(group, len(groups)) for group in self._numbered(demand)]
        self.count: Floats = np.bincount(np.array(self.order, int), minlength=len(groups)).astype(float)
        self.first: Ints = np.array([group.first for group in groups], int)
        self.end: Ints = np.array([group.end for group in groups], int)
        self.refusal: Floats = np.array([group.refusal for group in groups], float)
        self._list_options([group.reach for group in groups])
        #: The most clients that each offer could have in each slot, and so the places of a lease that count.
        self.most_clients = self.clients_at(self.count[self.option_group])
        self.useful_capacity: Floats = np.clip(self.most_clients, 1, limits.capacity)

    def clients_at(self, assigned: Floats) -> Floats:
        """Counts the clients by offer and slot, given those of each option."""
        group = self.option_group
        return self._limits.total(
            self._limits.cells(self.option_offer, self.first[group], self.end[group]), assigned
        )

    def _numbered(self, demand: Demand) -> Iterator[_Group]:
        for number, group in enumerate(self._each(demand), 1):
            yield group._replace(own_number=number) if len(group.reach.offers) > _EASY_BUNDLE else group

    def _each(self, demand: Demand) -> Iterator[_Group]:
        limits, crowding = self._limits, self._crowding
        for slot, batch in demand.batches():
            for client, count in batch.items():
                reach, day = demand.reach(limits.supply.versions[slot], client), limits.days[slot]
                if reach.is_listed:
                    refusal = self._refusal(reach, slot, range(day, day + 1))
                    yield from [_Group(reach, slot, slot + 1, refusal)] * count
        losses, seen = [slot for slot, _ in limits.losses], set()
        for booking in demand.bookings:
            if booking in seen:
                crowding.count(booking.reach, booking.asked, -1)
                crowding.count(booking.reach, booking.kept, 1)
                continue
            seen.add(booking)
            while losses and losses[0] <= booking.slot:
                losses.pop(0)
                crowding.note_loss()
            if booking.reach.is_listed:
                if group := self._group(booking):
                    yield group
                else:
                    self.never_begun += 1
            crowding.count(booking.reach, booking.asked, 1)

    def _group(self, booking: BookedStay) -> _Group | None:
        limits, reach = self._limits, booking.reach
        if not booking.kept:
            return None
        first = max(booking.slot, bisect_left(limits.days, booking.kept[0]))
        end = bisect_right(limits.days, booking.kept[-1])
        for slot, at_risk in limits.losses:
            offers = (limits.supply.offers[name] for names in reach.offers.values() for name in names)
            if booking.slot < slot < end and not at_risk.isdisjoint(offers):
                self.cut_short += 1
                end = slot
        return (
            _Group(reach, first, end, self._refusal(reach, booking.slot, booking.asked))
            if first < end
            else None
        )

    def _refusal(self, reach: Reach, slot: int, days: range) -> float:
        offers = self._limits.versions[self._limits.supply.versions[slot]]
        could_be_full = self._crowding.could_be_full(offers, reach, days)
        return offers.catalog.refusal_cost * len(days) if could_be_full else np.inf

    def _list_options(self, reaches: list[Reach]) -> None:
        shared = Counter(reaches)
        size = sum(groups * len(names) for it, groups in shared.items() for names in it.offers.values())
        if size > _MOST_OPTIONS:
            raise LeasestreamError(
                f"{size:,} stays x services x facilities in reach are too many to bound in one region; the "
                f"limit is {_MOST_OPTIONS:,}, so use a shorter log, set max_km or split the region"
            )
        options = {reach: self._options(reach) for reach in shared}
        request, connection, self.option_offer = np.vstack(
            [np.zeros((0, 3), int), *map(options.__getitem__, reaches)]
        ).T
        groups = np.arange(len(reaches))
        self.services: Ints = np.array([len(reach.offers) for reach in reaches], int)
        connections = np.array([len(reach.costs) for reach in reaches], int)
        self.option_group: Ints = groups.repeat([len(options[reach]) for reach in reaches])
        self.request_group: Ints = groups.repeat(self.services)
        self.connection_group: Ints = groups.repeat(connections)
        self.option_request: Ints = request + (self.services.cumsum() - self.services)[self.option_group]
        self.option_connection: Ints = connection + (connections.cumsum() - connections)[self.option_group]
        self.connection_cost: Floats = np.array([cost for it in reaches for cost in it.costs.values()], float)

    def _options(self, reach: Reach) -> Ints:
        """Lists a group's options, each as its request and connection within the group, and its offer."""
        sites, numbers = {site: at for at, site in enumerate(reach.costs)}, self._limits.supply.offers
        requests = enumerate(reach.offers.values())
        return np.array([(at, sites[name[0]], numbers[name]) for at, names in requests for name in names])

    def connections(self, assigned: Floats) -> Floats:
        """How many clients use each connection. Those with two services at one facility are paired up."""
        used = np.zeros(len(self.connection_cost))
        np.maximum.at(used, self.option_connection, assigned)
        return used

    def turned_away(self, assigned: Floats) -> Floats:
        return self.count - np.bincount(self.option_group, assigned, len(self.count)) / self.services
