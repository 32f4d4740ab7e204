"""Each rule of docs/bookings.md on a small example: places, cancellations and disorder."""

from datetime import UTC, date, datetime

import pytest

from leasestream.model.errors import EventError
from leasestream.model.limits import MAX_LEAD_DAYS, MAX_STAY_DAYS
from leasestream.policies.registry import POLICIES
from tests.worlds import arrival, beds, bill, cancel, catalog_of, decide, of_type, stay, tick

ONE_BED = catalog_of({"a": {"ward": beds(1, 1, day=100)}}, stays=True, refusal_cost=30)


def answers(*events, catalog=ONE_BED):
    """The outcome, the days freed and the cost of each answer to a client."""
    return [
        (it.get("reason", it["type"]), it.get("days"), it.get("cost", 0))
        for it in decide(catalog, events)
        if "client" in it and it["type"] != "lease"
    ]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_booking_is_answered_at_once_and_leased_for_on_each_of_its_days(policy):
    assert of_type("lease", decide(ONE_BED, [stay("x", 3, 2)], policy)) == []
    leases = of_type("lease", decide(ONE_BED, [stay("x", 3, 2), tick(9)], policy))
    assert [(it["day"], it["reason"]) for it in leases] == [
        ("2024-03-04", "for booked stays"),
        ("2024-03-05", "for booked stays"),
    ]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_further_lease_is_bought_when_those_running_are_full(policy):
    catalog = catalog_of({"a": {"ward": beds(2, 3, day=100)}}, refusal_cost=30)
    records = decide(catalog, [arrival(i) for i in range(7)], policy)
    assert [it["client"] for it in of_type("lease", records)] == ["0", "2", "4"]
    assert [(it["client"], it["reason"], it["cost"]) for it in of_type("rejection", records)] == [
        ("6", "full", 30)
    ]


def test_one_full_day_turns_the_whole_stay_away():
    records = decide(ONE_BED, [stay("x", 5, 1), stay("y", 3, 4), stay("z", 3, 2)])
    assert [(it["type"], it["cost"]) for it in records] == [
        ("connection", 1),
        ("rejection", 120),
        ("connection", 1),
    ]


def test_a_cancellation_before_the_stay_frees_it_and_refunds_the_connection():
    assert answers(stay("x", 3, 4), cancel("x", 1), stay("y", 3, 4, day=2))[1:] == [
        ("booking_cancelled", 4, -1),
        ("connection", None, 1),
    ]


def test_a_cancellation_during_the_stay_frees_the_days_after_today():
    assert answers(stay("x", 0, 5), cancel("x", 1.5))[1] == ("booking_cancelled", 3, 0)


def test_a_repeated_or_unknown_cancellation_frees_nothing():
    events = stay("x", 3, 4), cancel("x", 1), cancel("x", 1), cancel("nobody", 1)
    assert answers(*events)[2:] == [("booking_cancelled", 0, 0)] * 2


def test_a_booking_sent_again_after_its_cancellation_stays_cancelled():
    assert len(answers(stay("x", 3, 4), cancel("x", 1), stay("x", 3, 4))) == 2


def test_a_cancellation_that_overtakes_its_booking_still_cancels_it():
    assert [(kind, cost) for kind, _, cost in answers(cancel("x", 0.5), stay("x", 3, 4, day=0.2))] == [
        ("booking_cancelled", 0),
        ("cancelled", 0),
    ]


def test_a_cancelled_id_can_be_booked_anew_and_the_old_cancellation_leaves_that_alone():
    events = stay("x", 3, 4), cancel("x", 1), stay("x", 9, 2, day=1.5), cancel("x", 1), stay("y", 9, 1, day=2)
    assert [kind for kind, *_ in answers(*events)[2:]] == ["connection", "booking_cancelled", "full"]


def test_an_id_is_not_free_while_its_stay_lies_ahead():
    with pytest.raises(EventError) as refused:
        decide(ONE_BED, [stay("x", 30, 4), stay("x", 50, 4, day=20)])
    assert refused.value.reason == "id_reused"


def test_of_a_start_in_the_past_the_days_left_are_served():
    [answer] = of_type("connection", decide(ONE_BED, [stay("x", 0, 5, day=3)]))
    assert (answer["start"], answer["end"]) == ("2024-03-04", "2024-03-05")
    assert answers(stay("x", 0, 3, day=3))[0][::2] == ("stay_over", 0)


def test_a_stay_across_a_change_of_daylight_saving_has_its_number_of_days():
    catalog = catalog_of({"a": {"ward": beds(1, 1, day=100)}}, stays=True, timezone="Europe/Paris")
    booked = arrival("x", time=datetime(2024, 3, 29, 23, 30, tzinfo=UTC), start=date(2024, 3, 30), days=3)
    leases = of_type("lease", decide(catalog, [booked, tick(40)]))
    assert [it["day"] for it in leases] == ["2024-03-30", "2024-03-31", "2024-04-01"]


def test_the_limits_on_length_and_lead_are_served_and_a_day_more_is_refused():
    assert answers(stay("x", MAX_LEAD_DAYS, MAX_STAY_DAYS)) == [("connection", None, 1)]
    for beyond in (stay("x", MAX_LEAD_DAYS + 1, 1), stay("x", 0, MAX_STAY_DAYS + 1)):
        with pytest.raises(EventError) as refused:
            decide(ONE_BED, [beyond])
        assert refused.value.reason == "invalid_field"


def test_without_stays_the_dates_are_ignored_and_the_answer_says_so():
    records = decide(catalog_of({"a": {"ward": beds(day=100)}}), [stay("x", 5, 9), tick(20)])
    assert of_type("connection", records)[0]["stay_ignored"] is True
    assert bill(records) == 101
