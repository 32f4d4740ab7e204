"""A trace by the networkx reference shows what the engine does, whichever client it is handed."""

import pytest

from leasestream.analysis.trace.handover import trace_arrival
from leasestream.analysis.trace.search import PaperProblem
from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.errors import LeasestreamError
from leasestream.policies.edge_selection import reference
from leasestream.policies.edge_selection.cuts import ONE
from leasestream.policies.edge_selection.thresholds import Thresholds
from tests.worlds import (
    World,
    arrival,
    beds,
    catalog_of,
    change,
    end_lease,
    offer,
    region_of,
    stay,
    switch,
    with_dormancies,
)


def trace_last(catalog, events, policy="paper"):
    problem = PaperProblem(catalog, policy, 0)
    for event in events[:-1]:
        problem.take(event)
    return problem.trace(events[-1])


@pytest.mark.parametrize("policy", ["paper", "robust"])
@pytest.mark.parametrize("seed", range(8))
def test_each_clients_trace_agrees_with_an_undisturbed_engine(policy, seed):
    world = with_dormancies(World(seed, arrivals=20, wild=seed % 4 == 3, changes=True), seed)
    traced, plain, calls = Dispatcher(world.catalog, policy, seed), Dispatcher(world.catalog, policy, seed), 0
    for event in world.events:
        decisions = plain.feed(event)
        if event.type != "arrival":
            traced.feed(event)
            continue
        trace, region = trace_arrival(traced, event), plain.regions["r"]
        assert trace.decisions == decisions[len(decisions) - len(trace.decisions) :]
        assert bool(trace.services) == any(it["type"] == "connection" for it in decisions)
        paid = 0.0
        for call in trace.services:
            calls += 1
            assert all(cut.flow < 1 for cut in call.cuts)
            assert call.flow == pytest.approx(sum(branch.flow for branch in call.branches))
            assert call.outcome()
            for branch in call.branches:
                paid += sum(edge.weight for edge in (branch.connection, *branch.leases) if edge.bought)
                values = region.policy.values[region.market.offer(branch.facility, call.service)] / ONE
                for lease in (it for it in branch.leases if it.kind == "lease"):
                    assert lease.after == values[region.market.types.exact[lease.lease_type]]
        costs = (it["cost"] for it in trace.decisions if it["type"] in ("lease", "connection"))
        assert paid == pytest.approx(sum(costs), abs=1e-3)
    assert calls


def test_the_cuts_are_those_worked_out_by_hand():
    """The unit is 4/4, so k cuts take the edges to ((5/4)^k - 1)/2 and ((9/8)^k - 1)/2."""
    catalog = catalog_of({"a": {"ward": offer(day=4, week=8)}})
    [call] = trace_last(catalog, [arrival(1, costs={"a": 0})]).services
    by_hand = [[(1.25**k - 1) / 2, (1.125**k - 1) / 2] for k in range(5)]
    assert [[edge.value for edge in cut.edges] for cut in call.cuts] == by_hand[1:]
    assert [*(cut.flow for cut in call.cuts), call.flow] == [*map(sum, by_hand[:4]), 1]


def test_with_no_owned_path_step_iii_takes_the_shortest(monkeypatch):
    monkeypatch.setattr(Thresholds, "_draw", lambda self, *_: self.least.fill(ONE))
    [call] = trace_last(catalog_of({"a": {"ward": offer(day=4, week=8)}}), [arrival(1)]).services
    assert (call.step, call.outcome()) == ("iii", "through a: it buys the connection and the day lease")


def test_an_offer_that_its_supplier_has_closed_is_not_in_the_graph():
    catalog = catalog_of({"a": {"ward": offer(week=5)}, "b": {"ward": offer(week=50)}})
    trace = trace_last(catalog, [arrival(1), end_lease(1, 1), arrival(2, 2, costs={"a": 1, "b": 1})])
    assert [branch.facility for branch in trace.services[0].branches] == ["b"]
    assert trace.notes == []


def test_what_the_paper_lacks_is_set_aside_and_noted():
    full = region_of({"a": {"ward": beds(1, 1, week=5)}}, stays=True)
    events = [change(0, full), stay(1, 0, 3), switch("cheapest"), end_lease(1), stay(2, 1, 3)]
    trace = trace_last(catalog_of({"a": {"ward": offer(week=5)}}), events)
    assert [record["type"] for record in trace.decisions] == ["connection"]
    assert [note.split()[0] for note in trace.notes] == ["Capacities", "So", "The"]


def test_a_reference_that_strays_is_noticed(monkeypatch):
    monkeypatch.setattr(reference, "STEPS", 5)
    with pytest.raises(LeasestreamError, match="the reference and the engine differ on client '1'"):
        trace_last(catalog_of({"a": {"ward": offer(day=4, week=8)}}), [arrival(1)])
