"""Who the clients are: where they come from, and which services they ask for together.

Clients are of one kind if they ask for the same services, reach the same facilities and have the same two
nearest. A kind keeps its mean connecting costs and its weight at three speeds. When the table is full, a
newcomer joins a kind that differs only in the second nearest, or else replaces the lightest.
"""

import math

import numpy as np

from leasestream.model.limits import MAX_SERVICES_PER_ARRIVAL
from leasestream.policies.kernels import Kernel, helper
from leasestream.policies.market import Floats, Ints, Market

#: Rows of `Mix.weights`.
TODAY, RECENT, LASTING = 0, 1, 2
#: Rows of `Mix.keys`. A key of 0 marks a free place.
_FINE, _COARSE = 0, 1
_PRIME = 2**40 - 87
_MOST_KINDS, _MOST_CELLS = 128, 2**17
#: The mean age of the slower weights, in days with clients.
_RECENT_DAYS, _LASTING_DAYS = 10, 120
#: The clients it takes for a weight to count as much as the next slower one.
_TODAY_EVIDENCE, _RECENT_EVIDENCE = 100.0, 200.0


class Mix:
    def __init__(self, market: Market) -> None:
        services, facilities = market.fee.shape
        kinds = min(_MOST_KINDS, max(16, _MOST_CELLS // max(1, facilities)))
        self.keys: Ints = np.zeros((2, kinds), np.int64)
        #: A kind's number of services, and then the services.
        self.needs: Ints = np.zeros((kinds, 1 + min(services, MAX_SERVICES_PER_ARRIVAL)), np.int64)
        self.costs: Floats = np.zeros((kinds, facilities))
        self.weights: Floats = np.zeros((3, kinds))

    def close_day(self) -> None:
        _fade.run(self.keys, self.weights)

    def arrays(self) -> dict[str, Floats | Ints]:
        return {
            "kind_keys": self.keys,
            "kind_needs": self.needs,
            "kind_costs": self.costs,
            "kind_weights": self.weights,
        }


@Kernel
def _fade(keys: Ints, weights: Floats) -> None:
    """After a day with clients, ages the weights and frees the places of kinds that have faded away."""
    today, heaviest = 0.0, 0.0
    for k in range(weights.shape[1]):
        today += weights[TODAY, k]
    if today == 0:
        return
    for k in range(weights.shape[1]):
        weights[RECENT, k] = weights[RECENT, k] * (1 - 1 / _RECENT_DAYS) + weights[TODAY, k]
        weights[LASTING, k] = weights[LASTING, k] * (1 - 1 / _LASTING_DAYS) + weights[TODAY, k]
        weights[TODAY, k] = 0.0
        heaviest = max(heaviest, weights[LASTING, k])
    for k in range(weights.shape[1]):
        if weights[LASTING, k] < heaviest / 1000:
            keys[_FINE, k] = keys[_COARSE, k] = 0
            weights[RECENT, k] = weights[LASTING, k] = 0.0


@helper
def shares(weights: Floats, unusual: float) -> Floats:
    """Each kind's share of the clients to come. A faster weight takes over as it gathers clients.

    `unusual` is the least say that today's own clients get, or -1 to give them no more than any recent ones.
    """
    kinds = weights.shape[1]
    share, lasting, recent, today = np.zeros(kinds), 1e-300, 0.0, 0.0
    for k in range(kinds):
        today += weights[TODAY, k]
        recent += weights[RECENT, k] + weights[TODAY, k]
        lasting += weights[LASTING, k] + weights[TODAY, k]
    for k in range(kinds):
        share[k] = (weights[LASTING, k] + weights[TODAY, k]) / lasting
        share[k] = (weights[RECENT, k] + weights[TODAY, k] + _RECENT_EVIDENCE * share[k]) / (
            recent + _RECENT_EVIDENCE
        )
        if unusual >= 0 and today > 0:
            say = max(unusual, today / (today + _TODAY_EVIDENCE))
            share[k] += say * (weights[TODAY, k] / today - share[k])
    return share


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
def remember(need: Ints, link: Floats, keys: Ints, needs: Ints, costs: Floats, weights: Floats) -> None:
    fine, coarse = _keys(need, link)
    k = _place(keys, weights, fine, coarse)
    if keys[_COARSE, k] != coarse:
        keys[_FINE, k], keys[_COARSE, k], needs[k, 0] = fine, coarse, len(need)
        weights[TODAY, k] = weights[RECENT, k] = weights[LASTING, k] = 0.0
        for i in range(len(need)):
            needs[k, 1 + i] = need[i]
        for f in range(len(link)):
            costs[k, f] = link[f]
    weights[TODAY, k] += 1
    pull = 1 / min(64.0, weights[TODAY, k] + weights[LASTING, k])
    for f in range(len(link)):
        if link[f] < math.inf and costs[k, f] < math.inf:
            costs[k, f] += pull * (link[f] - costs[k, f])
