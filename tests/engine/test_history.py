"""Past bookings teach a policy, and leave no other trace."""

import pytest

from leasestream import Engine
from leasestream.policies.registry import POLICIES
from tests.worlds import World, arrival, catalog_of, decide, of_type, offer

CATALOG = catalog_of({"a": {"ward": offer(1, day=10, week=20)}})


def decide_after(history, events, catalog=CATALOG, policy="adaptive"):
    engine = Engine.restore(Engine(catalog, policy=policy, history=history).save())
    records = [decision.model_dump(mode="json") for event in events for decision in engine.feed(event)]
    assert Engine.restore(engine.save()).bill == engine.bill
    return records


@pytest.mark.parametrize("policy", [name for name in POLICIES if not name.startswith("adaptive")])
def test_a_policy_that_does_not_forecast_decides_as_without_history(policy):
    world = World(1, changes=True)
    assert decide_after(world.events, world.events, world.catalog, policy) == decide(
        world.catalog, world.events, policy
    )


@pytest.mark.parametrize("gap", [-20, 0, 1, 45])
def test_the_first_real_event_opens_the_region_and_the_days_between_teach_nothing(gap):
    records = decide_after([arrival(day, day) for day in range(100)], [arrival(99, 99 + gap)])
    assert [(record["seq"], record["type"]) for record in records] == [(1, "lease"), (2, "connection")]
    assert records[0]["lease_type"] == "week"


@pytest.mark.parametrize("first_day", [140, 210, 70])
def test_weekdays_keep_their_place_across_a_gap(first_day):
    """Clients come on the first three days of each week, so a 3-day lease pays only on the first."""
    catalog = catalog_of({"a": {"ward": offer(day=10, long=17)}}, {"day": 1, "long": 3})
    past = [arrival(day, day) for day in range(140) if day % 7 < 3]
    bought = [decide_after(past, [arrival("new", first_day + day)], catalog) for day in (0, 2)]
    assert [of_type("lease", records)[0]["lease_type"] for records in bought] == ["long", "day"]
