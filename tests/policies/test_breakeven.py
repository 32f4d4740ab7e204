"""`breakeven` leases when the detours and fees within a lease's length have reached its price."""

import numpy as np
import pytest

from leasestream.policies.recent import RecentSums
from tests.worlds import arrival, catalog_of, change, decide, of_type, offer, region_of, tick

HELD = [{"facility": "far", "service": "ward", "start": "2024-03-01", "end": "2025-03-01"}]


def two_sites(fee=0):
    return {"near": {"ward": offer(fee, week=100)}, "far": {"ward": offer(week=100)}}


def detours(days):
    return [arrival(i, day, costs={"near": 0, "far": 30}) for i, day in enumerate(days)]


def leases(catalog, events):
    return [(r["day"][5:], r["lease_type"]) for r in of_type("lease", decide(catalog, events, "breakeven"))]


@pytest.mark.parametrize(
    ("days", "fee", "bought"),
    [
        ([0, 0, 0], 0, []),
        ([0, 0, 0, 0], 0, ["03-01"]),
        ([0, 2, 4, 6], 0, ["03-07"]),
        ([0, 2, 4, 7], 0, []),
        ([0, 2, 4], 3, ["03-05"]),
    ],
)
def test_leases_once_the_detours_and_fees_within_its_length_reach_its_price(days, fee, bought):
    catalog = catalog_of(two_sites(fee), held_leases=HELD)
    assert leases(catalog, detours(days)) == [(day, "week") for day in bought]


def test_detours_still_count_after_a_catalog_change():
    grown = region_of(two_sites() | {"another": {"ward": offer(day=1)}}, held_leases=HELD)
    *before, last = detours([0, 1, 2, 3])
    events = [*before, change(2, grown), last]
    assert leases(catalog_of(two_sites(), held_leases=HELD), events) == [("03-04", "week")]


def test_a_lease_that_earned_its_price_is_followed_by_another():
    catalog = catalog_of({"a": {"ward": offer(day=10, week=30)}})
    bought = leases(catalog, [arrival(day, day) for day in range(17)])
    assert [kind for _, kind in bought] == ["day", "day", "week", "week", "week"]


@pytest.mark.parametrize(("fee", "bought"), [(4, []), (10, [("03-03", "week"), ("03-10", "week")])])
def test_with_no_client_it_leases_only_where_the_fees_pay_for_it(fee, bought):
    assert leases(catalog_of({"a": {"ward": offer(fee, week=30)}}), [tick(0), tick(14)]) == bought


@pytest.mark.parametrize(("window", "least"), [(0, 0), (6, 6), (64, 64), (364, 353), (36_599, 35_456)])
def test_a_recent_sum_never_reaches_back_beyond_its_window(window, least):
    recent, sums = RecentSums(np.array([window]), (1, 1)), []
    for day in range(window + 700):
        recent.add(day, np.ones((1, 1)))
        if day >= window:
            sums.append(recent.sums().item())
    assert least <= min(sums) <= max(sums) <= window
    assert recent.slots.size <= 64
