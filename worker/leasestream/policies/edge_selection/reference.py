"""The paper's graph and Edge-selection in plain networkx, to be read beside Sections 4 and 5.

It knows no capacities or stays. It builds the graph for every request and asks a flow solver for every cut,
so it is slow. `leasestream trace` shows it at work on one client. Tests hold `graph` to it, value for value
and decision for decision. The two share the thresholds and the constants ONE and STEPS, and nothing else.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from leasestream.inventory.batch import Batch, Picks, rows_of
from leasestream.inventory.market import NO_LEASE, Ints, chosen_leases
from leasestream.policies.base import Arrays, Explanation, OneByOne, Purchase, Setting, purchases_of
from leasestream.policies.edge_selection.cuts import ONE, STEPS
from leasestream.policies.edge_selection.thresholds import ACTUAL, VIRTUAL, Thresholds

#: ("client",), ("service", s), or (ACTUAL or VIRTUAL, facility).
Node = tuple[Any, ...]
CLIENT: Node = ("client",)
_CHOSEN = Explanation("Edge-selection chose it.")


@dataclass(eq=False)
class Edge:
    """`value` counts in 1/ONE. A `purchased` edge is in the solution and costs nothing more."""

    weight: float
    lease_type: int = NO_LEASE
    value: int = 0
    purchased: bool = False

    def __post_init__(self) -> None:
        if self.weight == 0:
            self.value = ONE

    @property
    def due(self) -> float:
        return 0.0 if self.purchased else self.weight


#: A path from the client to a service: its facility and its two edges.
Route = tuple[Node, Edge, Edge]


class Selection(NamedTuple):
    """What one call of Edge-selection did."""

    #: Step i: for each minimum cut, the flow across it and the values to which its edges were raised.
    cuts: list[tuple[int, dict[Edge, int]]]
    #: Step ii: the paths of owned edges.
    owned: list[Route]
    #: The lightest of those, or else that of step iii.
    path: Route


def edges(graph: nx.MultiDiGraph, tail: Node, head: Node) -> list[Edge]:
    return [data["edge"] for data in graph.get_edge_data(tail, head, default={}).values()]


def minimum_cut(graph: nx.MultiDiGraph, service: Node) -> tuple[int, list[Edge]]:
    """The maximum flow from the client, and the minimum cut nearest the client."""
    network = nx.DiGraph()  # Reversed, since networkx returns the cut nearest its sink.
    network.add_nodes_from([CLIENT, service])
    for tail, head in graph.edges():
        network.add_edge(head, tail, capacity=sum(edge.value for edge in edges(graph, tail, head)))
    flow, (far, near) = nx.minimum_cut(network, service, CLIENT)
    on_a_path = nx.descendants(graph, CLIENT) & nx.ancestors(graph, service) | {CLIENT, service}
    return flow, [
        edge
        for tail, head, edge in graph.subgraph(on_a_path).edges(data="edge")
        if tail in near and head in far
    ]


def increase(cut: list[Edge]) -> None:
    """v <- v(1 + 1/w) + 1/(|Q|w), with the weights counted in 1/STEPS of the cut's lightest."""
    lightest = min(edge.weight for edge in cut)
    for edge in cut:
        one_over_w = lightest / edge.weight / STEPS
        edge.value = min(ONE, edge.value + math.floor(one_over_w * (edge.value + ONE / len(cut))))


class ReferenceEdgeSelection(OneByOne):
    def __init__(self, setting: Setting, robust: bool) -> None:
        super().__init__(setting)
        self._robust = robust
        self._thresholds = Thresholds(setting, shared=not robust)
        self._clients = 0
        #: The lease edges of the current intervals, by (service, facility, lease type).
        self._leases: dict[tuple[int, int, int], Edge] = {}

    @property
    def values(self) -> Ints:
        values = np.zeros(self.market.price.shape, np.int64)
        for key, edge in self._leases.items():
            values[key] = edge.value
        return values

    def restore(self, arrays: Arrays) -> None:
        """Goes on from the state of the fast version."""
        price, values = self.market.price, arrays["edge_values"]
        for s, f, t in np.argwhere(np.isfinite(price)).tolist():
            self._leases[s, f, t] = Edge(float(price[s, f, t]), t, int(values[s, f, t]))
        self._clients = int(arrays["period_clients"][0])

    def open_day(self) -> None:
        """The interval model: when a type's interval ends, new edges replace its old ones."""
        price, lengths, age = (
            self.market.price,
            self.market.lengths,
            self.inventory.day - self.setting.first_day,
        )
        for s, f, t in np.argwhere(np.isfinite(price)).tolist():
            if age % lengths[t] == 0:
                self._leases[s, f, t] = Edge(float(price[s, f, t]), t)
        if age % lengths[-1] == 0:
            self._clients = 0

    def add_client(self, batch: Batch, n: int) -> nx.MultiDiGraph:
        """Counts an actual client, and returns the graph from it to the services that it asks for."""
        self._clients += 1
        graph = nx.MultiDiGraph()
        for f, cost in enumerate(batch.costs[n].tolist()):
            if cost < math.inf:
                graph.add_edge(CLIENT, (ACTUAL, f), edge=Edge(cost))
            for row in rows_of(batch, n):
                self._add_leases(graph, batch.services.item(row), f)
        return graph

    def pick(self, batch: Batch, n: int, picks: Picks) -> list[Purchase]:
        """Phase 1, for one actual client."""
        graph = self.add_client(batch, n)
        for row in rows_of(batch, n):
            service = ("service", batch.services.item(row))
            facility, connection, lease = self.edge_selection(graph, service).path
            connection.purchased = True
            picks.facility[row], picks.lease_type[row] = facility[1], lease.lease_type
        return purchases_of(self.inventory, picks.leases(batch, n), lambda _: _CHOSEN)

    def close_day(self) -> list[Purchase]:
        """Phase 2, for each facility's virtual client."""
        lease_types = np.full(self.market.fee.shape, NO_LEASE)
        for s, f in np.argwhere(self.market.fee > 0).tolist():
            graph = nx.MultiDiGraph()
            graph.add_edge(CLIENT, (ACTUAL, f), edge=Edge(0))
            graph.add_edge(CLIENT, (VIRTUAL, f), edge=Edge(0))
            self._add_leases(graph, s, f)
            graph.add_edge((VIRTUAL, f), ("service", s), edge=Edge(float(self.market.fee[s, f])))
            lease_types[s, f] = self.edge_selection(graph, ("service", s)).path[2].lease_type
        return purchases_of(self.inventory, chosen_leases(lease_types), lambda _: _CHOSEN)

    def _add_leases(self, graph: nx.MultiDiGraph, s: int, f: int) -> None:
        for t in range(len(self.market.lengths)):
            if (s, f, t) in self._leases:
                graph.add_edge((ACTUAL, f), ("service", s), edge=self._leases[s, f, t])
        if self.inventory.given[s, f]:
            graph.add_edge((ACTUAL, f), ("service", s), edge=Edge(0))

    def edge_selection(self, graph: nx.MultiDiGraph, service: Node) -> Selection:
        """Finds a path from the graph's client to the service."""
        # i. Unless the solution has a path, raise the values on minimum cuts until the flow is 1.
        cuts = []
        if self._robust or not any(self._paths(graph, service, owned=True)):
            flow, cut = minimum_cut(graph, service)
            while flow < ONE:
                increase(cut)
                cuts.append((flow, {edge: edge.value for edge in cut}))
                flow, cut = minimum_cut(graph, service)
        # ii. Own the edges that have reached r.
        owned = list(self._paths(graph, service, owned=True))
        # iii. If they make no path, take a shortest one.
        paths = owned or self._paths(graph, service, owned=False)
        return Selection(cuts, owned, min(paths, key=lambda path: (path[1].due + path[2].due, path[0])))

    def r(self, facility: Node) -> int:
        """The threshold of the facility's edges."""
        period = self._thresholds.period(self.inventory.day)
        return int(self._thresholds.current(period, self._clients)[facility])

    def owned_leases(self, leases: list[Edge], r: int) -> list[Edge]:
        """Those that have reached r, longest first. For `robust`, the one at which their sum does."""
        if self._robust:
            sums = accumulate(lease.value for lease in leases[::-1])
            return [lease for lease, total in zip(leases[::-1], sums, strict=True) if total >= r][:1]
        return [lease for lease in leases[::-1] if lease.value >= r]

    def _paths(self, graph: nx.MultiDiGraph, service: Node, owned: bool) -> Iterator[Route]:
        """One path through each facility: over a running lease, else the longest owned, or the cheapest."""
        for facility in graph.successors(CLIENT):
            (connection,) = edges(graph, CLIENT, facility)
            leases, r = edges(graph, facility, service), self.r(facility)
            if owned and not (connection.purchased or connection.value >= r):
                continue
            if facility[0] == ACTUAL and (service[1], facility[1]) in self.inventory.running:
                yield facility, connection, Edge(0)
            elif owned and (reached := self.owned_leases(leases, r)):
                yield facility, connection, reached[0]
            elif not owned and leases:
                yield facility, connection, min(leases, key=lambda edge: edge.weight)
