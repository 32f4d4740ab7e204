"""A dormancy stands in for the daily fees until it runs out, or a lease recalls it."""

from datetime import timedelta

import pytest
from pydantic import ValidationError

from leasestream import Engine
from leasestream.analysis.comparison import Trial
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.leases import HISTORY_DAYS
from leasestream.engine.state.summary import summarize
from leasestream.policies.registry import POLICIES
from tests.booking_worlds import BookingWorld
from tests.worlds import (
    START,
    World,
    arrival,
    bill,
    catalog_of,
    change,
    choices,
    decide,
    of_type,
    offer,
    region_of,
    stay,
    switch,
    tick,
    with_dormancies,
)

WARD = offer(2, day=10) | {"dormancy": {"week": 7}, "recall_fee": 3}
CATALOG = catalog_of({"a": {"ward": WARD}})


def story(events, catalog=CATALOG, since=6):
    """As `cheapest` tells it, which declares a week on the seventh idle day: day 6."""
    told = []
    for record in decide(catalog, [tick(0), *events]):
        day = (START.date().fromisoformat(record["day"]) - START.date()).days
        if day >= since and record["type"] not in ("day_closed", "connection"):
            told.append((day, record["type"], record["cost"]))
    return told


def test_no_fee_is_due_until_it_ends():
    records = decide(CATALOG, [tick(0), tick(14)])
    first, second = of_type("dormancy", records)
    assert (first["start"], first["end"], second["start"]) == ("2024-03-07", "2024-03-13", "2024-03-14")
    assert (first["facility"], first["service"], first["lease_type"]) == ("a", "ward", "week")
    assert bill(records) == 6 * 2 + 2 * 7


def test_a_lease_recalls_it_with_no_refund_and_fees_start_again():
    assert story([arrival(0, 8), tick(10)]) == [
        (6, "dormancy", 7),
        (8, "recall", 3),
        (8, "lease", 10),
        (9, "dormant_fee", 2),
    ]


@pytest.mark.parametrize(("day", "recalls"), [(12, 1), (13, 0)])
def test_a_recall_is_due_through_its_last_day(day, recalls):
    assert len(of_type("recall", decide(CATALOG, [tick(0), arrival(0, day)]))) == recalls


def test_a_stay_booked_meanwhile_recalls_it_only_on_its_own_day():
    catalog = catalog_of({"a": {"ward": WARD}}, stays=True)
    assert story([stay(0, 10, 1, day=7), tick(11)], catalog, since=7) == [
        (10, "recall", 3),
        (10, "lease", 10),
    ]


def test_a_held_lease_needs_no_recall():
    day = START.date() + timedelta(8)
    held = {"facility": "a", "service": "ward", "start": day, "end": day}
    events = [change(7, region_of({"a": {"ward": WARD}}, held_leases=[held])), arrival(0, 8), tick(13)]
    assert story(events) == [(6, "dormancy", 7)]


def test_it_outlives_its_offers_withdrawal_and_the_recall_is_at_todays_price():
    without = region_of({"b": {"ward": offer(day=10)}})
    again = region_of({"a": {"ward": offer(2, day=10) | {"recall_fee": 5}}})
    assert story([change(7, without), change(8, again), arrival(0, 9)], since=7) == [
        (9, "recall", 5),
        (9, "lease", 10),
    ]


@pytest.mark.parametrize("policy", POLICIES)
def test_any_policy_takes_one_over(policy):
    told = story([tick(7), switch(policy), arrival(0, 9)], since=7)
    assert told == [(9, "recall", 3), (9, "lease", 10)]


def test_it_is_in_the_bill_and_in_the_summary():
    dispatcher = Dispatcher(CATALOG, "cheapest")
    for event in (tick(0), tick(8)):
        list(dispatcher.feed(event))
    summary = summarize(dispatcher.fields()["r"])
    assert [(it["start"], it["end"]) for it in summary.dormancies] == [("2024-03-07", "2024-03-13")]
    list(dispatcher.feed(arrival(0, 8)))
    [recalled] = summarize(dispatcher.fields()["r"]).dormancies
    assert (recalled["recalled"], recalled["recall_fee"]) == ("2024-03-09", 3)
    assert dispatcher.bill.dormant_fees == 6 * 2 + 7 + 3


@pytest.mark.parametrize(("last_day", "is_kept"), [(8 + HISTORY_DAYS, True), (9 + HISTORY_DAYS, False)])
def test_the_state_forgets_one_in_time_and_a_report_never(last_day, is_kept):
    records = []
    trial = Trial(Dispatcher(CATALOG, "cheapest"), keeps_history=True, watch=records.extend)
    for event in (tick(0), arrival(0, 8), tick(last_day)):
        trial.add(event)
    declared = [it["seq"] for it in of_type("dormancy", records)]
    assert [it["number"] for it in trial.summaries()[0].dormancies] == declared
    stored = summarize(trial.dispatcher.fields()["r"]).dormancies
    assert [it["number"] for it in stored] == (declared if is_kept else declared[1:])


def test_its_length_must_be_a_lease_type():
    with pytest.raises(ValidationError, match="a dormancy of 'ward' by 'month', which is not a lease type"):
        region_of({"a": {"ward": WARD | {"dormancy": {"month": 20}}}})


@pytest.mark.parametrize("policy", ["adaptive", "adaptive-tight", "breakeven", "nearest"])
def test_saving_after_each_event_changes_no_decision(policy):
    declared = 0
    for world in (World(3, changes=True), World(4), BookingWorld(2, policy, arrivals=40, upsets=True)):
        with_dormancies(world)
        engine, records = Engine(world.catalog, policy=policy), []
        for event in (it for it in world.events if it.type != "lease_end"):
            records += [decision.model_dump(mode="json") for decision in engine.feed(event)]
            engine = Engine.restore(engine.save())
        assert records == decide(world.catalog, [it for it in world.events if it.type != "lease_end"], policy)
        declared += len(of_type("dormancy", records))
    assert declared


@pytest.mark.parametrize("policy", ["adaptive", "adaptive-tight", "breakeven"])
def test_multiplying_all_money_by_128_changes_no_choice(policy):
    for seed in range(4):
        plain, scaled = (with_dormancies(World(seed, scale=scale), seed) for scale in (1, 128))
        assert choices(decide(plain.catalog, plain.events, policy)) == choices(
            decide(scaled.catalog, scaled.events, policy)
        )
