"""`nearest` looks at distance and room, and at prices only to break a tie."""

from tests.worlds import arrival, beds, catalog_of, decide, of_type, offer, stay


def facilities(records):
    return [it["facility"] for answer in of_type("connection", records) for it in answer["assignments"]]


def test_buys_the_longest_lease_at_the_nearest_facility_whatever_runs_elsewhere():
    catalog = catalog_of({"a": {"ward": offer(day=1, week=5)}, "b": {"ward": offer(day=90, week=900)}})
    records = decide(catalog, [arrival(0), arrival(1, costs={"a": 2, "b": 1})], "nearest")
    assert [(r["facility"], r["lease_type"]) for r in of_type("lease", records)] == [
        ("a", "week"),
        ("b", "week"),
    ]


def test_of_equally_near_facilities_it_takes_a_running_lease_and_else_the_cheaper():
    catalog = catalog_of(
        {name: {"ward": offer(week=price)} for name, price in {"a": 9, "b": 5, "c": 7}.items()}
    )
    events = [arrival(0, costs={"a": 1, "c": 1}), arrival(1, costs={"a": 1, "b": 1, "c": 1})]
    assert facilities(decide(catalog, events, "nearest")) == ["c", "c"]


def test_passes_a_facility_that_is_full_on_one_day_of_the_stay():
    catalog = catalog_of({name: {"ward": beds(1, 1, week=5)} for name in "ab"}, stays=True)
    costs = {"a": 1, "b": 2}
    events = [stay(0, 4, 1, costs=costs), stay(1, 2, 3, costs=costs), stay(2, 2, 2, costs=costs)]
    assert facilities(decide(catalog, events, "nearest")) == ["a", "b", "a"]
