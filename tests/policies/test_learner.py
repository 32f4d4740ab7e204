"""`adaptive` learns each thing that the docs say it does."""

import math
import random

import pytest

from leasestream.policies.adaptive.series import Series
from leasestream.policies.adaptive.tuning import TUNING, LeaseTuning, Tuning
from tests.worlds import arrival, bill, catalog_of, decide, of_type, offer, tick

TYPES = {"day": 1, "week": 7, "month": 30}
WARD = offer(day=100, week=430, month=1280)


def log(days, clients_on):
    """`clients_on(day)` lists the keyword arguments of that day's arrivals."""
    return [
        arrival(f"{day}-{i}", day + (i + 0.5) / len(clients), **client)
        for day in range(days)
        if (clients := clients_on(day))
        for i, client in enumerate(clients)
    ]


def later_leases(catalog, events, since="2024-06-01"):
    return [r for r in of_type("lease", decide(catalog, events, "adaptive")) if r["day"] >= since]


def forecast(values, days):
    series = Series("test", TUNING.series)
    for age, value in enumerate(values[:-1]):
        series.observe(age, float(value))
    return series.forecast(len(values) - 1, float(values[-1]), days)


@pytest.mark.parametrize(("every", "kind"), [(1, "month"), (12, "day")])
def test_the_level_of_demand_sets_the_length(every, kind):
    events = log(300, lambda day: [{}] * (day % every == 0))
    assert {r["lease_type"] for r in later_leases(catalog_of({"a": {"ward": WARD}}, TYPES), events)} == {kind}


def test_weekend_demand_gets_weekend_leases():
    catalog = catalog_of(
        {"a": {"ward": offer(day=100, weekend=130, month=900)}}, {"day": 1, "weekend": 2, "month": 30}
    )
    events = log(300, lambda day: [{}] * 3 * (day % 7 < 2))
    assert {r["lease_type"] for r in later_leases(catalog, events)} == {"weekend"}


def test_leases_follow_the_clients_when_they_move():
    catalog = catalog_of({"a": {"ward": WARD}, "b": {"ward": WARD}}, TYPES)
    events = log(240, lambda day: [{"costs": {"a": 0, "b": 30} if day < 60 else {"a": 30, "b": 0}}] * 8)
    assert {(r["facility"], r["lease_type"]) for r in later_leases(catalog, events)} == {("b", "month")}


def test_services_asked_for_together_are_leased_together():
    catalog = catalog_of({"a": {"ward": WARD}, "b": {"icu": WARD}, "c": {"ward": WARD, "icu": WARD}}, TYPES)
    events = log(200, lambda day: [{"services": ["ward", "icu"], "costs": {"a": 8, "b": 8, "c": 10}}] * 5)
    assert {r["facility"] for r in later_leases(catalog, events)} == {"c"}


def test_a_burst_is_met_with_a_short_lease_nearby():
    catalog = catalog_of({"a": {"ward": WARD}, "b": {"ward": WARD}}, TYPES)
    usual, storm = {"costs": {"a": 0, "b": 20}}, {"costs": {"a": 20, "b": 0}}
    records = decide(catalog, log(120, lambda day: [storm] * 100 if day == 100 else [usual] * 3), "adaptive")
    assert [r["lease_type"] for r in of_type("lease", records) if r["facility"] == "b"] == ["day"]
    assert bill(of_type("connection", records)) < 2 * 100


def test_a_fee_dearer_than_a_lease_is_ended_with_no_clients():
    records = decide(
        catalog_of({"a": {"ward": offer(80, **WARD["prices"])}}, TYPES), [tick(0), tick(200)], "adaptive"
    )
    assert bill(records) < 200 * 1280 / 30 * 1.25
    assert {r["reason"] for r in of_type("lease", records)} == {"to end a dormant fee"}


@pytest.mark.parametrize("wrong", [{"hazard": 0.0}, {"caution": 1}, {"idle_share": math.nan}])
def test_a_parameter_out_of_range_is_refused_by_name(wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))} must be a float from"):
        Tuning(LeaseTuning(**wrong)).checked()


def test_the_forecast_carries_on_a_trend_where_trends_have_lasted():
    waves = [100 + 80 * math.sin(day / 25) for day in range(480)]  # It ends halfway up a wave.
    assert forecast(waves, 10)[5] > waves[-1]


def test_the_forecast_ignores_a_blip_where_blips_have_passed():
    pick = random.Random(0)
    assert forecast([pick.randint(0, 20) for _ in range(400)] + [20, 20, 20], 30)[18] == pytest.approx(
        10, abs=1.5
    )


def test_the_forecast_expects_last_years_season():
    summers = [20 if 150 <= day % 365 < 270 else 2 for day in range(3 * 365 + 135)]
    assert forecast(summers, 60)[45] > 12
