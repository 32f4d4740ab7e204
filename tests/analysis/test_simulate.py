"""The simulated epidemic is repeatable, of the size asked for, and shaped like real demand."""

from collections import Counter
from datetime import UTC, date, datetime
from itertools import islice

import numpy as np
import pytest

from leasestream.analysis import simulate
from leasestream.analysis.simulate import Epidemic
from leasestream.analysis.traffic import live_arrivals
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
    monkeypatch.setattr(simulate, "_ARRIVALS_AT_ONCE", 7)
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


def test_a_huge_epidemic_streams():
    assert len(list(islice(Epidemic(arrivals=10**12).events(), 3))) == 3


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
def test_prices_make_both_leases_and_connections_matter(arrivals):
    epidemic = Epidemic(arrivals=arrivals, days=40, facilities=6)
    bill = optimum_of(epidemic.catalog(), events_of(epidemic.events()), gap=0.05).bill
    assert 0.15 < bill.leases / bill.total < 0.7


@pytest.mark.parametrize("sizes", [{"days": 0}, {"facilities": 10_001}, {"days": 40_000}])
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
