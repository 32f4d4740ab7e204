"""Two rules of thumb to compare against: serve each request the cheapest way now."""

import math

import numpy as np

from leasestream.policies.base import NO_LEASE, Policy, Setting, Why
from leasestream.policies.kernels import Kernel
from leasestream.policies.market import Floats, Ints
from leasestream.policies.reach import EXACT


class _Baseline(Policy):
    """Considers one lease type of each offer, and never leases to end a dormant fee."""

    _longest: bool

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        price, lengths = self.market.list_price, self.market.lengths
        rank = np.where(np.isfinite(price), -lengths if self._longest else lengths, np.inf)
        candidates = np.where(rank == rank.min(axis=2, keepdims=True), price, np.inf)
        self._type: Ints = candidates.argmin(axis=2)
        self._price: Floats = candidates.min(axis=2)

    def serve(self, need: Ints, costs: Floats, time_of_day: float) -> None:
        _serve.run(need, costs, self._price, self._type, self.setting.covered, self.day, self.choice)

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        length = "longest" if self._longest else "shortest"
        return Why(f"The cheapest way to serve this client now, buying only the {length} lease on offer.")


class Cheapest(_Baseline):
    _longest = False


class Longest(_Baseline):
    _longest = True


@Kernel
def _serve(
    need: Ints, costs: Floats, price: Floats, kind: Ints, covered: Ints, day: int, choice: Ints
) -> None:
    link = costs[EXACT].copy()
    for i in range(len(need)):
        s, least = need[i], math.inf
        for f in range(len(link)):
            running = covered[s, f] >= day
            cost = link[f] + (0.0 if running else price[s, f])
            if cost < least or (cost == least and running and choice[i, 1] != NO_LEASE):
                least = cost
                choice[i, 0] = f
                choice[i, 1] = NO_LEASE if running else kind[s, f]
        link[choice[i, 0]] = 0.0
