"""The paper's graph as arrays, and Algorithm 1 on it. `reference` is the same in networkx.

Between a client and a service, the graph is one branch a facility: a connection edge, and then one lease edge
for each type. Step i raises edge values (see `cuts`). Step ii owns the edges whose value has reached the
threshold, and step iii falls back on the cheapest path. Owning is not spending: a lease is bought only when
the path taken uses it and no lease is running there.

With a capacity, the graph decides only an offer's first lease. Each client's connection edge carries its
share of a further one, and further ones are of the cheapest type. A stay is one client, who counts a lease as
running if there is one on its first day.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import (
    Batch,
    Picks,
    buys,
    rows_of,
    service_without_room,
    stay_of,
    take_picked,
)
from leasestream.inventory.calendar import Calendar, fits, is_leased, needs_lease, will_be_leased
from leasestream.inventory.market import NO_LEASE, UNLIMITED, Flags, Floats, Ints
from leasestream.kernels import LeanKernel, helper
from leasestream.policies.edge_selection.cuts import ONE, Branches, raise_flow
from leasestream.policies.edge_selection.thresholds import ACTUAL, VIRTUAL


class ConnectionEdges(NamedTuple):
    """One client's connection edges, by branch. What is `due` on one is 0 once the client has paid it."""

    weight: Floats
    value: Ints
    due: Floats
    unpaid: Floats
    #: Whether the branch needs no new lease.
    is_running: Flags
    branches: Branches

    @classmethod
    def blank(cls, count: int) -> Self:
        weight, due, unpaid = np.zeros((3, count))
        return cls(
            weight, np.zeros(count, np.int64), due, unpaid, np.zeros(count, np.bool_), Branches.blank(count)
        )


class LeaseEdges(NamedTuple):
    """One service's lease edges by [branch, lease type], and each branch's threshold and any given lease."""

    weight: Floats
    value: Ints
    threshold: Ints
    given: Flags


class Graph(NamedTuple):
    """All lease edges, by [service, facility, lease type], and what Algorithm 1 needs beside them."""

    price: Floats
    values: Ints
    #: See `Thresholds.current`.
    thresholds: Ints
    #: By [service, facility]: whether a given lease runs, and the price and the length of the cheapest lease.
    given: Flags
    least_price: Floats
    its_length: Ints
    is_robust: bool
    #: Scratch buffers for the client in hand.
    connections: ConnectionEdges


@helper
def _owned_type(leases: LeaseEdges, f: int, is_robust: bool) -> int:
    """Step ii for one branch's lease edges: the longest type that is owned."""
    reached = 0
    for t in range(leases.weight.shape[1] - 1, -1, -1):
        reached = reached + leases.value[f, t] if is_robust else leases.value[f, t]
        if reached >= leases.threshold[f]:
            return t
    return NO_LEASE


@helper
def _cheapest(price: Floats) -> int:
    best = 0
    for t in range(len(price)):
        best = t if price[t] < price[best] else best
    return best


@helper
def _lightest_path(
    connections: ConnectionEdges, leases: LeaseEdges, is_robust: bool, owned_only: bool
) -> tuple[int, int]:
    """The (branch, lease type) that costs least now. The branch is -1 if there is none."""
    best, best_type, least, due = -1, NO_LEASE, math.inf, connections.due
    for f in range(len(due)):
        if due[f] >= least or (owned_only and due[f] > 0 and connections.value[f] < leases.threshold[f]):
            continue
        t, cost = NO_LEASE, due[f]
        if not connections.is_running[f]:
            t = _owned_type(leases, f, is_robust) if owned_only else _cheapest(leases.weight[f])
            cost = math.inf if t == NO_LEASE else cost + leases.weight[f, t]
        if cost < least:
            best, best_type, least = f, t, cost
    return best, best_type


@helper
def _edge_selection(connections: ConnectionEdges, leases: LeaseEdges, is_robust: bool) -> tuple[int, int]:
    """Algorithm 1 for one client and one service. Returns the path to take, as branch and lease type."""
    f, t = (-1, NO_LEASE) if is_robust else _lightest_path(connections, leases, is_robust, True)
    if f < 0:  # Steps i and ii.
        weight, value, _, given = leases
        raise_flow(connections.weight, connections.value, weight, value, given, connections.branches)
        f, t = _lightest_path(connections, leases, is_robust, True)
    if f < 0:  # Step iii.
        f, t = _lightest_path(connections, leases, is_robust, False)
    return f, t


@helper
def _draw_connections(batch: Batch, n: int, row: int, calendar: Calendar, graph: Graph) -> None:
    """Sets the connection edges for one service. They keep their values, unless there are capacities."""
    stay, cost, edges = stay_of(batch, n, row), batch.costs[n], graph.connections
    s, is_first = stay.service, row == batch.starts[n]
    are_new = is_first
    if not is_first:
        for other in rows_of(batch, n):
            for f in range(len(cost)):
                are_new = are_new or calendar.capacity[batch.services[other], f] < UNLIMITED
    for f in range(len(cost)):
        share, price, capacity = math.inf, graph.least_price[s, f], calendar.capacity[s, f]
        if cost[f] < math.inf and fits(calendar, stay, f):
            share = 0.0
            if capacity < UNLIMITED and price < math.inf:
                share = stay.size * price * max(1.0, stay.days / graph.its_length[s, f]) / capacity
        if is_first:
            edges.unpaid[f] = cost[f]
        edges.weight[f], edges.due[f] = cost[f] + share, edges.unpaid[f] + share
        edges.is_running[f] = will_be_leased(calendar, stay, f)
        if are_new:
            edges.value[f] = ONE if cost[f] == 0 and (share == 0 or share == math.inf) else 0


@LeanKernel
def phase_1(batch: Batch, first: int, end: int, calendar: Calendar, graph: Graph, picks: Picks) -> int:
    """The actual clients: one path to each service that they ask for. Returns where the slice ends."""
    n = first
    while n < end and (
        n == first or not (buys(batch, n - 1, picks) or service_without_room(batch, n, calendar) >= 0)
    ):
        for row in rows_of(batch, n):
            s = batch.services[row]
            _draw_connections(batch, n, row, calendar, graph)
            leases = LeaseEdges(graph.price[s], graph.values[s], graph.thresholds[ACTUAL], graph.given[s])
            f, t = _edge_selection(graph.connections, leases, graph.is_robust)
            if not needs_lease(calendar, stay_of(batch, n, row), f):
                t = NO_LEASE
            elif t == NO_LEASE:
                t = _cheapest(graph.price[s, f])
            picks.facility[row], picks.lease_type[row], graph.connections.unpaid[f] = f, t, 0.0
        take_picked(batch, range(n, n + 1), picks, calendar, 1)
        n += 1
    take_picked(batch, range(first, n), picks, calendar, -1)
    return n


@LeanKernel
def phase_2(calendar: Calendar, fee: Floats, graph: Graph, leases: LeaseEdges, lease_types: Ints) -> None:
    """The virtual clients. Each has two branches that are free to reach: the leases, and today's dormant fee.

    The graph's connections and `leases` are scratch buffers for two branches. Fills in the `lease_types` to
    buy.
    """
    weight, value, threshold, given = leases
    graph.connections.value[ACTUAL] = graph.connections.value[VIRTUAL] = ONE
    for s in range(fee.shape[0]):
        for f in range(fee.shape[1]):
            if fee[s, f] == 0:
                continue
            for t in range(weight.shape[1]):
                weight[ACTUAL, t], value[ACTUAL, t] = graph.price[s, f, t], graph.values[s, f, t]
            weight[VIRTUAL, 0], value[VIRTUAL, 0] = fee[s, f], 0
            threshold[ACTUAL], threshold[VIRTUAL] = graph.thresholds[ACTUAL, f], graph.thresholds[VIRTUAL, f]
            graph.connections.is_running[ACTUAL] = is_leased(calendar, 0, s, f)
            given[ACTUAL] = graph.given[s, f]
            branch, lease_type = _edge_selection(graph.connections, leases, graph.is_robust)
            for t in range(weight.shape[1]):
                graph.values[s, f, t] = value[ACTUAL, t]
            if branch == ACTUAL:
                lease_types[s, f] = lease_type
