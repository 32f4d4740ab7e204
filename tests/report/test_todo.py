"""What the live page tells a buyer to do."""

from leasestream.report.todo import endings, nearly_full, orders
from tests.analysis.logs import arrival, catalog_of, day, events_of, tick
from tests.report.hospital import summaries_after
from tests.report.kennels import idle_log


def orders_after(catalog, events, policy="longest"):
    [summary] = summaries_after(catalog, events, policy)
    keys = ("days_ago", "action", "facility", "start", "count", "cost")
    return [tuple(order[key] for key in keys) for order in orders(summary)]


def test_last_nights_dormancies_and_todays_recall_are_todays_and_then_yesterdays():
    due = [
        ("declare", "north", day(6), 1, 8),
        ("declare", "south", day(6), 1, 8),
        ("recall", "north", day(7), 1, 1),
        ("lease", "north", day(7), 1, 70),
    ]
    assert orders_after(*idle_log(7)) == [(0, *order) for order in due]
    assert orders_after(*idle_log(8)) == [(1, *order) for order in due]
    assert orders_after(*idle_log(9)) == []


def test_a_lease_bought_at_midnight_to_end_a_fee_is_the_next_days_order():
    sites = {"a": {"services": {"s": {"prices": {"week": 7}, "dormant_fee": 9}}}}
    catalog = catalog_of(r={"lease_types": {"week": 7}, "facilities": sites})
    assert orders_after(catalog, events_of([tick(0), tick(1)]), "breakeven") == [
        (0, "lease", "a", day(0), 1, 7)
    ]


def test_like_leases_are_one_order_and_held_or_refused_ones_none():
    sites = {"a": {"services": {"s": {"prices": {"week": 7}, "capacity": 1}}}}
    held = [{"facility": "a", "service": "s", "end": day(3)}]
    catalog = catalog_of(r={"lease_types": {"week": 7}, "facilities": sites, "held_leases": held})
    messages = [arrival(name, 0, ["s"], costs={"a": 0}) for name in "xyz"]
    messages.append(tick(0) | {"type": "lease_end", "lease": "r:2", "replace": True})
    assert orders_after(catalog, events_of(messages)) == [(0, "lease", "a", day(0), 2, 14)]


def booked_wards():
    """Today is day 5. `a` has ten beds at most, in two leases that end on day 6. `b` has no limit."""
    bed = {"prices": {"week": 7}, "capacity": 5}
    sites = {"a": {"services": {"bed": bed | {"max_leases": 2}}}, "b": {"services": {"bed": bed}}}
    catalog = catalog_of(r={"stays": True, "lease_types": {"week": 7}, "facilities": sites})
    stays = [(0, 3)] * 6 + [(7, 1)] * 7 + [(9, 2)] * 8 + [(10, 1)] * 2 + [(12, 1)] * 8
    messages = [
        arrival(str(n), 0, ["bed"], costs={"a": 0}, start=day(start), days=days)
        for n, (start, days) in enumerate(stays)
    ]
    [summary] = summaries_after(catalog, events_of([*messages, tick(5)]))
    return summary


def test_leases_about_to_end_come_with_what_is_booked_after_them():
    ending = {"facility": "a", "service": "bed", "end": day(6), "days_left": 1, "leases": [("week", 2)]}
    assert endings(booked_wards()) == [ending | {"booked_after": 7, "leased_after": 0}]


def test_days_that_are_nearly_full_come_in_runs_with_their_fullest_day():
    keys = ("first", "last", "fullest", "taken", "limit", "elsewhere")
    assert [[str(run[key]) for key in keys] for run in nearly_full(booked_wards())] == [
        [day(9), day(10), day(10), "10.0", "10.0", "inf"],
        [day(12), day(12), day(12), "8.0", "10.0", "inf"],
    ]
