"""A primal-dual policy with no seed: clients and fees bid into pots, and a full pot owns its lease.

The rules, and why they hold (docs/deterministic.md has the proof):

1. No pot exceeds its price, since a request's budget stops where the first pot fills.
2. A client's bids are noted in one row of each type. Owning a lease takes its entry off the whole of each
   row. So a budget is spent once in each type, however many pots it was bid into.
3. A type has a fixed number of rows. The bound holds whichever row a client uses; sharing one with its
   neighbours only keeps a purchase from using up the bids of clients far away.
4. Owning is not spending. An owned lease is bought when a client or a fee needs it and none is running. It
   then covers the rest of its interval, so it is bought at most once.

`units` has the rule for capacities and stays, for which no bound is claimed.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import Batch, Picks, rows_of, stay_of
from leasestream.inventory.calendar import Calendar, is_due, needs_first_lease, needs_lease
from leasestream.inventory.market import NO_LEASE, Flags, Floats, Ints, OfferId
from leasestream.kernels import Kernel, helper
from leasestream.policies.base import Arrays, Setting, State
from leasestream.policies.units import CheapestLeases, UnitBuyer, WantedLease, marginal_cost

#: For each service and lease type.
ROWS = 16


class Pots(NamedTuple):
    """The bids toward each [service, facility, lease type], within the type's current aligned interval."""

    price: Floats
    filled: Floats
    #: 1 or 0.
    owned: Ints
    #: The row of the clients whose nearest facility this is, counted from 1. 0 if it has none.
    home_row: Ints
    #: The clients' bids that are still in the pots, as [service, lease type, row, facility].
    rows: Floats
    #: The sum of all budgets so far, as its one entry; and by [service, facility], where a given lease runs.
    budgets: Floats
    given: Flags


class Deterministic(UnitBuyer):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        price = self.market.price
        services, facilities, types = price.shape
        self.pots = Pots(
            price,
            filled=np.zeros(price.shape),
            owned=np.zeros(price.shape, np.int64),
            home_row=np.zeros(price.shape, np.int64),
            rows=np.zeros((services, types, ROWS, facilities)),
            budgets=np.zeros(1),
            given=self.inventory.given,
        )

    @property
    def budgets(self) -> float:
        """The sum of all budgets so far. In the paper's problem the bill is at most L + 1 times this."""
        return self.pots.budgets.item()

    def open_day(self) -> None:
        pots, day = self.pots, self.inventory.day
        for t, length in enumerate(self.market.lengths.tolist()):
            if (day - self.setting.first_day) % length == 0:
                pots.filled[:, :, t] = pots.owned[:, :, t] = pots.home_row[:, :, t] = pots.rows[:, t] = 0

    def _pick_facilities(self, batch: Batch, n: int, picks: Picks) -> bool:
        return _bid_for_client.run(batch, n, self.inventory.calendar, self.cheapest, self.pots, picks)

    def _first_lease(self, offer: OfferId) -> WantedLease:
        lease_type = int(np.flatnonzero(self.pots.owned[offer])[-1])
        days = self.market.lengths[lease_type]
        why = f"Bids have reached this lease's price in the current {days}-day interval."
        return WantedLease(lease_type, why)

    def _fees_to_end(self) -> list[OfferId]:
        if not self.market.fees:
            return []
        _bid_fees.run(self.market.fee, self.pots)
        return [
            (s, f) for s, f in np.argwhere(self.inventory.owes_fee() & self.pots.owned.any(axis=2)).tolist()
        ]

    def state(self) -> State:
        pots = self.pots
        bids: Arrays = {"pots": pots.filled, "bids": pots.rows, "budgets": pots.budgets}
        return super().state().plus(bids | {"owned": pots.owned, "home_row": pots.home_row})

    def inherit(self, old: Self) -> None:
        """Bids stay with their offers unless the lease lengths change. A dearer lease is no longer owned."""
        super().inherit(old)
        self.pots.budgets[0] = old.budgets
        if not np.array_equal(self.market.lengths, old.market.lengths):
            return
        market, pots, old_price = self.market, self.pots, np.zeros(self.pots.price.shape)
        market.carry(old.market, old.pots.price, old_price)
        market.carry(old.market, old.pots.filled, pots.filled)
        market.carry(old.market, old.pots.owned, pots.owned)
        market.carry(old.market, old.pots.home_row, pots.home_row)
        market.carry(old.market, np.moveaxis(old.pots.rows, 3, 1), np.moveaxis(pots.rows, 3, 1))
        pots.owned[pots.price > old_price] = 0
        np.minimum(pots.filled, pots.price, out=pots.filled)


@helper
def _gap(pots: Pots, s: int, f: int) -> tuple[float, int]:
    """The least that a pot of the offer lacks, and its longest such type. NO_LEASE if it takes no bids."""
    least, lease_type = math.inf, NO_LEASE
    for t in range(pots.price.shape[2]):
        if pots.owned[s, f, t]:
            return 0.0, NO_LEASE
        lacking = pots.price[s, f, t] - pots.filled[s, f, t]
        if lacking <= least and lacking < math.inf:
            least, lease_type = lacking, t
    return (0.0 if lease_type == NO_LEASE else least), lease_type


@helper
def _row_for(home_row: Ints, costs: Floats, s: int, t: int) -> int:
    """The row of the client's nearest facility. Once all are given out, that of the nearest that has one."""
    home, neighbour, in_use = 0, -1, 0
    for f in range(len(costs)):
        if costs[f] < costs[home]:
            home = f
        if home_row[s, f, t]:
            in_use = max(in_use, home_row[s, f, t])
            if neighbour < 0 or costs[f] < costs[neighbour]:
                neighbour = f
    if home_row[s, home, t] == 0 and in_use < ROWS:
        home_row[s, home, t] = in_use + 1
    return int((home_row[s, home, t] or home_row[s, neighbour, t]) - 1)


@helper
def _pay_in(pots: Pots, s: int, f: int, t: int, bid: float) -> None:
    pots.filled[s, f, t] = min(pots.filled[s, f, t] + bid, pots.price[s, f, t])


@helper
def _own(pots: Pots, s: int, winner: int, t: int) -> None:
    """The bids that paid for this lease are withdrawn from the other pots of its type."""
    pots.owned[s, winner, t] = 1
    for row in range(ROWS):
        spent = pots.rows[s, t, row, winner]
        if spent > 0:
            for f in range(pots.rows.shape[3]):
                withdrawn = min(spent, pots.rows[s, t, row, f])
                pots.rows[s, t, row, f] -= withdrawn
                pots.filled[s, f, t] = max(0.0, pots.filled[s, f, t] - withdrawn)


@helper
def _bid(pots: Pots, s: int, costs: Floats, budget: float) -> None:
    for t in range(pots.price.shape[2]):
        row = -1
        for f in range(len(costs)):
            if costs[f] < budget and pots.price[s, f, t] < math.inf:
                if row < 0:
                    row = _row_for(pots.home_row, costs, s, t)
                pots.rows[s, t, row, f] += budget - costs[f]
                _pay_in(pots, s, f, t, budget - costs[f])


@Kernel
def _bid_for_client(
    batch: Batch, n: int, calendar: Calendar, cheapest: CheapestLeases, pots: Pots, picks: Picks
) -> bool:
    """Returns whether a lease is needed."""
    unpaid, costs, buys = batch.costs[n].copy(), np.empty(batch.costs.shape[1]), False
    for row in rows_of(batch, n):
        stay = stay_of(batch, n, row)
        s, budget, winner, full_type = stay.service, math.inf, 0, NO_LEASE
        running, running_cost = 0, math.inf
        for f in range(len(unpaid)):
            costs[f] = cost = marginal_cost(unpaid[f], calendar, cheapest, stay, f)
            if cost == math.inf:
                continue
            is_ready, gap, lease_type = not needs_lease(calendar, stay, f), 0.0, NO_LEASE
            if needs_first_lease(calendar, stay, f) or (is_due(stay) and is_ready and not pots.given[s, f]):
                gap, lease_type = _gap(pots, s, f)
            saves_a_lease = lease_type == NO_LEASE and full_type != NO_LEASE
            if cost + gap < budget or (cost + gap == budget and saves_a_lease):
                budget, winner, full_type = cost + gap, f, lease_type
            if is_ready and cost < running_cost:
                running, running_cost = f, cost
        pots.budgets[0] += budget
        _bid(pots, s, costs, budget)
        if full_type != NO_LEASE:
            _own(pots, s, winner, full_type)
        if running_cost <= costs[winner]:
            picks.facility[row], picks.lease_type[row] = running, NO_LEASE
        else:
            picks.facility[row], picks.lease_type[row], buys = winner, cheapest.lease_type[s, winner], True
        unpaid[picks.facility[row]] = 0.0
    return buys


@Kernel
def _bid_fees(fee: Floats, pots: Pots) -> None:
    for s in range(fee.shape[0]):
        for f in range(fee.shape[1]):
            gap, lease_type = _gap(pots, s, f)
            if fee[s, f] > 0 and lease_type != NO_LEASE and not pots.given[s, f]:
                budget = min(fee[s, f], gap)
                pots.budgets[0] += budget
                for t in range(pots.price.shape[2]):
                    if pots.price[s, f, t] < math.inf:
                        _pay_in(pots, s, f, t, budget)
                if budget == gap:
                    _own(pots, s, f, lease_type)
