"""Situations in which a buyer knows what is right. `adaptive` comes close to the best other policy."""

from datetime import timedelta

import pytest

from leasestream.policies.registry import POLICIES
from tests.regular_worlds import RegularWorld
from tests.worlds import (
    START,
    arrival,
    beds,
    bill,
    cancel,
    catalog_of,
    change,
    decide,
    of_type,
    offer,
    region_of,
    stay,
    tick,
)

TYPES = {"day": 1, "week": 7, "month": 30, "year": 365}
SIMPLE = [name for name in POLICIES if name not in ("adaptive", "adaptive-tight", "paper", "robust")]
day_prices = pytest.mark.parametrize("price", [40, 750])


def ward(price, fee=0, **more):
    return offer(fee, day=price, week=4.3 * price, month=12.8 * price, **more)


def held(facility, service="ward", first=0, last=500):
    start, end = (START.date() + timedelta(day) for day in (first, last))
    return {"facility": facility, "service": service, "start": start, "end": end}


def crowd(day, count, name="c", begins=0.3, lasts=0.5, **client):
    return [arrival(f"{name}-{day}-{i}", day + begins + lasts * i / count, **client) for i in range(count)]


def every(days, count, **client):
    return [event for day in days for event in crowd(day, count, **client)]


def leases_of_a_good_run(catalog, events, price):
    """Checks that the bill is within 10%, or two day leases, of the best other policy's."""
    events = sorted(events, key=lambda event: event.time)
    records = decide(catalog, events, "adaptive", close=True)
    best = min(bill(decide(catalog, events, policy, close=True)) for policy in (*SIMPLE, "robust"))
    assert bill(records) <= max(1.1 * best, best + 2 * price)
    return of_type("lease", records)


@day_prices
@pytest.mark.parametrize(("usual", "surge", "trip"), [(3, 60, 0.6), (40, 30, 0.3), (100, 50, 0.55)])
@pytest.mark.slow
def test_a_surge_gets_a_day_lease_within_a_few_clients(price, usual, surge, trip):
    catalog = catalog_of({name: {"ward": ward(price)} for name in "ab"}, TYPES, held_leases=[held("a")])
    events = every(range(40), usual, costs={"a": 0, "b": trip * price})
    events += crowd(25, surge, "surge", 0.5, 0.02, costs={"a": trip * price, "b": 0})
    [lease] = leases_of_a_good_run(catalog, events, price)
    assert (lease["facility"], lease["lease_type"]) == ("b", "day")
    assert int(lease["client"].rpartition("-")[2]) < 4


@day_prices
@pytest.mark.parametrize("days_later", [1, 4, 9])
@pytest.mark.slow
def test_a_straggler_after_a_burst_gets_no_long_lease(price, days_later):
    catalog = catalog_of({name: {"ward": ward(price)} for name in "ab"}, TYPES, held_leases=[held("a")])
    near_b = {"costs": {"a": 0.6 * price, "b": 0}}
    events = every(range(90), 3, costs={"a": 0, "b": 0.6 * price})
    events += crowd(50, 80, "burst", **near_b) + crowd(50 + days_later, 1, "late", **near_b)
    assert {it["lease_type"] for it in leases_of_a_good_run(catalog, events, price)} == {"day"}


@pytest.mark.parametrize(("days", "gap"), [(3, 25), (6, 44), (6, 30), (8, 60)])
def test_a_surge_like_the_last_gets_no_month_lease_as_it_ends(days, gap):
    catalog = catalog_of({"a": {"ward": beds(4, day=100, month=1050)}}, TYPES)
    surges = [start + day for start in range(20, 200, gap) for day in range(days)]
    leases = of_type("lease", decide(catalog, [tick(0), *every(surges, 12)], "adaptive"))
    assert {it["lease_type"] for it in leases if it["day"] > "2024-04-01"} == {"day"}


@day_prices
@pytest.mark.parametrize(("period", "clients"), [(7, 10), (7, 2), (14, 25)])
@pytest.mark.slow
def test_a_clinic_with_a_rhythm_is_leased_by_the_day_beside_a_busy_ward(price, period, clients):
    offers = {"ward": ward(price), "clinic": ward(price)}
    catalog = catalog_of({"a": offers}, TYPES, held_leases=[held("a")])
    events = every(range(250), 8) + every(range(3, 250, period), clients, name="clinic", services=["clinic"])
    assert {it["lease_type"] for it in leases_of_a_good_run(catalog, events, price)} == {"day"}


@day_prices
@pytest.mark.parametrize(("gap", "kind"), [(1, "day"), (6, "week"), (28, "month")])
@pytest.mark.slow
def test_only_the_gap_before_a_held_lease_is_covered(price, gap, kind):
    leases = [held("a", last=199), held("a", first=200 + gap, last=800)]
    catalog = catalog_of({"a": {"ward": ward(price, year=60 * price)}}, TYPES, held_leases=leases)
    assert [it["lease_type"] for it in leases_of_a_good_run(catalog, every(range(260), 3), price)] == [kind]


@day_prices
def test_what_was_learnt_outlives_a_catalog_change(price):
    sites = {name: {"ward": ward(price, year=90 * price)} for name in "ab"}
    catalog = catalog_of(sites, TYPES, held_leases=[held("a")])
    grown = region_of(sites | {"c": {"lab": ward(price)}}, TYPES, held_leases=[held("a")])
    events = [*every(range(200), 5, costs={"a": 0, "b": price}), change(150.9, grown)]
    events += crowd(150, 1, "night", 0.95, costs={"a": 0.1 * price, "b": 0})
    assert leases_of_a_good_run(catalog, events, price) == []


@pytest.mark.parametrize("far", [5_000, 99_999, 1e9])
@pytest.mark.slow
def test_one_far_client_does_not_move_the_leases(far):
    catalog = catalog_of({name: {"ward": ward(100)} for name in "ab"}, TYPES)
    events = every(range(180), 6, costs={"a": 0, "b": 5}) + every(
        range(180), 2, name="b", costs={"a": 5, "b": 0}
    )
    events += crowd(61, 1, "far", costs={"a": far, "b": 0})
    leases = leases_of_a_good_run(catalog, events, 100)
    assert {it["facility"] for it in leases if it["lease_type"] == "month"} == {"a"}


@pytest.mark.parametrize(("count", "far"), [(4, 29), (8, 49), (6, 21)])
def test_many_services_share_two_near_trips_and_not_one_far_one(count, far):
    names = [f"s{i}" for i in range(count)]
    stock = {"a": names[::2], "c": names[1::2], "far": names}
    sites = {site: {name: ward(100) for name in services} for site, services in stock.items()}
    catalog = catalog_of(sites, TYPES, held_leases=[held(site, it) for site in stock for it in stock[site]])
    events = every(range(10), 3, services=names, costs={"a": 10, "c": 10, "far": far})
    assert bill(decide(catalog, events, "adaptive")) == 30 * 20


def test_with_the_contracts_end_known_a_certain_fee_is_ended_on_the_first_day():
    ends = START.date() + timedelta(729)
    catalog = catalog_of({"a": {"ward": offer(15, year=3650)}}, TYPES, ends=ends)
    assert bill(decide(catalog, [tick(0), tick(729)], "adaptive", close=True)) == 2 * 3650


def test_no_long_lease_is_bought_just_before_the_contracts_end():
    catalog = catalog_of(
        {"a": {"ward": ward(100)}}, TYPES, held_leases=[held("a", last=97)], ends=START.date() + timedelta(99)
    )
    assert [
        it["lease_type"] for it in of_type("lease", decide(catalog, every(range(100), 4), "adaptive"))
    ] == ["day"] * 2


def test_stays_are_packed_into_the_leases_that_are_needed_anyway():
    catalog = catalog_of({name: {"ward": beds(10, day=500)} for name in "ab"}, TYPES, stays=True)
    bookings = [
        stay(f"{day}-{i}", day + 10, 2, day + 0.1 * i, costs={"a": 5 * (i % 2), "b": 5 - 5 * (i % 2)})
        for day in range(60)
        for i in range(4)
    ]
    assert len(of_type("lease", decide(catalog, [*bookings, tick(80)], "adaptive"))) <= 1.1 * 61


@pytest.mark.parametrize(("cancelled", "kind"), [(False, "month"), (True, "day")])
def test_bookings_that_are_always_cancelled_do_not_earn_a_long_lease(cancelled, kind):
    catalog = catalog_of({"a": {"ward": beds(10, day=100, month=1500)}}, TYPES, stays=True)
    events = []
    for day in range(200):
        events += [stay(day, day + 40, 1, day + 0.1)]
        events += [cancel(day - 38, day + 0.2)] * (cancelled and day >= 38 and day % 6 > 0)
    leases = of_type("lease", decide(catalog, events, "adaptive"))
    assert {it["lease_type"] for it in leases if it["day"] > "2024-07-01"} == {kind}


@pytest.mark.parametrize("seed", range(100, 108))
def test_in_a_regular_world_no_simple_rule_is_much_better(seed):
    assert RegularWorld(seed, days=200).shortfall() < 1.2
