"""How `breakeven` and `deterministic` deal with capacities, stays and the end of a contract."""

import pytest

from tests.worlds import arrival, beds, cancel, catalog_of, change, decide, of_type, region_of, stay, tick

pytestmark = pytest.mark.parametrize("policy", ["breakeven", "deterministic"])
SINGLE_BEDS = {"a": {"ward": beds(1, day=10, week=40)}}


def held(first, last):
    return [{"facility": "a", "service": "ward", "start": f"2024-03-{first:02}", "end": f"2024-03-{last:02}"}]


def leases(catalog, events, policy):
    return of_type("lease", decide(catalog, events, policy))


def types(bought):
    return [lease["lease_type"] for lease in bought]


def clients(each_day):
    return [arrival(f"{day}-{i}", day) for day, count in enumerate(each_day) for i in range(count)]


def test_each_unit_gets_the_type_that_its_own_use_pays_for(policy):
    catalog = catalog_of(SINGLE_BEDS, held_leases=held(1, 31))
    bought = leases(catalog, clients([2, 2, 1, 2, 3]), policy)
    assert types(bought) == ["day", "day", "day", "week", "day"]
    assert bought[3]["explanation"].startswith("Unit 2 here was needed on 4 of the last 7 days")


def test_past_use_outlives_a_catalog_change(policy):
    catalog, events = catalog_of(SINGLE_BEDS, held_leases=held(1, 31)), clients([2, 2, 2, 2])
    grown = region_of(SINGLE_BEDS | {"0": {"icu": beds(day=1)}}, held_leases=held(1, 31))
    assert types(leases(catalog, [*events[:6], change(2, grown), *events[6:]], policy))[-1] == "week"


def test_booked_days_count_as_use_until_they_are_cancelled(policy):
    catalog = catalog_of(SINGLE_BEDS, stays=True)
    events = [stay(0, 2, 1), stay(1, 4, 3)]
    [week] = leases(catalog, [*events, tick(9)], policy)
    assert week["explanation"].startswith("Unit 1 here is booked on 4 of the next 7 days")
    assert types(leases(catalog, [*events, cancel(1, 1), tick(9)], policy)) == ["day"]


@pytest.mark.parametrize(("detour", "facility"), [(4, "a"), (6, "b")])
def test_a_stay_goes_to_a_spare_place_if_that_costs_less_than_its_share_of_a_lease(policy, detour, facility):
    catalog = catalog_of({name: {"ward": beds(2, day=10)} for name in "ab"}, stays=True)
    records = decide(catalog, [stay(0, 3, 1), stay(1, 3, 1, costs={"a": detour, "b": 0})], policy)
    assert records[-1]["assignments"][0]["facility"] == facility


def test_a_lease_that_was_cut_short_says_so(policy):
    catalog = catalog_of({"a": {"ward": beds(1, 1, day=10, week=40)}}, stays=True, held_leases=held(3, 9))
    [lease] = leases(catalog, [stay(0, 0, 2), stay(1, 9, 1)], policy)
    assert "slot" not in lease["explanation"]
    catalog = catalog_of({"a": {"ward": beds(1, 1, day=10, week=40)}}, stays=True, held_leases=held(6, 9))
    [lease] = leases(catalog, [stay(0, 0, 5)], policy)
    assert lease["lease_type"] == "day"
    assert "'week' was due, but the offer has no slot" in lease["explanation"]


@pytest.mark.parametrize(("ends", "last"), [(6, "day"), (7, "week")])
def test_no_lease_outlasts_the_contract_where_shorter_ones_cost_less(policy, ends, last):
    catalog = catalog_of({"a": {"ward": beds(day=10, week=40)}}, ends=f"2024-03-{ends:02}")
    assert types(leases(catalog, clients([1, 1, 1, 1]), policy)) == ["day", "day", "day", last]
