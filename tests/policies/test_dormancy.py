"""Which dormancies each policy declares, and how they bear on its leases."""

from datetime import timedelta

import pytest

from tests.worlds import (
    START,
    World,
    arrival,
    bill,
    catalog_of,
    decide,
    of_type,
    offer,
    stay,
    tick,
    with_dormancies,
)

TYPES = {"day": 1, "week": 7, "month": 30}
DECLARING = ["adaptive", "adaptive-tight", "breakeven", "nearest", "cheapest", "longest"]


def ward(recall_fee=0, **prices):
    return offer(10, day=100, **prices) | {"dormancy": {"week": 50, "month": 150}, "recall_fee": recall_fee}


def run(terms, events, policy="adaptive", **region):
    return decide(catalog_of({"a": {"ward": terms}}, TYPES, **region), [tick(0), *events], policy)


def after(day, kind, records):
    return [it for it in of_type(kind, records) if it["day"] >= str(START.date() + timedelta(day))]


@pytest.mark.parametrize("policy", DECLARING)
@pytest.mark.parametrize("recall_fee", [0, 200])
def test_an_offer_that_nobody_wants_ends_up_dormant_by_the_month(policy, recall_fee):
    records = run(ward(recall_fee), [tick(200)], policy)
    assert {it["lease_type"] for it in after(120, "dormancy", records)} == {"month"}
    assert not after(120, "dormant_fee", records)


@pytest.mark.parametrize("policy", ["robust", "paper", "deterministic"])
def test_a_policy_with_a_proven_bound_decides_as_if_there_were_none(policy):
    plain, dormant = World(4), with_dormancies(World(4))
    assert decide(dormant.catalog, dormant.events, policy) == decide(plain.catalog, plain.events, policy)


@pytest.mark.parametrize("policy", DECLARING)
def test_one_that_is_dearer_than_its_fees_is_never_declared(policy):
    terms = offer(10, day=100) | {"dormancy": {"week": 70, "month": 301}}
    assert not of_type("dormancy", run(terms, [tick(100)], policy))


@pytest.mark.parametrize(("period", "kinds"), [(3, set()), (7, {"week"})])
def test_the_length_suits_the_days_until_the_next_client(period, kinds):
    records = run(ward(), [arrival(day, day) for day in range(0, 300, period)])
    assert {it["lease_type"] for it in after(150, "dormancy", records)} == kinds


def test_a_recall_fee_beyond_the_saving_keeps_a_weekly_offer_on_daily_fees():
    records = run(ward(recall_fee=15), [arrival(day, day) for day in range(0, 200, 7)])
    assert not after(60, "dormancy", records)


@pytest.mark.parametrize("policy", ["adaptive", "cheapest"])
@pytest.mark.parametrize("obstacle", ["ends", "held lease", "booked stay"])
def test_none_is_declared_that_is_known_to_be_cut_short(policy, obstacle):
    for last_free in range(100, 130, 6):
        day = START.date() + timedelta(last_free)
        held = {"facility": "a", "service": "ward", "start": day + timedelta(1), "end": day + timedelta(99)}
        region = {"ends": {"ends": day}, "held lease": {"held_leases": [held]}}.get(obstacle, {"stays": True})
        events = [stay(0, last_free + 1, 60)] * (obstacle == "booked stay")
        for dormancy in of_type("dormancy", run(ward(), [*events, tick(last_free + 1)], policy, **region)):
            days_free = (day - day.fromisoformat(dormancy["start"])).days + 1
            assert dormancy["cost"] < 10 * days_free


@pytest.mark.parametrize("policy", ["adaptive", "breakeven", "cheapest"])
@pytest.mark.parametrize(("recall_fee", "facility"), [(0, "a"), (300, "b")])
def test_a_client_goes_further_if_that_is_cheaper_than_a_recall(policy, recall_fee, facility):
    catalog = catalog_of({"a": {"ward": ward(recall_fee)}, "b": {"ward": offer(day=100)}}, TYPES)
    records = decide(catalog, [tick(0), arrival(0, 100, costs={"a": 0, "b": 60})], policy)
    assert of_type("lease", records)[-1]["facility"] == facility


def test_a_lease_that_only_beats_the_daily_fee_is_not_bought_to_end_it():
    ends = START.date() + timedelta(299)
    records = run(ward(month=240), [tick(300)], ends=ends)
    assert not of_type("lease", records)
    assert bill(records) == 10 * 150


def test_the_explanation_names_the_recall_fee():
    [lease] = of_type("lease", run(ward(recall_fee=12), [arrival(0, 100)]))
    assert "costs 100.00 after a recall for 12.00" in lease["explanation"]
