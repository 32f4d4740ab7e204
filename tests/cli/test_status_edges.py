"""`status --edges` names what the stored arrays hold."""

import numpy as np
import orjson
import pytest

from leasestream.analysis.trace.handover import trace_arrival
from leasestream.cli.status_edges import print_edges
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.edges import edge_values
from leasestream.model.errors import StateError, UsageError
from leasestream.model.events import Arrival
from leasestream.policies.edge_selection.cuts import ONE
from leasestream.stream.state.redis_store import PartitionStore
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig, region_of
from tests.worlds import World, arrival, catalog_of, offer

__all__ = ["log", "rig"]


def after(catalog, events, policy):
    dispatcher = Dispatcher(catalog, policy)
    for event in events:
        dispatcher.feed(event)
    return dispatcher


def test_it_reads_one_regions_edges_from_redis(rig: Rig, log: list[bytes], monkeypatch) -> None:
    name = region_of(log[0])
    messages = [message for message in log if region_of(message) == name][:40]
    rig.caught_up_worker(messages, "--policy", "paper").kill()
    [shown] = orjson.loads(rig.run("status", "--region", name, "--json").stdout)["regions"]
    assert shown["region"] == name

    monkeypatch.delattr(PartitionStore, "summaries")  # It reads every region.
    status = orjson.loads(rig.run("status", "--region", name.upper(), "--edges", "--json").stdout)
    expected = after(rig.catalog, map(Arrival.model_validate_json, messages), "paper")
    assert status == edge_values(expected.fields()[name])
    assert any(edge["value"] for edge in status["edges"])
    assert f"r = {status['r']:.4f}" in rig.run("status", "--region", name, "--edges").stdout
    assert "pass --region NAME" in rig.run("status", "--edges").stderr
    with pytest.raises(UsageError, match=f"did you mean '{name}'"):
        rig.run("status", "--region", name + "x", "--edges")
    with pytest.raises(StateError, match="no open day"):
        rig.run("status", "--region", min(rig.catalog.regions.keys() - {name}), "--edges")


@pytest.mark.parametrize("policy", ["paper", "robust"])
@pytest.mark.parametrize("seed", range(4))
def test_the_stored_edges_are_those_of_the_reference(policy, seed):
    world = World(seed, arrivals=15, changes=True)
    dispatcher = after(world.catalog, world.events, policy)
    region = dispatcher.regions["r"]
    services = sorted({name for site in region.catalog.facilities.values() for name in site.services})
    costs = dict.fromkeys(region.catalog.facilities, 5)
    trace = trace_arrival(dispatcher, arrival("last", 0, services, costs=costs, time=world.events[-1].time))
    fields = dispatcher.fields()["r"]
    status = edge_values(fields)
    assert sorted(tuple(edge.values()) for edge in status["edges"]) == sorted(
        (branch.facility, call.service, it.lease_type, it.weight, it.after, branch.threshold, it.owned)
        for call in trace.services
        for branch in call.branches
        for it in branch.leases
        if it.kind == "lease"
    )
    assert status["r"] == orjson.loads(fields["meta"])["r"]
    assert {region.market.offer(it["facility"], it["service"]) for it in status["leases"]} == set(
        region.policy.inventory.running
    )


def test_adaptive_shows_its_shadow_and_other_policies_say_that_they_have_no_edges(capsys):
    def shown(policy):
        dispatcher = after(catalog_of({"a": {"ward": offer(day=4, week=8)}}), [arrival(1)], policy)
        print_edges(status := edge_values(dispatcher.fields()["r"]))
        return status, capsys.readouterr().out, dispatcher.regions["r"].policy

    (adaptive, text, _), (robust, _, policy) = shown("adaptive"), shown("robust")
    assert "those of its shadow, which runs robust" in text
    assert adaptive["edges"] == robust["edges"]
    assert np.array_equal([edge["value"] * ONE for edge in robust["edges"]], policy.values.ravel())
    [imagined], [real] = adaptive["shadow_leases"], robust["leases"]
    assert imagined.items() <= real.items()
    for name in ("cheapest", "adaptive-tight"):
        status, text, _ = shown(name)
        assert (status["edges"], len(status["leases"])) == ([], 1)
        assert f"{name} runs no Edge-selection" in text
