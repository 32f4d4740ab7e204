"""Stays that lose their place to a catalog change or to a supplier are moved or turned away."""

import pytest

from leasestream.policies.registry import POLICIES
from tests.worlds import beds, bill, cancel, catalog_of, change, decide, end_lease, of_type, region_of, stay

RULES = {"stays": True, "refusal_cost": 30}
NEAR_A = {"costs": {"a": 1, "b": 500}}


def sites(**capacities):
    return {name: {"ward": beds(capacity, 1, week=100)} for name, capacity in capacities.items()}


def fates(records):
    return [(it["type"], it["client"]) for it in records if it["type"] in ("booking_moved", "turned_away")]


@pytest.mark.parametrize("policy", POLICIES)
def test_when_an_offer_shrinks_the_earliest_bookings_stay_and_the_next_get_what_room_there_is(policy):
    bookings = [stay(name, 5, 2, costs={"a": 1, "b": 9}) for name in "zyx"]
    smaller = change(1, region_of(sites(a=1, b=1), **RULES))
    records = decide(catalog_of(sites(a=3), **RULES), [*bookings, smaller], policy)
    assert fates(records) == [("booking_moved", "y"), ("turned_away", "x")]
    assert bill(records) == 1 + 9 + 2 * 30


def test_a_withdrawn_offer_keeps_its_clients_until_its_lease_ends():
    events = [stay("x", 0, 10, **NEAR_A), change(1, region_of(sites(b=1), **RULES))]
    [moved] = of_type("booking_moved", decide(catalog_of(sites(a=1, b=1), **RULES), events))
    assert (moved["start"], moved["end"], moved["cost"]) == ("2024-03-08", "2024-03-10", 500)


def test_a_stay_that_was_turned_away_is_not_refunded_again_when_it_is_cancelled():
    events = [stay("x", 5, 2, costs={"a": 7}), change(1, region_of(sites(b=1), **RULES)), cancel("x", 2)]
    assert bill(decide(catalog_of(sites(a=1), **RULES), events)) == 2 * 30


def test_a_lease_that_the_supplier_ends_is_refunded_once_and_its_client_moves():
    catalog, booking = catalog_of(sites(a=1, b=1), **RULES), stay("x", 0, 5, **NEAR_A)
    [lease] = of_type("lease", decide(catalog, [booking]))
    records = decide(catalog, [booking, *[end_lease(lease["seq"], 2, refund=60)] * 2])
    assert [it["cost"] for it in of_type("lease_ended", records)] == [-60]
    assert fates(records) == [("booking_moved", "x")]
    assert [it["facility"] for it in of_type("lease", records)] == ["a", "b"]


def test_a_lease_that_may_be_replaced_is_bought_again_and_nobody_moves():
    catalog, booking = catalog_of(sites(a=1, b=1), **RULES), stay("x", 0, 5, **NEAR_A)
    [lease] = of_type("lease", decide(catalog, [booking]))
    records = decide(catalog, [booking, end_lease(lease["seq"], 2, replace=True)])
    assert fates(records) == []
    assert [it["facility"] for it in of_type("lease", records)] == ["a", "a"]
