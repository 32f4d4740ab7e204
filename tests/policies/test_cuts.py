"""The fast cut against a flow solver, and the lemmas that the bound rests on."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from leasestream.policies.edge_selection import cuts, reference
from leasestream.policies.edge_selection.cuts import ONE, STEPS
from leasestream.policies.edge_selection.reference import CLIENT, Edge

SERVICE = ("service", 0)


class Branches:
    """One request's edges, as the arrays of the fast version and as the paper's graph."""

    def __init__(self, seed, wild=False):
        pick = random.Random(seed)
        m, types = pick.randint(1, 6), pick.randint(1, 3)

        def weights(count):
            usual = (10 ** pick.uniform(-2, 9) if wild else pick.uniform(1, 50) for _ in range(count))
            return np.array([pick.choice([weight, weight, weight, 8, math.inf]) for weight in usual])

        def values(count):
            return np.array([pick.choice([0, ONE // 32, pick.randrange(ONE // 8)]) for _ in range(count)])

        self.link_weight, self.link_value = weights(m), values(m)
        self.lease_weight, self.lease_value = (
            weights(m * types).reshape(m, -1),
            values(m * types).reshape(m, -1),
        )
        self.sums = cuts.Branches.blank(m)
        self.link_weight[0], self.lease_weight[0, 0] = 3, 7
        self.graph, self.links, self.leases = nx.MultiDiGraph(), {}, {}
        for f in np.flatnonzero(np.isfinite(self.link_weight)).tolist():
            self.links[f] = Edge(self.link_weight[f], value=int(self.link_value[f]))
            self.graph.add_edge(CLIENT, (0, f), edge=self.links[f])
        for f, t in np.argwhere(np.isfinite(self.lease_weight)).tolist():
            self.leases[f, t] = Edge(self.lease_weight[f, t], value=int(self.lease_value[f, t]))
            self.graph.add_edge((0, f), SERVICE, edge=self.leases[f, t])

    def fast_cut(self):
        cuts.sum_branches(self.link_weight, self.lease_weight, self.lease_value, self.sums)
        flow, size, _ = cuts.minimum_cut(self.link_weight, self.link_value, self.sums)
        side = self.sums.side
        cut = [edge for f, edge in self.links.items() if side[f] == cuts.CONNECTION]
        cut += [edge for (f, _), edge in self.leases.items() if side[f] == cuts.LEASES]
        assert len(cut) == size
        return flow, cut

    def raise_fast(self):
        given = np.zeros(len(self.link_weight), np.bool_)
        cuts.raise_flow(
            self.link_weight, self.link_value, self.lease_weight, self.lease_value, given, self.sums
        )


@pytest.mark.parametrize("seed", range(60))
def test_the_fast_cut_is_a_minimum_cut_of_the_papers_graph(seed):
    branches = Branches(seed)
    flow, cut = branches.fast_cut()
    maximum_flow, solvers_cut = reference.minimum_cut(branches.graph, SERVICE)

    assert flow == sum(edge.value for edge in cut) == maximum_flow
    assert set(cut) == set(solvers_cut)
    graph = branches.graph
    graph.remove_edges_from(
        [(a, b, key) for a, b, key, edge in graph.edges(keys=True, data="edge") if edge in cut]
    )
    assert not nx.has_path(graph, CLIENT, SERVICE)


@pytest.mark.parametrize("seed", range(30))
def test_lemma_2_each_cut_adds_less_than_two_units_and_both_versions_end_alike(seed):
    branches = Branches(seed, wild=seed % 2)
    flow, cut = reference.minimum_cut(branches.graph, SERVICE)
    while flow < ONE:
        before = [edge.value for edge in cut]
        reference.increase(cut)
        added = sum(edge.weight * (edge.value - value) / ONE for edge, value in zip(cut, before, strict=True))
        assert 0 < added < 2 * min(edge.weight for edge in cut) / STEPS
        flow, cut = reference.minimum_cut(branches.graph, SERVICE)

    branches.raise_fast()
    assert all(edge.value == branches.link_value[f] for f, edge in branches.links.items())
    assert all(edge.value == branches.lease_value[key] for key, edge in branches.leases.items())


@pytest.mark.parametrize(("link", "lease"), [(1e9, 1e9), (0.01, 1e9), (1e9, 0.01), (5e-324, 1e15)])
def test_the_number_of_cuts_does_not_grow_with_the_prices(link, lease, monkeypatch):
    made, minimum_cut = [], cuts.minimum_cut
    monkeypatch.setattr(cuts, "minimum_cut", lambda *edges: made.append(1) or minimum_cut(*edges))
    link_value, lease_value = np.zeros(2, np.int64), np.zeros((2, 1), np.int64)

    links, leases, given = np.array([link, 1e9]), np.array([[lease], [0.01]]), np.zeros(2, np.bool_)
    cuts.raise_flow(links, link_value, leases, lease_value, given, cuts.Branches.blank(2))

    assert np.minimum(link_value, lease_value[:, 0]).sum() >= ONE
    assert len(made) < 30
