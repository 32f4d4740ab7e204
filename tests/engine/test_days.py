"""Days turn in the region's own time, and a wrong timestamp turns none."""

from datetime import timedelta

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.errors import EventError
from leasestream.model.limits import MAX_GAP_DAYS
from tests.worlds import START, arrival, catalog_of, decide, of_type, offer, step, tick

OFFERS = {"a": {"ward": offer(2, day=10)}}


@pytest.mark.parametrize(
    ("zone", "last_moment", "next_moment", "day"),
    [
        ("Europe/Paris", "2024-03-31T21:59:59Z", "2024-03-31T22:00:00Z", "2024-03-31"),  # 23 hours
        ("Europe/Paris", "2024-10-27T22:59:59Z", "2024-10-27T23:00:00Z", "2024-10-27"),  # 25 hours
        ("America/Santiago", "2024-09-08T03:59:59Z", "2024-09-08T04:00:00Z", "2024-09-07"),  # no midnight
        ("Asia/Kolkata", "2024-01-01T23:59:59", "2024-01-02T00:00:00", "2024-01-01"),  # no offset
    ],
)
def test_a_day_ends_at_local_midnight(zone, last_moment, next_moment, day):
    events = [arrival(0, time=f"{day}T12:00:00"), arrival(1, time=last_moment), arrival(2, time=next_moment)]
    records = decide(catalog_of(OFFERS, timezone=zone), events)
    assert [r["day"] == day for r in of_type("connection", records)] == [True, True, False]
    assert [r["day"] for r in of_type("day_closed", records)] == [day]


def test_a_long_gap_is_closed_a_month_to_a_step_with_its_fees():
    dispatcher, steps = Dispatcher(catalog_of(OFFERS), "cheapest"), []
    dispatcher.feed(arrival(0))
    for _ in range(3):
        is_last = step(dispatcher, tick(70), out := [])
        steps.append((is_last, len(of_type("day_closed", out)), len(of_type("dormant_fee", out))))
    assert steps == [(False, 31, 30), (False, 31, 31), (True, 8, 8)]


@pytest.mark.parametrize(
    "time", ["2024-03-01T23:00:00Z", "1970-01-01T00:00:00Z", "0001-01-01T00:00:00+14:00"]
)
def test_a_late_arrival_is_served_on_the_open_day_and_marked(time):
    on_time, late = of_type("connection", decide(catalog_of(OFFERS), [arrival(0, 1), arrival(1, time=time)]))
    assert "late" not in on_time
    assert (late["day"], late["late"]) == ("2024-03-02", True)


@pytest.mark.parametrize(
    ("position", "wrong"),
    [
        (0, {"time": "1970-01-01T00:00:00Z"}),
        (0, {"time": "1899-12-30T00:00:00"}),
        (0, {"time": "2206-03-01T00:00:00Z"}),
        (0, {"time": "2001-01-01T00:00:00Z", "received_at": START}),
        (1, {"time": "2206-03-01T00:00:00Z"}),
        (1, {"time": "9999-12-31T23:59:59-12:00"}),
        (1, {"time": START + timedelta(MAX_GAP_DAYS + 1)}),
        (1, {"time": START + timedelta(2), "received_at": START}),
    ],
)
def test_a_wrong_timestamp_is_refused_and_leaves_no_trace(position, wrong):
    events = [arrival(0), arrival(1, 1)]
    dispatcher = Dispatcher(catalog_of(OFFERS), "cheapest")
    records = [record for event in events[:position] for record in dispatcher.feed(event)]
    with pytest.raises(EventError, match="correct the time") as refusal:
        list(dispatcher.feed(arrival("wrong", **wrong)))
    records += [record for event in events[position:] for record in dispatcher.feed(event)]
    assert refusal.value.reason == "wrong_time"
    assert records == decide(catalog_of(OFFERS), events)


def test_earliest_day_admits_a_log_that_really_starts_in_1970():
    catalog = catalog_of(OFFERS, earliest_day="1970-01-01")
    assert decide(catalog, [arrival(0, time="1970-01-01T08:00:00Z")])[-1]["day"] == "1970-01-01"
    with pytest.raises(EventError, match="earliest_day"):
        decide(catalog, [arrival(0, time="1969-06-01T08:00:00Z")])


def test_a_region_with_a_short_longest_gap_refuses_a_mistyped_year_and_bills_nothing_for_it():
    dispatcher = Dispatcher(catalog_of(OFFERS, max_gap_days=300), "cheapest")
    list(dispatcher.feed(arrival(0)))
    with pytest.raises(EventError, match=r"365 days after the open day.*at most 300 \(max_gap_days\)"):
        list(dispatcher.feed(arrival(1, 365)))
    assert dispatcher.bill.total == 11
    assert len(of_type("day_closed", dispatcher.feed(tick(300)))) == 300
