"""The simulated epidemic is repeatable, of the size asked for, and shaped like real demand."""

from collections import Counter
from datetime import UTC, date, datetime
from itertools import islice
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from leasestream.analysis.optimum.unlimited import search
from leasestream.analysis.simulate import Epidemic, patients
from leasestream.analysis.simulate.live import live_arrivals
from leasestream.model.errors import UsageError
from tests.analysis.logs import catalog_of, decide, events_of, optimum_of


@pytest.mark.parametrize(
    "epidemic",
    [
        Epidemic(arrivals=0),
        Epidemic(arrivals=1, days=1, facilities=1, services=1),
        Epidemic(arrivals=300, days=3, regions=11, facilities=3, services=9, seed=-5),
    ],
)
def test_exactly_the_arrivals_asked_for_come_in_order_and_can_be_served(epidemic, monkeypatch):
    monkeypatch.setattr(patients, "_ARRIVALS_AT_ONCE", 7)
    events = events_of(epidemic.events())
    assert [event.time for event in events] == sorted(event.time for event in events)
    answers = Counter(record["type"] for record in decide(epidemic.catalog(), events, "cheapest"))
    assert (len(events), answers["connection"]) == (epidemic.arrivals, epidemic.arrivals)


def test_the_seed_decides_everything():
    def made(seed):
        epidemic = Epidemic(arrivals=50, seed=seed)
        return epidemic.catalog(), list(epidemic.events())

    assert made(1) == made(1)
    assert all(one != other for one, other in zip(made(1), made(2), strict=True))


@pytest.mark.parametrize("stays", [False, True])
def test_a_huge_epidemic_streams(stays):
    epidemic = Epidemic(arrivals=10**12, stays=stays)
    assert len(list(islice(epidemic.events(), 3))) == 3
    assert epidemic.catalog().regions["north"].counts_places == stays


def test_with_stays_the_same_patients_come_and_some_book_ahead_or_cancel():
    sizes = {"arrivals": 800, "days": 60, "regions": 2, "facilities": 3, "services": 2}
    epidemic = Epidemic(**sizes, stays=True)
    messages = list(epidemic.events())
    arrivals = [message for message in messages if message["type"] == "arrival"]
    assert all(
        plain.items() < staying.items()
        for plain, staying in zip(Epidemic(**sizes).events(), arrivals, strict=True)
    )
    assert messages == list(epidemic.events())
    times = [message["time"] for message in messages]
    assert (times == sorted(times), times[-1] < "2024-03-01") == (True, True)
    assert 0.15 < np.mean([arrival["start"] > arrival["time"] for arrival in arrivals]) < 0.35

    records = decide(epidemic.catalog(), events_of(messages), "cheapest")
    refused = {record["client"] for record in records if record["type"] == "rejection"}
    cancelled = [r for r in records if r["type"] == "booking_cancelled" and r["client"] not in refused]
    assert {record["reason"] for record in records if record["type"] == "rejection"} == {"full"}
    assert len(refused) < 0.1 * len(arrivals)
    assert all(record["days"] for record in cancelled)
    assert {record["cost"] < 0 for record in cancelled} == {True, False}


@pytest.mark.parametrize("arrivals", [0, 1])
def test_the_smallest_epidemic_has_beds(arrivals):
    epidemic = Epidemic(arrivals=arrivals, days=1, facilities=1, services=1, stays=True)
    records = decide(epidemic.catalog(), events_of(epidemic.events()), "cheapest")
    assert [record["type"] for record in records].count("connection") == arrivals


def test_demand_comes_in_waves_that_move_and_rests_at_weekends():
    events = list(Epidemic(arrivals=20_000, days=140).events())
    days = np.array([(date.fromisoformat(event["time"][:10]) - Epidemic.start).days for event in events])
    weeks, weekdays = np.bincount(days // 7), np.bincount(days % 7)
    lats = np.array([event["lat"] for event in events])
    centres = [lats[days // 7 == week].mean() for week in np.flatnonzero(weeks > 500)]
    assert weeks.max() > 5 * weeks.min()
    assert weekdays[6] < 0.7 * weekdays[0]
    assert np.ptp(centres) > 0.3
    assert len({(event["lat"], event["lon"]) for event in events}) > 0.99 * len(events)
    assert {len(event["services"]) for event in events} == {1, 2, 3}


@pytest.mark.parametrize("arrivals", [200, 4_000])
def test_prices_make_both_leases_and_connections_matter(arrivals, monkeypatch):
    monkeypatch.setattr(search, "_ROUNDS", 40)
    epidemic = Epidemic(arrivals=arrivals, days=40, facilities=6)
    bill = optimum_of(epidemic.catalog(), events_of(epidemic.events()), gap=0.05).bill
    assert 0.15 < bill.leases / bill.total < 0.7


@pytest.mark.parametrize(
    "sizes", [{"days": 0}, {"facilities": 10_001}, {"days": 40_000}, {"facilities": 10_000, "stays": True}]
)
def test_impossible_sizes_are_refused(sizes):
    with pytest.raises(UsageError):
        Epidemic(**sizes)


def test_live_arrivals_are_stamped_now_fit_any_catalog_and_never_reuse_an_id():
    offers = {"services": {"desk": {"prices": {"day": 1}}}}
    at_the_edge = {"lat": 90, "lon": 180, **offers}
    catalog = catalog_of(
        r={"cost_per_km": 1, "lease_types": {"day": 1}, "facilities": {"a": offers, "b": at_the_edge}}
    )
    before = datetime.now(UTC).replace(microsecond=0)
    events = events_of(event for _ in range(2) for event in islice(live_arrivals(catalog, 1e6, seed=0), 20))
    assert all(before <= event.time <= datetime.now(UTC) for event in events)
    assert [record["type"] for record in decide(catalog, events, "cheapest")].count("connection") == 40


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_live_arrivals_have_stays_and_cancellations_only_where_the_region_has_stays(zone):
    region = {"lease_types": {"day": 1}, "facilities": {"a": {"services": {"bed": {"prices": {"day": 1}}}}}}
    catalog = catalog_of(beds=region | {"stays": True, "timezone": zone}, desks=region)
    events = events_of(live_arrivals(catalog, 1e6, seed=0, count=200))
    arrivals = [event for event in events if event.type == "arrival"]
    assert len(arrivals) == 200
    assert all((arrival.days is not None) == (arrival.region == "beds") for arrival in arrivals)
    leads = {(it.start - it.time.astimezone(ZoneInfo(zone)).date()).days for it in arrivals if it.start}
    assert min(leads) == 0 < max(leads)
    cancelled = [r for r in decide(catalog, events, "cheapest") if r["type"] == "booking_cancelled"]
    assert {(record["region"], record["days"] > 0) for record in cancelled} == {("beds", True)}
