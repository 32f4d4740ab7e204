"""A region changes its policy or seed in mid-run, and keeps its leases, its ids and its bill."""

from itertools import product

import orjson
import pytest

from leasestream import Engine, EventError
from leasestream.analysis.admission import AdmittedLog
from leasestream.analysis.audit.walk import audit
from leasestream.policies.registry import POLICIES
from tests.worlds import World, arrival, catalog_of, decide, of_type, offer, switch

CATALOG = catalog_of({"a": {"ward": offer(day=10, week=30)}})


@pytest.mark.parametrize(("before", "after"), list(product(POLICIES, repeat=2)))
@pytest.mark.slow
def test_any_policy_takes_over_from_any_other_and_every_rule_holds(before, after):
    world = World(len(before) + len(after), changes=True)
    events = [*world.events[:30], switch(after, seed=5), *world.events[30:]]
    engine, records = Engine(world.catalog, policy=before), []
    for event in events:
        records += [decision.model_dump(mode="json") for decision in engine.feed(event)]
        if event.type != "arrival":
            engine = Engine.restore(engine.save())
    assert records == decide(world.catalog, events, before)
    verdict = audit(AdmittedLog(world.catalog, events, pytest.fail), map(orjson.dumps, records))
    assert (verdict.fault, verdict.bill) == (None, engine.bill)


def test_running_leases_and_ids_stay():
    events = [arrival(0), switch("cheapest"), arrival(0), arrival(1, 3), arrival(2, 7)]
    records = decide(CATALOG, events, "longest")
    assert [lease["lease_type"] for lease in of_type("lease", records)] == ["week", "day"]
    assert [answer["client"] for answer in of_type("connection", records)] == ["0", "1", "2"]


def test_before_the_first_event_it_is_as_if_the_region_began_so():
    world = World(3)
    assert decide(world.catalog, [switch("robust", 9)]) == []
    assert decide(world.catalog, [switch("robust", 9), *world.events]) == decide(
        world.catalog, world.events, "robust", 9
    )


def test_a_change_to_the_policy_in_force_changes_nothing():
    world = World(4)
    events = [*world.events[:30], switch("robust"), *world.events[30:]]
    assert decide(world.catalog, events, "robust") == decide(world.catalog, world.events, "robust")


def test_a_new_seed_keeps_the_forecasts():
    daily = [arrival(day, day) for day in range(80)]
    records = decide(CATALOG, [*daily[:60], switch("adaptive", 1), *daily[60:]], "adaptive")
    assert {lease["lease_type"] for lease in of_type("lease", records)[-3:]} == {"week"}


@pytest.mark.parametrize(
    ("fields", "field"),
    [({"policy": "best"}, "policy"), ({}, "policy"), ({"policy": "paper", "seed": 1.5}, "seed")],
)
def test_a_bad_change_is_refused(fields, field):
    with pytest.raises(EventError) as caught:
        Engine(CATALOG).feed({"type": "policy", "region": "r", "time": "2024-03-01"} | fields)
    assert caught.value.field == field
