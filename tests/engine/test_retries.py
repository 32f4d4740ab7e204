"""While an id is remembered, any of its events can be sent again, and alters nothing."""

from datetime import datetime
from itertools import permutations

import pytest

from leasestream import Engine, EventError
from leasestream.model import limits
from tests.worlds import arrival, beds, cancel, catalog_of, change, decide, offer, region_of, stay, tick

ONE_BED = {"a": {"ward": beds(1, 1, day=100)}}
PLAIN = {"a": {"ward": offer(day=100)}}
PLACES = {"station": {"costs": {"a": 2}}}


def engine_after(catalog, events):
    engine = Engine(catalog, policy="cheapest")
    for event in events:
        engine.feed(event)
    return Engine.restore(engine.save())


def assert_alters_nothing(engine, event):
    bill = engine.bill
    answers = [(it.type, it.days, it.repeat) for it in engine.feed(event)]
    assert answers == ([("booking_cancelled", 0, True)] if event.type == "cancellation" else [])
    assert engine.bill == bill


def test_every_event_of_an_id_can_come_again_in_any_order_though_all_share_one_second():
    sent = [stay(1, 4, 2), cancel(1), stay(1, 30, 3), cancel(1, 0.1), stay(1, 60, 1)]
    engine = engine_after(catalog_of(ONE_BED, stays=True), sent)
    for order in permutations(sent):
        for event in order:
            assert_alters_nothing(engine, event)
    assert engine.feed(stay(2, 60, 1))[-1].reason == "full"
    assert [engine.feed(stay(client, start, 1))[-1].type for client, start in ((3, 4), (4, 30))] == [
        "connection"
    ] * 2


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"stays": True}),
        ({"stays": True}, {}),
        ({}, {"places": PLACES}),
        ({"places": PLACES}, {}),
        ({"timezone": "Pacific/Pago_Pago", "stays": True}, {"timezone": "Pacific/Kiritimati", "stays": True}),
    ],
)
@pytest.mark.parametrize("offers", [PLAIN, ONE_BED])
def test_a_retry_is_known_across_a_catalog_change(before, after, offers):
    local = datetime(2024, 3, 1, 9)
    sent = [stay(1, 2, 2), arrival(2, costs=None, place="Station"), arrival(3, time=local), cancel(4)]
    sent += [cancel(3).model_copy(update={"time": local}), arrival(5, 0.9, lat=0, lon=0, place="station")]
    sent += [] if before.get("stays") else [arrival(6, days="some")]
    engine = engine_after(catalog_of(offers, **before), [*sent, change(0, region_of(PLAIN, **after))])
    for event in sent:
        assert_alters_nothing(engine, event)


def test_another_stay_is_no_retry_in_a_region_that_once_had_no_stays():
    events = [change(0, region_of(ONE_BED, stays=True)), arrival(1)]
    with pytest.raises(EventError, match="an id of its own"):
        engine_after(catalog_of(ONE_BED), [tick(0), *events]).feed(arrival(1, days=3))


@pytest.mark.parametrize("offers", [PLAIN, ONE_BED])
@pytest.mark.parametrize("first", [{"services": ["wart"]}, {"costs": None}, {"costs": {"b": 1}}])
def test_a_rejected_id_can_be_tried_again_at_once(offers, first):
    events = [arrival(1, **first), arrival(1), arrival(1, **first), arrival(1)]
    engine = Engine(catalog_of(offers))
    assert [[it.type for it in engine.feed(event)][-1:] for event in events] == [
        ["rejection"],
        ["connection"],
        [],
        [],
    ]
    with pytest.raises(EventError, match="an id of its own"):
        engine.feed(arrival(1, 0.1))


def test_an_id_that_was_found_full_is_remembered_until_its_stay_and_says_so():
    full = stay(2, 90, 2)
    engine = engine_after(catalog_of(ONE_BED, stays=True), [stay(1, 90, 2)])
    [rejection] = engine.feed(full)
    assert (rejection.start, (rejection.end - rejection.start).days) == (full.start, 1)
    assert engine.feed(stay(2, 3, 1))[-1].type == "connection"
    for event in (cancel(1), tick(80)):
        engine.feed(event)
    assert_alters_nothing(engine, full)


def test_an_id_that_was_turned_away_before_its_stay_can_be_tried_again():
    closed = region_of({"b": ONE_BED["a"]}, stays=True)
    records = decide(
        catalog_of(ONE_BED, stays=True), [stay(1, 5, 1), change(0, closed), stay(1, 5, 1, costs={"b": 1})]
    )
    assert [it["type"] for it in records] == ["connection", "turned_away", "connection"]


def test_an_id_keeps_only_so_many_fingerprints(monkeypatch):
    monkeypatch.setattr("leasestream.engine.bookings.MAX_EVENTS_PER_ID", 3)
    tries = [arrival(1, number / limits.MAX_EVENTS_PER_ID, costs=None) for number in range(4)]
    engine = engine_after(catalog_of(PLAIN), tries)
    assert [len(engine.feed(event)) for event in reversed(tries)] == [0, 0, 0, 1]


def test_an_event_may_be_changed_after_it_was_fed():
    engine, event = Engine(catalog_of(PLAIN)), arrival(1)
    engine.feed(event)
    event.id = "2"
    assert engine.feed(event)[-1].client == "2"
