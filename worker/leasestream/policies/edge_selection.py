"""Algorithm 1 of Markarian and Khallouf, as printed (`paper`) and mended (`robust`).

Step i raises edge values (see `cuts`). Step ii owns the edges whose value has reached the threshold, and
step iii falls back on the cheapest path. Owning is not spending: a lease is bought only when the path taken
uses it and no lease is running there. docs/algorithm.md gives each departure from the paper, and the proof.

                 paper                                robust
    threshold    one r for all edges                  one for each facility
    lease owned  its own value has reached r          the sum from the longest type down has reached it
    step i       skipped if an owned path exists      always run, so values never depend on thresholds

With a capacity, the graph decides only an offer's first lease. Each client's link carries its share of a
further one, and further ones are of the cheapest type. A stay is one client, who counts a lease as running
if there is one on its first day.
"""

import math
from typing import Self

import numpy as np

from leasestream.policies.base import Client, Policy, Setting, Why
from leasestream.policies.calendar import LEASED, NO_LEASE, TAKEN, has_room, needs_lease
from leasestream.policies.cuts import ONE, raise_flow
from leasestream.policies.kernels import Kernel, helper
from leasestream.policies.market import UNLIMITED, Counts, Flags, Floats, Ints
from leasestream.policies.reach import EXACT
from leasestream.policies.thresholds import ACTUAL, VIRTUAL, Thresholds


class EdgeSelection(Policy):
    def __init__(self, setting: Setting, robust: bool) -> None:
        super().__init__(setting)
        self.robust = robust
        self._fresh: Ints = np.where(self.market.price == 0, ONE, 0)
        #: The lease edges' values in each type's current aligned interval.
        self.values: Ints = self._fresh.copy()
        self.thresholds = Thresholds(setting, shared=not robust)
        self.clients = 0
        self._saved_clients: Ints = np.zeros(1, np.int64)
        self.period = 0

    def open_day(self, day: int) -> None:
        for t, length in enumerate(self.market.lengths.tolist()):
            if (day - self.setting.first_day) % length == 0:
                self.values[:, :, t] = self._fresh[:, :, t]
        self._saved_clients[0] = 0 if self.thresholds.period(day) == day else self.clients
        self.resume(day)

    def resume(self, day: int) -> None:
        super().resume(day)
        self.period = self.thresholds.period(day)
        self.clients = int(self._saved_clients[0])

    def serve(self, client: Client) -> None:
        self.clients += 1
        calendar, market = self.setting.calendar, self.market
        _phase_1.run(
            client.need,
            client.costs,
            client.lead,
            client.days,
            calendar.places,
            calendar.given,
            market.capacity,
            market.price,
            market.lengths,
            self.values,
            self.thresholds.current(self.period, self.clients),
            self.robust,
            self.choice,
        )

    def close_day(self) -> Ints:
        purchases, calendar, market = super().close_day(), self.setting.calendar, self.market
        if market.fees:
            _phase_2.run(
                calendar.places,
                calendar.given,
                market.fee,
                market.price,
                self.values,
                self.thresholds.current(self.period, self.clients),
                self.robust,
                purchases,
            )
        return purchases

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        if self.setting.calendar.running((service, facility)):
            return Why("The leases that run here are full, so the cheapest one on offer was added.")
        threshold = self.thresholds.current(self.period, self.clients)[ACTUAL, facility]
        values = self.values[service, facility, lease_type:]
        value = min(ONE, values.sum()) if self.robust else values[0]
        if value < threshold:
            return Why("No lease in reach had built up enough demand, so the cheapest way was taken.")
        return Why(
            f"Demand and fees have built up {value / ONE:.1%} of the case for this lease, "
            f"which passes its threshold of {threshold / ONE:.1%}."
        )

    def arrays(self) -> dict[str, Floats | Ints]:
        self._saved_clients[0] = self.clients
        return {"edge_values": self.values, "period_clients": self._saved_clients}

    def inherit(self, old: Self) -> None:
        self._saved_clients[0] = old.clients
        if np.array_equal(self.market.lengths, old.market.lengths):
            self.market.carry(old.market, old.values - old._fresh, self.values)
            self.values[:] = np.where(np.isfinite(self.market.price), np.maximum(self.values, self._fresh), 0)

    def describe(self) -> dict[str, float]:
        least = self.thresholds.current(self.period, self.clients).min(initial=ONE)
        return {"r": float(least / ONE)}


@helper
def _owned_type(weight: Floats, value: Ints, f: int, threshold: int, robust: bool) -> int:
    """Step ii for one branch's lease edges: the longest type that is owned."""
    reached = 0
    for t in range(weight.shape[1] - 1, -1, -1):
        reached = reached + value[f, t] if robust else value[f, t]
        if reached >= threshold:
            return t
    return NO_LEASE


@helper
def _lightest_path(
    link_due: Floats,
    link_value: Ints,
    weight: Floats,
    value: Ints,
    threshold: Ints,
    running: Flags,
    robust: bool,
    owned_only: bool,
) -> tuple[int, int]:
    """The (branch, lease type) that costs least now; the branch is -1 if there is none."""
    best, best_type, least = -1, NO_LEASE, math.inf
    for f in range(len(link_due)):
        if link_due[f] >= least or (owned_only and link_due[f] > 0 and link_value[f] < threshold[f]):
            continue
        t, cost = NO_LEASE, link_due[f]
        if not running[f]:
            t = (
                _owned_type(weight, value, f, threshold[f], robust)
                if owned_only
                else int(np.argmin(weight[f]))
            )
            cost = math.inf if t == NO_LEASE else cost + weight[f, t]
        if cost < least:
            best, best_type, least = f, t, cost
    return best, best_type


@helper
def _select(
    link_weight: Floats,
    link_due: Floats,
    link_value: Ints,
    weight: Floats,
    value: Ints,
    threshold: Ints,
    running: Flags,
    given: Flags,
    robust: bool,
) -> tuple[int, int]:
    """Edge-selection for one client and one service. `link_due` is 0 where the client has already paid."""
    for step in range(1 if robust else 0, 3):
        if step == 1:
            raise_flow(link_weight, link_value, weight, value, given)
        f, t = _lightest_path(link_due, link_value, weight, value, threshold, running, robust, step < 2)
        if f >= 0:
            break
    return f, t


@helper
def _share_of_a_lease(price: Floats, lengths: Ints, capacity: int, days: int) -> float:
    if capacity == UNLIMITED:
        return 0.0
    t = np.argmin(price)
    return float(price[t] * max(1.0, days / lengths[t]) / capacity) if price[t] < math.inf else 0.0


@Kernel
def _phase_1(
    need: Ints,
    costs: Floats,
    lead: int,
    days: int,
    places: Counts,
    given: Flags,
    capacity: Ints,
    price: Floats,
    lengths: Ints,
    values: Ints,
    thresholds: Ints,
    robust: bool,
    choice: Ints,
) -> None:
    """An actual client: one path to each service that it asks for."""
    link, count = costs[EXACT], costs.shape[1]
    unpaid, weight, due = link.copy(), np.empty(count), np.empty(count)
    link_value, running = np.zeros(count, np.int64), np.empty(count, np.bool_)
    has_capacities = False
    for i in range(len(need)):
        for f in range(count):
            has_capacities = has_capacities or capacity[need[i], f] < UNLIMITED
    for i in range(len(need)):
        s = need[i]
        for f in range(count):
            share = math.inf
            if link[f] < math.inf and has_room(places, s, f, lead, days):
                share = _share_of_a_lease(price[s, f], lengths, capacity[s, f], days)
            weight[f], due[f] = link[f] + share, unpaid[f] + share
            running[f] = places[lead, LEASED, s, f] > 0 or (lead > 0 and places[lead, TAKEN, s, f] > 0)
            if i == 0 or has_capacities:  # Then a link weighs differently for each service.
                link_value[f] = ONE if link[f] == 0 and (share == 0 or share == math.inf) else 0
        f, t = _select(
            weight, due, link_value, price[s], values[s], thresholds[ACTUAL], running, given[s], robust
        )
        if not needs_lease(places, s, f, lead):
            t = NO_LEASE
        elif t == NO_LEASE:
            t = int(np.argmin(price[s, f]))
        choice[i, 0], choice[i, 1] = f, t
        unpaid[f] = 0.0


@Kernel
def _phase_2(
    places: Counts,
    given: Flags,
    fee: Floats,
    price: Floats,
    values: Ints,
    thresholds: Ints,
    robust: bool,
    purchases: Ints,
) -> None:
    """The virtual clients. Each has two branches with free links: the leases, and today's dormant fee."""
    types = price.shape[2]
    link, link_value = np.zeros(2), np.full(2, ONE)
    weight, value = np.full((2, types), math.inf), np.zeros((2, types), np.int64)
    threshold, running, free = np.zeros(2, np.int64), np.zeros(2, np.bool_), np.zeros(2, np.bool_)
    for s in range(fee.shape[0]):
        for f in range(fee.shape[1]):
            if fee[s, f] == 0:
                continue
            for t in range(types):
                weight[ACTUAL, t], value[ACTUAL, t] = price[s, f, t], values[s, f, t]
            weight[VIRTUAL, 0], value[VIRTUAL, 0] = fee[s, f], 0
            threshold[ACTUAL], threshold[VIRTUAL] = thresholds[ACTUAL, f], thresholds[VIRTUAL, f]
            running[ACTUAL], free[ACTUAL] = places[0, LEASED, s, f] > 0, given[s, f]
            branch, kind = _select(link, link, link_value, weight, value, threshold, running, free, robust)
            for t in range(types):
                values[s, f, t] = value[ACTUAL, t]
            if branch == ACTUAL:
                purchases[s, f] = kind
