"""A region's clients as arrays: where each could be served, and at what cost.

1. A client whom the listed offers cannot serve in full is left out, as the engine rejects it. One who can
   be served only under a leftover lease on a withdrawn offer is left out too: whether a run serves it
   depends on the policy, and leaving it out can only lower the bound.
2. A facility is dropped from a client's choices if connecting to it costs more than serving the client
   from new leases of its own, with all that those could cost in broken dormancies. No best solution uses it.
3. If memory is still short, only the nearest choices are kept and `beyond` is the cost of the next. A bound
   must let the client be served at that cost with no lease; a solution must keep to the choices.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from leasestream.analysis.optimum.demand import Client, Demand
from leasestream.analysis.optimum.supply import Flags, Floats, Ints, Supply
from leasestream.inventory.connection_costs import EARTH_RADIUS_KM
from leasestream.model.names import Names

#: Requests times choices that one region may hold in memory.
_MOST_CHOICES = 8_000_000
_FEWEST_CHOICES = 3
_COSTS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Clients:
    """Clients who each ask for equally many services.

    `cost` is indexed [choice, client], and is infinite where a client has fewer choices. `cell`, indexed
    [service, choice, client], is the position in a flattened [slot, offer] array that must be covered.
    """

    count: Floats
    beyond: Floats
    cost: Floats
    cell: NDArray[np.int32]

    def __getitem__(self, which: Ints) -> "Clients":
        return Clients(self.count[which], self.beyond[which], self.cost[:, which], self.cell[:, :, which])

    def connections(self, leased: Flags) -> Floats:
        """What each client pays if `leased`, shaped as `cell`, says where it can be served.

        Exact up to two services. With more it is a greedy cover, which may cost more than the best.
        """
        together: Floats = np.where(leased.all(axis=0), self.cost, np.inf).min(axis=0)
        if len(leased) == 1:
            return together
        everyone = np.arange(len(self.count))
        apart, wanted = np.zeros(len(everyone)), np.ones((len(leased), 1, len(everyone)), bool)
        for _ in leased:
            gives = (leased & wanted).sum(axis=0)
            each = np.where(gives > 0, self.cost / np.maximum(gives, 1), np.inf)
            best = each.argmin(axis=0)
            paid = np.where(gives[best, everyone] > 0, self.cost[best, everyone], np.inf)
            apart += np.where(wanted.any(axis=(0, 1)), paid, 0)
            wanted[:, 0] &= ~leased[:, best, everyone]
        return np.minimum(together, apart)


class _Version:
    """Prices connections under one version of the catalog. Facilities of earlier versions stay reachable."""

    def __init__(self, demand: Demand, supply: Supply, version: int) -> None:
        catalog = demand.catalogs[version]
        sites = {
            name: site for old in demand.catalogs[: version + 1] for name, site in old.facilities.items()
        }
        self._per_km, self._max_km = catalog.cost_per_km, catalog.max_km or np.inf
        self._listed, self._facilities = Names(catalog.facilities), Names(sites)
        self._coordinates = np.radians(np.array([(site.lat, site.lon) for site in sites.values()], float))
        self._services = Names({name for site in catalog.facilities.values() for name in site.services})
        self._offers = np.array(
            [[supply.offers.get((f, s), supply.blank) for f in sites] for s in self._services.names]
        )
        price = supply.price[[lease_type.version == version for lease_type in supply.lease_types]].min(axis=0)
        #: The most that one more lease, of the cheapest type, adds to any plan.
        self._new_lease = price + supply.recall_fee[version] * supply.has_dormancy + supply.most_fees_saved
        self._width = supply.blank + 1

    def clients(self, slot: int, batch: Counter[Client], most: int) -> list[Clients]:
        by_size = defaultdict(list)
        for client, count in batch.items():
            services = {self._services.find(spelling) for spelling in client[0]}
            if None not in services:
                by_size[len(services)].append((client, list(services), count))
        parts = []
        for size, members in by_size.items():
            step = max(1, _COSTS_AT_ONCE // (size * len(self._facilities)))
            for at in range(0, len(members), step):
                clients, asked, counts = zip(*members[at : at + step], strict=True)
                offers = self._offers[np.array(asked).T].transpose(0, 2, 1)
                parts.append(self._choose(slot, self._costs(clients), offers, np.array(counts, float), most))
        return parts

    def _costs(self, clients: tuple[Client, ...]) -> Floats:
        lat, lon = np.radians(np.array([client[1:3] for client in clients], float)).T
        north, east = self._coordinates.T[:, :, None]
        h = np.sin((north - lat) / 2) ** 2 + np.cos(north) * np.cos(lat) * np.sin((east - lon) / 2) ** 2
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(h, 1)))
        costs: Floats = (km * (np.nan if self._per_km is None else self._per_km)).round(4)
        costs[np.isnan(costs) | (km > self._max_km)] = np.inf
        for number, client in enumerate(clients):
            for spelling, cost in client[3] or ():
                if (site := self._facilities.find(self._listed.match(spelling) or spelling)) is not None:
                    costs[site, number] = min(cost, costs[site, number])
        return costs

    def _choose(self, slot: int, cost: Floats, offers: Ints, count: Floats, most: int) -> Clients:
        alone = cost + self._new_lease[offers] / count
        own_leases = alone.min(axis=1).sum(axis=0)
        cost[(cost > own_leases) | (offers == self._width - 1).all(axis=0)] = np.inf
        rank = cost.copy()
        np.put_along_axis(rank, alone.argmin(axis=1), -1, axis=0)  # These keep a solution possible.
        kept, dropped = np.split(rank.argsort(axis=0, kind="stable"), [max(most, len(offers))])
        clients = Clients(
            count,
            np.take_along_axis(cost, dropped, axis=0).min(axis=0, initial=np.inf),
            np.take_along_axis(cost, kept, axis=0),
            (slot * self._width + np.take_along_axis(offers, kept[None], axis=1)).astype(np.int32),
        )
        return clients[np.flatnonzero(np.isfinite(own_leases))]


def list_clients(demand: Demand, supply: Supply) -> list[Clients]:
    most = max(_FEWEST_CHOICES, _MOST_CHOICES // max(demand.requests, 1))
    by_size: dict[int, list[Clients]] = defaultdict(list)
    number, version = 0, _Version(demand, supply, 0)
    for slot, batch in demand.batches():
        if supply.versions[slot] != number:
            number = supply.versions[slot]
            version = _Version(demand, supply, number)
        for part in version.clients(slot, batch, most):
            if len(part.count):
                by_size[len(part.cell)].append(part)
    return [_joined(by_size.pop(size), supply.blank) for size in sorted(by_size)]


def _joined(parts: list[Clients], blank: int) -> Clients:
    choices = max(int(np.isfinite(part.cost).sum(axis=0).max()) for part in parts)
    count = np.concatenate([part.count for part in parts])
    cost = np.full((choices, len(count)), np.inf)
    cell = np.full((len(parts[0].cell), *cost.shape), blank, np.int32)
    at = 0
    for part in parts:
        own, end = min(choices, len(part.cost)), at + len(part.count)
        cost[:own, at:end], cell[:, :own, at:end] = part.cost[:own], part.cell[:, :own]
        at = end
    cell[:, np.isinf(cost)] = blank
    return Clients(count, np.concatenate([part.beyond for part in parts]), cost, cell)
