"""Decisions follow from the catalog, the policy, the seed and the region's events so far, alone."""

import pytest
from pydantic import TypeAdapter

from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Decision
from leasestream.policies.registry import POLICIES
from tests.worlds import World, choices, decide, of_type

pytestmark = [pytest.mark.parametrize("policy", POLICIES), pytest.mark.parametrize("seed", range(6))]


def test_a_prefix_of_the_log_gives_a_prefix_of_the_decisions(policy, seed):
    world = World(seed, changes=True)
    whole = decide(world.catalog, world.events, policy)
    for length in (1, 17, 40):
        part = decide(world.catalog, world.events[:length], policy)
        assert part == whole[: len(part)]


def test_multiplying_all_money_by_128_changes_no_choice(policy, seed):
    plain, scaled = (World(seed, arrivals=200, scale=scale, wild=seed == 5) for scale in (1, 128))
    assert choices(decide(plain.catalog, plain.events, policy)) == choices(
        decide(scaled.catalog, scaled.events, policy)
    )


def test_other_regions_and_the_order_of_the_catalog_have_no_effect(policy, seed):
    world, other = World(seed), World(seed + 100)
    region = world.catalog.regions["r"]
    backwards = region.model_copy(update={"facilities": dict(reversed(region.facilities.items()))})
    catalog = Catalog(regions={"other": other.catalog.regions["r"], "r": backwards})
    strangers = [event.model_copy(update={"region": "other"}) for event in other.events]
    mixed = decide(catalog, world.events[:20] + strangers + world.events[20:], policy)
    assert [r for r in mixed if r["region"] == "r"] == decide(world.catalog, world.events, policy)


def test_records_are_what_the_models_define_and_each_arrival_has_one_answer(policy, seed):
    world = World(seed, changes=True, wild=seed % 2)
    records, adapter = decide(world.catalog, world.events, policy, close=True), TypeAdapter(list[Decision])
    assert adapter.dump_python(adapter.validate_python(records), mode="json") == records
    assert [r["seq"] for r in records] == list(range(1, len(records) + 1))
    assert len(of_type("connection", records) + of_type("rejection", records)) == 60
