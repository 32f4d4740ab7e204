"""Prices, facilities and regions change while leases run."""

import pytest

from leasestream.model.events import CatalogChange
from leasestream.policies.registry import POLICIES
from tests.worlds import START, World, arrival, catalog_of, change, decide, of_type, offer, region_of, tick

pytestmark = pytest.mark.parametrize("policy", POLICIES)
CATALOG = catalog_of({"a": {"ward": offer(2, week=50)}})


def test_new_prices_apply_from_the_change_and_a_running_lease_stays(policy):
    dearer = change(2, region_of({"a": {"ward": offer(2, week=90)}}))
    records = decide(CATALOG, [arrival(0), dearer, arrival(1, 3), arrival(2, 7)], policy)
    assert [(r["day"], r["cost"]) for r in of_type("lease", records)] == [
        ("2024-03-01", 50),
        ("2024-03-08", 90),
    ]


def test_a_lease_at_a_dropped_facility_runs_to_its_end_and_no_fee_follows(policy):
    retired = change(1, region_of({}))
    records = decide(CATALOG, [arrival(0), retired, arrival(1, 6), arrival(2, 7), tick(9)], policy)
    assert [r["type"] for r in records if r["type"] != "day_closed"] == [
        "lease",
        "connection",
        "connection",
        "rejection",
    ]


def test_a_change_adds_a_region(policy):
    added = CatalogChange(region="new", time=START, catalog=CATALOG.regions["r"])
    assert decide(CATALOG, [added, arrival(0, region="New")], policy)[-1]["id"] == "new:2"


def test_a_change_to_the_same_catalog_is_only_a_tick(policy):
    world = World(5)
    same = change(0, world.catalog.regions["r"])
    events = [*world.events[:30], same, *world.events[30:]]
    assert decide(world.catalog, events, policy) == decide(world.catalog, world.events, policy)


def test_a_held_lease_serves_and_ends_fees_on_its_days_at_no_cost(policy):
    held = [{"facility": "a", "service": "ward", "start": "2024-03-02", "end": "2024-03-04"}]
    catalog = catalog_of({"a": {"ward": offer(2, week=5000)}}, held_leases=held)
    records = decide(catalog, [tick(0), arrival(0, 2), tick(5)], policy)
    assert of_type("lease", records) == []
    assert [r["day"] for r in of_type("dormant_fee", records)] == ["2024-03-01", "2024-03-05"]
    assert len(of_type("connection", records)) == 1
