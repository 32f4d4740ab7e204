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
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory import batch as runs
from leasestream.inventory.batch import EXACT, FACILITY, LEASE, Run
from leasestream.inventory.inventory import LEASED, NO_LEASE, TAKEN, has_room, needs_lease
from leasestream.inventory.market import UNLIMITED, Counts, Flags, Floats, Ints
from leasestream.kernels import LeanKernel, helper
from leasestream.policies.base import Policy, Setting, Why
from leasestream.policies.edge_selection.cuts import ONE, Branches, raise_flow
from leasestream.policies.edge_selection.thresholds import ACTUAL, VIRTUAL, Thresholds


class Terms(NamedTuple):
    """From the `Market`, and for each [service, facility] the price and the length of the cheapest lease."""

    price: Floats
    capacity: Ints
    least_price: Floats
    its_length: Ints


class Graph(NamedTuple):
    """Room for one request's graph, by branch. What is `due` on a link is 0 once the client has paid it."""

    link_weight: Floats
    link_value: Ints
    link_due: Floats
    unpaid: Floats
    running: Flags
    branches: Branches

    @classmethod
    def blank(cls, count: int) -> Self:
        weight, due, unpaid = np.zeros((3, count))
        return cls(
            weight, np.zeros(count, np.int64), due, unpaid, np.zeros(count, np.bool_), Branches.blank(count)
        )


class VirtualLeases(NamedTuple):
    """Room for a virtual client's lease edges, by [branch, lease type], and for what holds by branch."""

    weight: Floats
    value: Ints
    threshold: Ints
    given: Flags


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
        price, lengths = self.market.price, self.market.lengths
        self._terms = Terms(price, self.market.capacity, price.min(axis=2), lengths[price.argmin(axis=2)])
        self._graph, self._virtual_graph = Graph.blank(price.shape[1]), Graph.blank(2)
        edges = np.full((2, len(lengths)), math.inf), np.zeros((2, len(lengths)), np.int64)
        self._virtual = VirtualLeases(*edges, np.zeros(2, np.int64), np.zeros(2, np.bool_))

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

    def serve(self, run: Run, first: int, end: int) -> int:
        calendar, number = self.setting.calendar, self.clients + 1
        reached = _phase_1.run(
            run,
            first,
            min(end, first + self.thresholds.clients_alike(number)),
            calendar.places,
            calendar.given,
            self._terms,
            self.values,
            self.thresholds.current(self.period, number),
            self.robust,
            self._graph,
        )
        self.clients += reached - first
        return reached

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
                self._virtual_graph,
                self._virtual,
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
    graph: Graph, weight: Floats, value: Ints, threshold: Ints, robust: bool, owned_only: bool
) -> tuple[int, int]:
    """The (branch, lease type) that costs least now; the branch is -1 if there is none."""
    best, best_type, least, due = -1, NO_LEASE, math.inf, graph.link_due
    for f in range(len(due)):
        if due[f] >= least or (owned_only and due[f] > 0 and graph.link_value[f] < threshold[f]):
            continue
        t, cost = NO_LEASE, due[f]
        if not graph.running[f]:
            t = _owned_type(weight, value, f, threshold[f], robust) if owned_only else _cheapest(weight[f])
            cost = math.inf if t == NO_LEASE else cost + weight[f, t]
        if cost < least:
            best, best_type, least = f, t, cost
    return best, best_type


@helper
def _cheapest(price: Floats) -> int:
    best = 0
    for t in range(len(price)):
        best = t if price[t] < price[best] else best
    return best


@helper
def _select(
    graph: Graph, weight: Floats, value: Ints, threshold: Ints, given: Flags, robust: bool
) -> tuple[int, int]:
    """Edge-selection for one client and one service, whose lease edges have `weight` and `value`."""
    for step in range(1 if robust else 0, 3):
        if step == 1:
            raise_flow(graph.link_weight, graph.link_value, weight, value, given, graph.branches)
        f, t = _lightest_path(graph, weight, value, threshold, robust, step < 2)
        if f >= 0:
            break
    return f, t


@helper
def _share_of_a_lease(terms: Terms, s: int, f: int, days: int) -> float:
    price, capacity = terms.least_price[s, f], terms.capacity[s, f]
    if capacity == UNLIMITED or price == math.inf:
        return 0.0
    return float(price * max(1.0, days / terms.its_length[s, f]) / capacity)


@helper
def _draw_links(run: Run, n: int, position: int, places: Counts, terms: Terms, graph: Graph) -> None:
    """For one of the client's services. Links keep their values, unless capacities change their weights."""
    need, link, lead, days = run.need[runs.rows_of(run, n)], run.costs[n, EXACT], run.lead[n], run.days[n]
    s, are_new = need[position], position == 0
    for i in range(len(need) if position else 0):
        for f in range(len(link)):
            are_new = are_new or terms.capacity[need[i], f] < UNLIMITED
    for f in range(len(link)):
        share = math.inf
        if link[f] < math.inf and has_room(places, s, f, lead, days):
            share = _share_of_a_lease(terms, s, f, days)
        if position == 0:
            graph.unpaid[f] = link[f]
        graph.link_weight[f], graph.link_due[f] = link[f] + share, graph.unpaid[f] + share
        graph.running[f] = places[lead, LEASED, s, f] > 0 or (lead > 0 and places[lead, TAKEN, s, f] > 0)
        if are_new:
            graph.link_value[f] = ONE if link[f] == 0 and (share == 0 or share == math.inf) else 0


@LeanKernel
def _phase_1(
    run: Run,
    first: int,
    end: int,
    places: Counts,
    given: Flags,
    terms: Terms,
    values: Ints,
    thresholds: Ints,
    robust: bool,
    graph: Graph,
) -> int:
    """The actual clients: one path to each service that they ask for."""
    n = first
    while n < end and (n == first or not (runs.buys(run, n - 1) or runs.lacking(run, n, places) >= 0)):
        need, choice = run.need[runs.rows_of(run, n)], run.choices[runs.rows_of(run, n)]
        for i in range(len(need)):
            s = need[i]
            _draw_links(run, n, i, places, terms, graph)
            f, t = _select(graph, terms.price[s], values[s], thresholds[ACTUAL], given[s], robust)
            if not needs_lease(places, s, f, run.lead[n]):
                t = NO_LEASE
            elif t == NO_LEASE:
                t = _cheapest(terms.price[s, f])
            choice[i, FACILITY], choice[i, LEASE] = f, t
            graph.unpaid[f] = 0.0
        runs.hold_places(run, n, n + 1, places, 1)
        n += 1
    runs.hold_places(run, first, n, places, -1)
    return n


@LeanKernel
def _phase_2(
    places: Counts,
    given: Flags,
    fee: Floats,
    price: Floats,
    values: Ints,
    thresholds: Ints,
    robust: bool,
    graph: Graph,
    leases: VirtualLeases,
    purchases: Ints,
) -> None:
    """The virtual clients. Each has two branches with free links: the leases, and today's dormant fee."""
    weight, value, threshold, is_given = leases
    graph.link_value[ACTUAL] = graph.link_value[VIRTUAL] = ONE
    for s in range(fee.shape[0]):
        for f in range(fee.shape[1]):
            if fee[s, f] == 0:
                continue
            for t in range(price.shape[2]):
                weight[ACTUAL, t], value[ACTUAL, t] = price[s, f, t], values[s, f, t]
            weight[VIRTUAL, 0], value[VIRTUAL, 0] = fee[s, f], 0
            threshold[ACTUAL], threshold[VIRTUAL] = thresholds[ACTUAL, f], thresholds[VIRTUAL, f]
            graph.running[ACTUAL], is_given[ACTUAL] = places[0, LEASED, s, f] > 0, given[s, f]
            branch, lease_type = _select(graph, weight, value, threshold, is_given, robust)
            for t in range(price.shape[2]):
                values[s, f, t] = value[ACTUAL, t]
            if branch == ACTUAL:
                purchases[s, f] = lease_type
