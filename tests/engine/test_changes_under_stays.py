"""Catalog changes and lease ends while stays are booked, under every policy."""

from datetime import timedelta

import pytest

from leasestream import Engine
from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog
from leasestream.policies.registry import POLICIES
from tests.worlds import (
    START,
    arrival,
    beds,
    cancel,
    catalog_of,
    change,
    decide,
    end_lease,
    of_type,
    offer,
    region_of,
    stay,
    tick,
)

every_policy = pytest.mark.parametrize("policy", POLICIES)
BOTH = {"costs": {"a": 5, "b": 9}}


def day(number):
    return START.date() + timedelta(number)


def answers(records):
    return [
        (it["client"], it.get("reason", it["type"]))
        for it in records
        if it["type"] != "lease" and "client" in it
    ]


@every_policy
@pytest.mark.parametrize("upset", ["lease end", "catalog"])
@pytest.mark.parametrize(
    "held", [[], [{"facility": "a", "service": "ward", "start": day(9), "end": day(730)}]]
)
def test_a_booking_after_an_upset_is_served_where_leases_are_long(policy, upset, held):
    types, terms = {"day": 1, "quarter": 90}, beds(1, fee=20, day=100, quarter=5000)
    more = {"stays": True, "held_leases": held}
    catalog = catalog_of({"a": {"ward": terms}}, types, **more)
    dearer = region_of({"a": {"ward": terms | {"dormant_fee": 21}}}, types, **more)
    event = end_lease(1, replace=True) if upset == "lease end" else change(0, dearer)
    records = decide(catalog, [arrival(1), event, arrival(2)], policy, close=True)
    assert answers(records) == [("1", "connection"), ("2", "connection")]
    assert all(it["forecast"]["clients_a_day"] <= 1 for it in records if "forecast" in it)


@every_policy
def test_a_stay_outlives_the_stays_of_its_region(policy):
    plain = {"ward": offer(day=100)}
    events = [stay(1, 4, 2, **BOTH), stay(2, 4, 2, **BOTH), change(0, region_of({"b": plain}))]
    records = decide(catalog_of({"a": plain}, stays=True), [*events, cancel(2), tick(9)], policy)
    assert [it["assignments"][0]["facility"] for it in of_type("booking_moved", records)] == ["b", "b"]
    assert of_type("booking_cancelled", records)[0]["days"] == 2
    assert [(it["facility"], it["start"]) for it in of_type("lease", records)] == [
        ("b", str(day(4))),
        ("b", str(day(5))),
    ]


@every_policy
def test_a_stay_that_was_moved_while_no_places_were_counted_keeps_its_place(policy):
    one_bed = {"ward": beds(1, 1, day=100)}
    events = [stay(1, 4, 2, **BOTH), change(0, region_of({"b": {"ward": offer(day=100)}}))]
    events += [change(0, region_of({"b": one_bed}, stays=True)), stay(2, 4, 2, **BOTH)]
    records = decide(catalog_of({"a": one_bed}, stays=True), events, policy)
    assert answers(records) == [("1", "connection"), ("1", "booking_moved"), ("2", "full")]


@every_policy
def test_a_withdrawn_offer_keeps_its_capacity_in_a_catalog_that_has_none(policy):
    only_b = region_of({"b": {"ward": offer(week=100)}})
    events = [arrival(1), change(0, only_b), arrival(2, 1), arrival(3, 1)]
    records = decide(catalog_of({"a": {"ward": beds(1, week=100)}}), events, policy)
    assert answers(records) == [("1", "connection"), ("2", "connection"), ("3", "full")]


@every_policy
@pytest.mark.parametrize(("facility", "service"), [("a", "Ward"), ("A", "ward"), ("A", "WARD")])
def test_a_new_spelling_keeps_the_leases_and_the_stays(policy, facility, service):
    terms, elsewhere = beds(1, 1, fee=5, week=100), {"b": {service: offer(week=900)}}
    respelt = region_of({facility: {service: terms}}, stays=True)
    events = [stay(1, 0, 5, **BOTH), change(1, respelt), stay(2, 1, 1, 1), stay(3, 5, 2, 1, **BOTH)]
    events += [end_lease(1, 2, end=day(4)), change(2, region_of(elsewhere, stays=True))]
    records = decide(catalog_of({"a": {"ward": terms}}, stays=True), events, policy)
    assert answers(records) == [("1", "connection"), ("2", "full"), ("3", "connection"), ("3", "turned_away")]
    assert len(of_type("lease", records)) == 1
    assert not of_type("dormant_fee", records)
    assert [(it["facility"], it["service"]) for it in of_type("lease_ended", records)] == [
        (facility, service)
    ]


@every_policy
def test_a_stay_moves_under_the_new_spelling(policy):
    ward = offer(day=100)
    events = [
        stay(1, 6, 2, **BOTH),
        change(0, region_of({"a": {"Ward": ward}, "b": {"Ward": ward}}, stays=True)),
    ]
    events += [change(0, region_of({"b": {"Ward": ward}}, stays=True))]
    [move] = of_type("booking_moved", decide(catalog_of({"a": {"ward": ward}}, stays=True), events, policy))
    assert move["assignments"] == [{"facility": "b", "services": ["Ward"], "cost": 9}]


@every_policy
@pytest.mark.parametrize("hour", [0, 15])
def test_a_change_that_opens_the_day_sets_the_terms_of_its_leases(policy, hour):
    events = [
        stay(1, 1, 1),
        stay(2, 1, 1),
        change(1 + hour / 24, region_of({"a": {"ward": beds(2, day=200)}})),
    ]
    records = decide(catalog_of({"a": {"ward": beds(1, day=100)}}, stays=True), events, policy)
    assert [it["cost"] for it in of_type("lease", records)] == [200]


@pytest.mark.parametrize("policy", ["cheapest", "longest", "nearest", "breakeven"])
def test_idle_days_count_the_same_after_a_restore_while_no_dormancy_was_on_offer(policy):
    terms = offer(10, day=100)
    dormant = region_of({"a": {"ward": terms | {"dormancy": {"week": 60}}}})
    engine = Engine(Catalog(regions={"r": dormant}), policy=policy)
    for event in (tick(0), change(5, region_of({"a": {"ward": terms}}))):
        engine.feed(event)
    restored, later = Engine.restore(engine.save()), (change(6, dormant), tick(20))
    assert [restored.feed(event) for event in later] == [engine.feed(event) for event in later]


def test_a_lease_end_beyond_the_lease_can_be_sent_again():
    again = end_lease(1, end=day(30), refund=5)
    records = decide(catalog_of({"a": {"ward": offer(week=100)}}), [arrival(1), again, again])
    assert len(of_type("lease_ended", records)) == 1


def test_a_lone_clients_costs_are_forgotten_with_its_cluster():
    dispatcher = Dispatcher(catalog_of({name: {"ward": offer(day=100)} for name in "abc"}))

    def is_remembered():
        return 12.3456 in dispatcher.regions["r"].policy.state().arrays["kind_costs"]

    dispatcher.feed(arrival("lone", costs={"a": 40, "b": 31, "c": 12.3456}))
    assert is_remembered()
    for number in range(300):
        dispatcher.feed(arrival(number, number, costs={"a": 1, "b": 2, "c": 3}))
    assert not is_remembered()
