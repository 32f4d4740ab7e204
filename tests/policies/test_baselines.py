"""The rules of thumb do what their names say."""

import pytest

from tests.worlds import arrival, catalog_of, decide, of_type, offer

CATALOG = catalog_of({"a": {"ward": offer(99, day=10, week=80)}, "b": {"ward": offer(day=30, week=40)}})


@pytest.mark.parametrize(("policy", "lease"), [("cheapest", ("a", "day")), ("longest", ("b", "week"))])
def test_buys_its_own_length_where_that_is_cheapest_now(policy, lease):
    records = decide(CATALOG, [arrival(0, costs={"a": 1, "b": 2})], policy, close=True)
    assert [(r["facility"], r["lease_type"]) for r in of_type("lease", records)] == [lease]


@pytest.mark.parametrize(("far", "facility"), [(30, "a"), (31, "b")])
def test_travels_to_a_running_lease_unless_a_new_one_is_cheaper(far, facility):
    records = decide(CATALOG, [arrival(0), arrival(1, costs={"a": far, "b": 0})])
    assert records[-1]["assignments"][0]["facility"] == facility
