"""Lease once it would have paid: when the detours and fees within a lease's length reach its price.

1. An offer's *worth* on a day is its dormant fee, plus the detours that a lease there saves or would save.
   A client who passes its nearest offer adds the detour to that one. It also adds to the offer that serves
   it what the next best way would cost more, so a lease that earns its keep is followed by another.
2. Within the length of an offer's cheapest lease, its worth stops at that lease's price: nobody would have
   paid more than that.
3. A client goes where its marginal cost, plus what a first lease there still lacks of its price, is least.
   The longest type whose price has been reached is bought.
4. With no client, a lease is bought only if the fees that it ends pay for it alone.
5. Where a dormancy is on offer, the fee counts at its rate, and a recall fee as part of a lease's price.

`units` has the rule for capacities and stays.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import Batch, Picks, rows_of, stay_of
from leasestream.inventory.calendar import Calendar, is_due, needs_first_lease, needs_lease
from leasestream.inventory.market import NO_LEASE, Floats, OfferId
from leasestream.kernels import Kernel
from leasestream.policies.base import Arrays, Purchase, Setting, State
from leasestream.policies.idle_spells import DormantWhenIdle
from leasestream.policies.recent import RecentSums
from leasestream.policies.units import CheapestLeases, UnitBuyer, WantedLease, marginal_cost


class Detours(NamedTuple):
    """For each [service, facility]: today's detours, the most that count, and how much makes a lease due."""

    detours: Floats
    most: Floats
    due_at: Floats


class BreakEven(DormantWhenIdle, UnitBuyer):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        market = self.market
        self._today = Detours(*(np.zeros(market.fee.shape) for _ in Detours._fields))
        self._worth = RecentSums(market.lengths - 1, market.fee.shape)
        #: What each [service, facility, type] lacks of its price, before today's detours.
        self._lacking: Floats = market.price
        self._paid_by_fees = market.idle_rate[:, :, None] * market.lengths >= market.price

    def open_day(self) -> None:
        market = self.market
        price = market.price + self.inventory.recall_fee[:, :, None]
        self._lacking = price - self._worth.sums() - market.idle_rate[:, :, None]
        cheapest = np.take_along_axis(self._lacking, self.cheapest.lease_type[:, :, None], axis=2)[:, :, 0]
        self._today.most[:] = np.where(market.offered, cheapest, 0.0)
        self._today.due_at[:] = self._lacking.min(axis=2)

    def _pick_facilities(self, batch: Batch, n: int, picks: Picks) -> bool:
        return _break_even.run(batch, n, self.inventory.calendar, self.cheapest, self._today, picks)

    def _first_lease(self, offer: OfferId) -> WantedLease:
        reached = max(self._today.detours[offer], self._today.due_at[offer])
        lease_type = int(np.flatnonzero(self._lacking[offer] <= reached)[-1])
        if lease_type == self.cheapest.lease_type[offer]:
            why = "Detours and fees within its length have reached its price, or there is nowhere else to go."
        else:
            why = (
                f"Over the last {self.market.lengths[lease_type]} days, a lease here was worth this one's "
                "price in detours, fees and shorter leases."
            )
        return WantedLease(lease_type, why)

    def close_day(self) -> list[Purchase]:
        purchases, today = super().close_day(), self._today
        self._worth.add(
            self.inventory.day, (np.minimum(today.detours, today.most) + self.market.idle_rate).clip(0)
        )
        today.detours[:] = 0.0
        return purchases

    def _fees_to_end(self) -> list[OfferId]:
        is_paid = (self._paid_by_fees & (self._lacking <= 0)).any(axis=2)
        return [(s, f) for s, f in np.argwhere(is_paid & self.inventory.owes_fee()).tolist()]

    def state(self) -> State:
        return super().state().plus({"detours": self._today.detours, "worth": self._worth.slots})

    def restore(self, arrays: Arrays) -> None:
        super().restore(arrays)
        self.open_day()

    def inherit(self, old: Self) -> None:
        super().inherit(old)
        self.market.carry(old.market, old._today.detours, self._today.detours)
        if np.array_equal(self.market.lengths, old.market.lengths):
            for before, after in zip(old._worth.slots, self._worth.slots, strict=True):
                self.market.carry(old.market, before, after)
        self.open_day()


@Kernel
def _break_even(
    batch: Batch, n: int, calendar: Calendar, cheapest: CheapestLeases, today: Detours, picks: Picks
) -> bool:
    """Returns whether a lease is needed."""
    unpaid, buys = batch.costs[n].copy(), False
    detours, most, due_at = today
    for row in rows_of(batch, n):
        stay = stay_of(batch, n, row)
        s, best, best_marginal, least, next_least = stay.service, 0, math.inf, math.inf, math.inf
        nearest, least_marginal = 0, math.inf
        for f in range(len(unpaid)):
            cost = marginal = marginal_cost(unpaid[f], calendar, cheapest, stay, f)
            if marginal == math.inf:
                continue
            if needs_first_lease(calendar, stay, f):
                cost += max(0.0, due_at[s, f] - detours[s, f])
            if (marginal, due_at[s, f]) < (least_marginal, due_at[s, nearest]):
                nearest, least_marginal = f, marginal
            if cost < least or (cost == least and not needs_lease(calendar, stay, f)):
                best, best_marginal, least, next_least = f, marginal, cost, least
            else:
                next_least = min(next_least, cost)
        if is_due(stay):
            for f, detour in ((best, next_least - best_marginal), (nearest, best_marginal - least_marginal)):
                detours[s, f] = max(0.0, min(detours[s, f] + detour, most[s, f]))
        picks.facility[row], picks.lease_type[row], unpaid[best] = best, NO_LEASE, 0.0
        if needs_lease(calendar, stay, best):
            picks.lease_type[row], buys = cheapest.lease_type[s, best], True
    return buys
