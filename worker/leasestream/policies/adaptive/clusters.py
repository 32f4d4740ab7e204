"""Who the clients are: where they come from, which services they ask for together, and on which days.

Clients are of one cluster if they ask for the same services, reach the same facilities and have the same two
nearest. When the table is full, a newcomer joins a cluster that differs only in the second nearest, or else
replaces the lightest. Neither one client's odd costs nor one day's crowd can move a cluster far.
"""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.market import Floats, Ints, Market
from leasestream.kernels import Kernel, helper
from leasestream.model.limits import MAX_SERVICES_PER_ARRIVAL
from leasestream.policies.adaptive.tuning import ClusterTuning
from leasestream.policies.base import Arrays, copy_arrays

#: Past days are kept for 18 weeks. No day of a region that is younger than the second figure is a burst.
DAYS_KEPT, YOUNG_DAYS = 126, 7
_MOST_CLUSTERS, _FEWEST_CLUSTERS, _MOST_CELLS = 128, 16, 2**17
#: For hashing. Keys are stored, so these must not change.
_PRIME, _SMALL_PRIME, _MIXER = 2**40 - 87, 1_000_003, 2_654_435


class Clusters(NamedTuple):
    """The table of clusters. Each array is by cluster, unless it says otherwise."""

    #: With the second nearest facility, and without. 0 marks a free row.
    fine_key: Ints
    coarse_key: Ints
    #: Its number of services, and then the services.
    needs: Ints
    #: Its mean connection cost to each facility.
    costs: Floats
    #: Its clients at three speeds, its largest day, and how far its clients' costs stray.
    today: Floats
    recent: Floats
    lasting: Floats
    largest: Floats
    straying: Floats
    #: Its clients on each closed day, as a ring by [the region's age, cluster]. It ends at the last one in
    #: use.
    counts: Floats
    tuning: ClusterTuning


class ClientClusters:
    """Holds the table, and stores and inherits it."""

    def __init__(self, market: Market, tuning: ClusterTuning) -> None:
        services, facilities = market.fee.shape
        rows = min(_MOST_CLUSTERS, max(_FEWEST_CLUSTERS, _MOST_CELLS // max(1, facilities)))
        self._market = market
        self._keys: Ints = np.zeros((2, rows), np.int64)
        self._weights: Floats = np.zeros((5, rows))
        needs = np.zeros((rows, 1 + min(services, MAX_SERVICES_PER_ARRIVAL)), np.int64)
        arrays = *self._keys, needs, np.zeros((rows, facilities)), *self._weights, np.zeros((DAYS_KEPT, 0))
        self.table = Clusters._make((*arrays, tuning))

    @property
    def is_blank(self) -> bool:
        return not self._weights.any()

    def close_day(self, age: int) -> None:
        if self.table.fine_key[self.table.counts.shape[1] :].any():
            self._keep_counts(self._all_counts())
        _close_day.run(self.table, age)
        is_free = (
            self.table.fine_key == 0
        )  # A few costs tell where a client lives, so they go with their cluster.
        self.table.costs[is_free] = self.table.needs[is_free] = 0

    def arrays(self) -> Arrays:
        by_cluster: Arrays = {"keys": self._keys, "needs": self.table.needs, "costs": self.table.costs}
        by_cluster |= {"weights": self._weights, "counts": self._all_counts()}
        return {f"kind_{name}": array for name, array in by_cluster.items()}

    def restore(self, arrays: Arrays) -> None:
        copy_arrays(arrays, self.arrays())
        self._keep_counts(arrays["kind_counts"].astype(float))

    def _all_counts(self) -> Floats:
        counts = np.zeros((DAYS_KEPT, len(self.table.today)))
        counts[:, : self.table.counts.shape[1]] = self.table.counts
        return counts

    def _keep_counts(self, counts: Floats) -> None:
        """Most regions use few of the rows, and this is by far the learner's largest array."""
        in_use = np.flatnonzero(self.table.fine_key).max(initial=-1) + 1
        self.table = self.table._replace(counts=counts[:, :in_use].copy())

    def inherit(self, old: "ClientClusters") -> None:
        """Carries clusters over by name. Clients of a new or moved facility will form new ones."""
        new, before, table, was_table = self._market, old._market, self.table, old.table
        is_same_site = [
            name in before.facilities.exact and before.coordinates[before.facilities.exact[name]] == site
            for name, site in zip(new.facilities.names, new.coordinates, strict=True)
        ]
        sources = [before.facilities.exact.get(name, 0) for name in new.facilities.names]
        rates = new.catalog.cost_per_km, before.catalog.cost_per_km
        rise = rates[0] / rates[1] if rates[0] and rates[1] else 1.0
        heaviest = np.argsort(-(was_table.today + was_table.lasting), kind="stable")[: len(table.needs)]
        counts, old_counts = self._all_counts(), old._all_counts()
        for k, was in enumerate(sorted(heaviest.tolist())):
            names = (before.services[s] for s in services_of(was_table, was))
            need = np.array([new.services.exact[it] for it in names if it in new.services.exact], np.int64)
            if was_table.fine_key[was] and need.size and any(is_same_site):
                table.costs[k] = np.where(is_same_site, was_table.costs[was, sources] * rise, np.inf)
                table.needs[k, : 1 + need.size] = need.size, *need
                self._keys[:, k] = _keys(need, table.costs[k])
                self._weights[:, k], counts[:, k] = old._weights[:, was], old_counts[:, was]
        self._keep_counts(counts)


@helper
def services_of(clusters: Clusters, k: int) -> Ints:
    return clusters.needs[k, 1 : 1 + clusters.needs[k, 0]]


@helper
def asks_for(needs: Ints, k: int, s: int) -> bool:
    for i in range(needs[k, 0]):  # noqa: SIM110 (numba has no generator expressions)
        if needs[k, 1 + i] == s:
            return True
    return False


@helper
def _today_without_bursts(clusters: Clusters, age: int) -> Floats:
    today, tuning = clusters.today.copy(), clusters.tuning
    if age >= YOUNG_DAYS:
        for k in range(len(today)):
            today[k] = min(today[k], tuning.burst * clusters.largest[k] + tuning.few_clients)
    return today


@Kernel
def _close_day(clusters: Clusters, age: int) -> None:
    """Weights age only on days with clients. Clusters that have faded away give up their rows."""
    clients, heaviest, tuning = 0.0, 0.0, clusters.tuning
    for k in range(clusters.counts.shape[1]):
        clusters.counts[age % DAYS_KEPT, k] = clusters.today[k]
        clients += clusters.today[k]
    if clients == 0:
        return
    for k, today in enumerate(_today_without_bursts(clusters, age)):
        clusters.recent[k] = clusters.recent[k] * (1 - 1 / tuning.recent_memory) + today
        clusters.lasting[k] = clusters.lasting[k] * (1 - 1 / tuning.lasting_memory) + today
        clusters.largest[k] = max(clusters.largest[k] * (1 - 1 / tuning.lasting_memory), today)
        clusters.today[k] = 0.0
        heaviest = max(heaviest, clusters.lasting[k])
    for k in range(len(clusters.today)):
        if clusters.fine_key[k] and clusters.lasting[k] < min(
            tuning.faded_weight, heaviest / tuning.faded_ratio
        ):
            _forget(clusters, k)


@helper
def _forget(clusters: Clusters, k: int) -> None:
    clusters.fine_key[k] = clusters.coarse_key[k] = 0
    clusters.today[k] = clusters.recent[k] = clusters.lasting[k] = clusters.largest[k] = clusters.straying[
        k
    ] = 0.0
    if k < clusters.counts.shape[1]:
        for day in range(DAYS_KEPT):
            clusters.counts[day, k] = 0.0


@helper
def usual_shares(clusters: Clusters, age: int) -> Floats:
    """Each cluster's share of the coming weeks' clients. The recent weight takes over as it gathers some."""
    today, evidence = _today_without_bursts(clusters, age), clusters.tuning.recent_evidence
    share, lasting, recent = np.zeros(len(today)), 1e-300, 0.0
    for k in range(len(today)):
        recent += clusters.recent[k] + today[k]
        lasting += clusters.lasting[k] + today[k]
    for k in range(len(today)):
        prior = evidence * (clusters.lasting[k] + today[k]) / lasting
        share[k] = (clusters.recent[k] + today[k] + prior) / (recent + evidence)
    return share


@helper
def shares_today(clusters: Clusters, age: int, unusual: float) -> Floats:
    """Each cluster's share of the rest of today. `unusual` is the least say that today's own clients get."""
    share, clients = usual_shares(clusters, age), 0.0
    for k in range(len(share)):
        clients += clusters.today[k]
    if clients:
        say = max(unusual, clients / (clients + clusters.tuning.today_evidence))
        for k in range(len(share)):
            share[k] += say * (clusters.today[k] / clients - share[k])
    return share


@helper
def history_of(clusters: Clusters, age: int, some: Ints, days: int) -> Floats:
    """The clients of some clusters, by [cluster, days ago]."""
    history = np.zeros((len(some), days))
    for row, k in enumerate(some):
        history[row, 0] = clusters.today[k]
        if k < clusters.counts.shape[1]:
            for n in range(1, min(days, age + 1)):
                history[row, n] = clusters.counts[(age - n) % DAYS_KEPT, k]
    return history


@helper
def _keys(services: Ints, costs: Floats) -> tuple[int, int]:
    coarse, nearest, second, least, next_least = 0, -1, -1, math.inf, math.inf
    for i in range(len(services)):
        mixed = (services[i] + 1) * _MIXER % _SMALL_PRIME
        coarse = (coarse + mixed * mixed) % _PRIME
    for f in range(len(costs)):
        if costs[f] == math.inf:
            coarse = (coarse * _SMALL_PRIME + f + 1) % _PRIME
        elif costs[f] < least:
            nearest, second, least, next_least = f, nearest, costs[f], least
        elif costs[f] < next_least:
            second, next_least = f, costs[f]
    coarse = (coarse * _SMALL_PRIME + nearest) % _PRIME + 1
    return (coarse * _SMALL_PRIME + second + 1) % _PRIME + 1, coarse


@helper
def _row_for(clusters: Clusters, fine: int, coarse: int) -> int:
    rows, today, lasting = len(clusters.today), clusters.today, clusters.lasting
    for wanted in (fine, 0):
        for k in range(rows):
            if clusters.fine_key[k] == wanted:
                return k
    for k in range(rows - 1, -1, -1):
        if clusters.coarse_key[k] == coarse:
            return k
    lightest = 0
    for k in range(rows):
        if today[k] + lasting[k] < today[lightest] + lasting[lightest]:
            lightest = k
    return lightest


@helper
def add_client(clusters: Clusters, services: Ints, costs: Floats) -> None:
    """Counts the client in its cluster. One whose costs stray far counts only as one who strays a little."""
    fine, coarse = _keys(services, costs)
    k = _row_for(clusters, fine, coarse)
    mean, tuning = clusters.costs[k], clusters.tuning
    if clusters.coarse_key[k] != coarse:
        _forget(clusters, k)
        clusters.fine_key[k], clusters.coarse_key[k], clusters.needs[k, 0] = fine, coarse, len(services)
        for i in range(len(services)):
            clusters.needs[k, 1 + i] = services[i]
        for f in range(len(costs)):
            mean[f] = costs[f]
    clusters.today[k] += 1
    strays, dearest = 0.0, 0.0
    for f in range(len(costs)):
        if costs[f] < math.inf and mean[f] < math.inf:
            strays, dearest = max(strays, abs(costs[f] - mean[f])), max(dearest, mean[f])
    counted = min(strays, tuning.most_straying * clusters.straying[k] + dearest) if dearest else strays
    pull = 1 / min(tuning.clients_in_mean, clusters.today[k] + clusters.lasting[k])
    clusters.straying[k] += pull * (counted - clusters.straying[k])
    if strays:
        for f in range(len(costs)):
            if costs[f] < math.inf and mean[f] < math.inf:
                mean[f] += pull * (counted / strays) * (costs[f] - mean[f])
