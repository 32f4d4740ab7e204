"""Three rules of thumb to compare against. Each buys one type of lease at an offer, and none to end a fee.

cheapest    the cheapest way now, on the shortest lease
longest     the cheapest way now, on the longest lease
nearest     the nearest facility that has room, on its longest lease; of equally near ones, the cheapest
"""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.batch import Batch, Picks, rows_of, stay_of
from leasestream.inventory.calendar import Calendar, fits, leases_added, needs_lease
from leasestream.inventory.market import NO_LEASE, Floats, Ints
from leasestream.kernels import Kernel
from leasestream.policies.base import Explanation, Purchase, Setting, purchases_of
from leasestream.policies.idle_spells import DormantWhenIdle


class Rule(NamedTuple):
    """By [service, facility], the one lease that is considered."""

    lease_type: Ints
    length: Ints
    price: Floats
    goes_to_nearest: bool


class Baseline(DormantWhenIdle):
    def __init__(self, setting: Setting, *, longest: bool, nearest: bool = False) -> None:
        super().__init__(setting)
        price, lengths = self.market.list_price, self.market.lengths
        rank = np.where(np.isfinite(price), -lengths if longest else lengths, np.inf)
        candidates = np.where(rank == rank.min(axis=2, keepdims=True), price, np.inf)
        lease_type = candidates.argmin(axis=2)
        self._rule = Rule(lease_type, lengths[lease_type], candidates.min(axis=2), nearest)
        length = "longest" if longest else "shortest"
        self._explanation = Explanation(
            "Clients go to the nearest facility with room, on the longest lease to be had there."
            if nearest
            else f"The cheapest way to serve this client now, buying only the {length} lease on offer."
        )

    def pick(self, batch: Batch, n: int, picks: Picks) -> list[Purchase]:
        inventory, rule = self.inventory, self._rule
        if inventory.dormant and not rule.goes_to_nearest:
            rule = rule._replace(price=rule.price + inventory.recall_fee)
        if not _pick_by_rule.run(batch, n, inventory.calendar, rule, picks):
            return []
        return purchases_of(inventory, picks.leases(batch, n), lambda _: self._explanation)


@Kernel
def _pick_by_rule(batch: Batch, n: int, calendar: Calendar, rule: Rule, picks: Picks) -> bool:
    """Returns whether a lease is needed."""
    unpaid, buys = batch.costs[n].copy(), False
    for row in rows_of(batch, n):
        stay, best, least = stay_of(batch, n, row), 0, (math.inf, math.inf, 0)
        for f in range(len(unpaid)):
            if unpaid[f] < math.inf and fits(calendar, stay, f):
                leases = leases_added(calendar, stay, f, rule.length[stay.service, f])
                cost = unpaid[f] + (leases * rule.price[stay.service, f] if leases else 0.0)
                rank = (batch.costs[n, f], cost, 0) if rule.goes_to_nearest else (0.0, cost, leases)
                if rank < least:
                    best, least = f, rank
        picks.facility[row], picks.lease_type[row], unpaid[best] = best, NO_LEASE, 0.0
        if needs_lease(calendar, stay, best):
            picks.lease_type[row], buys = rule.lease_type[stay.service, best], True
    return buys
