"""Who the clients are: where they come from, which services they ask for together, and on which days.

Clients are of one kind if they ask for the same services, reach the same facilities and have the same two
nearest. When the table is full, a newcomer joins a kind that differs only in the second nearest, or else
replaces the lightest. Neither one client's odd costs nor one day's crowd can move a kind far.
"""

import math

import numpy as np

from leasestream.inventory.market import Floats, Ints, Market
from leasestream.kernels import Kernel, helper
from leasestream.model.limits import MAX_SERVICES_PER_ARRIVAL
from leasestream.policies.adaptive.tuning import Tuning

#: Each kind's clients are counted for this many days: 18 weeks.
DAYS_KEPT = 126
#: Rows of `Kinds.weights`: its clients at three speeds, its largest day, and how far its costs stray.
TODAY, RECENT, LASTING, LARGEST, STRAYING = range(5)
#: Rows of `Kinds.keys`. A key of 0 marks a free place.
_FINE, _COARSE = 0, 1
_PRIME = 2**40 - 87
_MOST_KINDS, _MOST_CELLS = 128, 2**17
#: A kind's costs are the mean of about this many clients. One client counts for at most this many strayings.
_CLIENTS_IN_MEAN, _MOST_STRAYING = 64.0, 4.0
#: A kind's first day, or any day of a region this young, is no burst up to this many clients.
_FEW_CLIENTS, YOUNG_DAYS = 3.0, 7


class Kinds:
    def __init__(self, market: Market) -> None:
        services, facilities = market.fee.shape
        kinds = min(_MOST_KINDS, max(16, _MOST_CELLS // max(1, facilities)))
        self._market = market
        self.keys: Ints = np.zeros((2, kinds), np.int64)
        #: A kind's number of services, and then the services.
        self.needs: Ints = np.zeros((kinds, 1 + min(services, MAX_SERVICES_PER_ARRIVAL)), np.int64)
        self.costs: Floats = np.zeros((kinds, facilities))
        self.weights: Floats = np.zeros((5, kinds))
        #: A ring of closed days, by the region's age.
        self.counts: Floats = np.zeros((DAYS_KEPT, kinds))

    def close_day(self, age: int, tuning: Tuning) -> None:
        _close_day.run(self.keys, self.weights, self.counts, age, tuning)
        is_free = self.keys[_FINE] == 0  # A few costs tell where a client lives, so they go with their kind.
        self.costs[is_free] = self.needs[is_free] = 0

    def arrays(self) -> dict[str, Floats | Ints]:
        return {
            "kind_keys": self.keys,
            "kind_needs": self.needs,
            "kind_costs": self.costs,
            "kind_weights": self.weights,
            "kind_counts": self.counts,
        }

    def inherit(self, old: "Kinds") -> None:
        """By name. What a new or moved facility costs is not known, so its clients will form new kinds."""
        new, before = self._market, old._market
        is_same_site = [
            name in before.facilities.exact and before.coordinates[before.facilities.exact[name]] == site
            for name, site in zip(new.facilities.names, new.coordinates, strict=True)
        ]
        sources = [before.facilities.exact.get(name, 0) for name in new.facilities.names]
        rates = new.catalog.cost_per_km, before.catalog.cost_per_km
        rise = rates[0] / rates[1] if rates[0] and rates[1] else 1.0
        heaviest = np.argsort(-old.weights[[TODAY, LASTING]].sum(axis=0), kind="stable")[: len(self.needs)]
        for k, was in enumerate(sorted(heaviest.tolist())):
            names = (before.services[s] for s in old.needs[was, 1 : 1 + old.needs[was, 0]])
            need = np.array(
                [new.services.exact[name] for name in names if name in new.services.exact], np.int64
            )
            if old.keys[_FINE, was] and need.size and any(is_same_site):
                self.costs[k] = np.where(is_same_site, old.costs[was, sources] * rise, np.inf)
                self.needs[k, : 1 + need.size] = need.size, *need
                self.keys[:, k] = _keys(need, self.costs[k])
                self.weights[:, k], self.counts[:, k] = old.weights[:, was], old.counts[:, was]


@helper
def today_without_burst(weights: Floats, k: int, age: int, tuning: Tuning) -> float:
    most = tuning.burst * weights[LARGEST, k] + _FEW_CLIENTS
    return float(weights[TODAY, k] if age < YOUNG_DAYS else min(weights[TODAY, k], most))


@Kernel
def _close_day(keys: Ints, weights: Floats, counts: Floats, age: int, tuning: Tuning) -> None:
    """Weights age only on days with clients. Kinds that have faded away give up their places."""
    clients, heaviest = 0.0, 0.0
    for k in range(weights.shape[1]):
        counts[age % DAYS_KEPT, k] = weights[TODAY, k]
        clients += weights[TODAY, k]
    if clients == 0:
        return
    for k in range(weights.shape[1]):
        today = today_without_burst(weights, k, age, tuning)
        weights[RECENT, k] = weights[RECENT, k] * (1 - 1 / tuning.recent_memory) + today
        weights[LASTING, k] = weights[LASTING, k] * (1 - 1 / tuning.lasting_memory) + today
        weights[LARGEST, k] = max(weights[LARGEST, k] * (1 - 1 / tuning.lasting_memory), today)
        weights[TODAY, k] = 0.0
        heaviest = max(heaviest, weights[LASTING, k])
    for k in range(weights.shape[1]):
        if keys[_FINE, k] and weights[LASTING, k] < min(0.25, heaviest / 1000):
            _forget(keys, weights, counts, k)


@helper
def _forget(keys: Ints, weights: Floats, counts: Floats, k: int) -> None:
    keys[_FINE, k] = keys[_COARSE, k] = 0
    for row in range(len(weights)):
        weights[row, k] = 0.0
    for day in range(DAYS_KEPT):
        counts[day, k] = 0.0


@helper
def usual_shares(weights: Floats, age: int, tuning: Tuning) -> Floats:
    """Each kind's share of the coming weeks' clients. The recent weight takes over as it gathers some."""
    kinds = weights.shape[1]
    share, today, lasting, recent = np.zeros(kinds), np.zeros(kinds), 1e-300, 0.0
    for k in range(kinds):
        today[k] = today_without_burst(weights, k, age, tuning)
        recent += weights[RECENT, k] + today[k]
        lasting += weights[LASTING, k] + today[k]
    for k in range(kinds):
        prior = tuning.recent_evidence * (weights[LASTING, k] + today[k]) / lasting
        share[k] = (weights[RECENT, k] + today[k] + prior) / (recent + tuning.recent_evidence)
    return share


@helper
def shares_today(weights: Floats, unusual: float, age: int, tuning: Tuning) -> Floats:
    """The same for the rest of today. `unusual` is the least say that today's own clients get."""
    share, clients = usual_shares(weights, age, tuning), 0.0
    for k in range(len(share)):
        clients += weights[TODAY, k]
    say = max(unusual, clients / (clients + tuning.today_evidence))
    for k in range(len(share) if clients else 0):
        share[k] += say * (weights[TODAY, k] / clients - share[k])
    return share


@helper
def asks_for(needs: Ints, k: int, s: int) -> bool:
    for i in range(needs[k, 0]):  # noqa: SIM110 (numba has no generator expressions)
        if needs[k, 1 + i] == s:
            return True
    return False


@helper
def _keys(need: Ints, link: Floats) -> tuple[int, int]:
    coarse, nearest, second, least, next_least = 0, -1, -1, math.inf, math.inf
    for i in range(len(need)):
        mixed = (need[i] + 1) * 2_654_435 % 1_000_003
        coarse = (coarse + mixed * mixed) % _PRIME
    for f in range(len(link)):
        if link[f] == math.inf:
            coarse = (coarse * 1_000_003 + f + 1) % _PRIME
        elif link[f] < least:
            nearest, second, least, next_least = f, nearest, link[f], least
        elif link[f] < next_least:
            second, next_least = f, link[f]
    coarse = (coarse * 1_000_003 + nearest) % _PRIME + 1
    return (coarse * 1_000_003 + second + 1) % _PRIME + 1, coarse


@helper
def _place(keys: Ints, weights: Floats, fine: int, coarse: int) -> int:
    kinds = keys.shape[1]
    for wanted in (fine, 0):
        for k in range(kinds):
            if keys[_FINE, k] == wanted:
                return k
    for k in range(kinds - 1, -1, -1):
        if keys[_COARSE, k] == coarse:
            return k
    lightest = 0
    for k in range(kinds):
        if weights[TODAY, k] + weights[LASTING, k] < weights[TODAY, lightest] + weights[LASTING, lightest]:
            lightest = k
    return lightest


@helper
def remember(
    need: Ints, link: Floats, keys: Ints, needs: Ints, costs: Floats, weights: Floats, counts: Floats
) -> None:
    fine, coarse = _keys(need, link)
    k = _place(keys, weights, fine, coarse)
    if keys[_COARSE, k] != coarse:
        _forget(keys, weights, counts, k)
        keys[_FINE, k], keys[_COARSE, k], needs[k, 0] = fine, coarse, len(need)
        for i in range(len(need)):
            needs[k, 1 + i] = need[i]
        for f in range(len(link)):
            costs[k, f] = link[f]
    weights[TODAY, k] += 1
    clients = weights[TODAY, k] + weights[LASTING, k]
    _pull_costs(costs[k], link, weights, k, clients)


@helper
def _pull_costs(mean: Floats, link: Floats, weights: Floats, k: int, clients: float) -> None:
    """A mean in which a client who strays far from the others counts only as one who strays a little."""
    strays, dearest = 0.0, 0.0
    for f in range(len(link)):
        if link[f] < math.inf and mean[f] < math.inf:
            strays, dearest = max(strays, abs(link[f] - mean[f])), max(dearest, mean[f])
    counted = min(strays, _MOST_STRAYING * weights[STRAYING, k] + dearest) if dearest else strays
    pull = 1 / min(_CLIENTS_IN_MEAN, clients)
    weights[STRAYING, k] += pull * (counted - weights[STRAYING, k])
    for f in range(len(link) if strays else 0):
        if link[f] < math.inf and mean[f] < math.inf:
            mean[f] += pull * (counted / strays) * (link[f] - mean[f])
