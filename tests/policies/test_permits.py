"""The best lease type, against a search of every way to cover the days."""

import math

import numpy as np
import pytest

from leasestream.policies.adaptive import permits
from leasestream.policies.adaptive.permits import Prospect

LENGTHS, PRICES = np.array([1, 3, 7]), np.array([10.0, 24.0, 42.0])
DAY, THREE_DAYS, WEEK = range(3)


def prospect(losses, chance=1.0, fee=0.0, **more):
    """Each day loses this much without a lease, and the contract ends after the last."""
    rows = len(losses) + 1
    sizes = np.array([[loss] for loss in [*losses, losses[-1]]], float)
    days = np.full(rows, chance), sizes, np.ones(rows), np.full(rows, fee), np.zeros(rows, bool)
    return Prospect(*days, is_final=True, survival=1.0, dormant_days=0, recall_fee=0.0)._replace(**more)


def best_type(prospect, prices=PRICES):
    return permits.best_type(prices, LENGTHS, prospect, np.zeros(len(prospect.fees)))


def least(losses):
    if not losses:
        return 0.0
    leases = (price + least(losses[days:]) for price, days in zip(PRICES, LENGTHS, strict=True))
    return min(losses[0] + least(losses[1:]), *leases)


@pytest.mark.parametrize("seed", range(20))
def test_with_certain_demand_it_finds_the_cheapest_way(seed):
    losses = np.random.default_rng(seed).choice([0, 0, 4, 9, 30], 12).tolist()
    due = [loss + 2 for loss in losses]
    totals = [price + least(due[days:]) for price, days in zip(PRICES, LENGTHS, strict=True)]
    chosen, net_price = best_type(prospect(losses, fee=2.0))
    assert totals[chosen] == min(totals)
    assert net_price == pytest.approx(min(totals) - 2 - least(due[1:]))


@pytest.mark.parametrize(
    ("chance", "survival", "wanted"), [(1.0, 0.999, WEEK), (0.1, 0.999, DAY), (1.0, 0.5, DAY)]
)
def test_a_long_lease_needs_demand_that_is_frequent_and_lasts(chance, survival, wanted):
    assert best_type(prospect([100] * 28, chance, is_final=False, survival=survival))[0] == wanted


def test_days_that_a_held_lease_covers_are_not_paid_for_again():
    assert best_type(prospect([100] * 7))[0] == WEEK
    assert best_type(prospect([100] * 7, is_held=np.arange(8) >= 3))[0] == THREE_DAYS


def test_a_type_that_is_not_on_offer_is_passed_over():
    assert best_type(prospect([100] * 6), np.array([10.0, 24.0, math.inf]))[0] == THREE_DAYS


def test_a_lease_within_a_dormancy_bears_the_recall_fee():
    assert best_type(prospect([100], dormant_days=1, recall_fee=5.0)) == (DAY, 15.0)


def test_a_lease_that_outlasts_the_days_compared_counts_for_its_share():
    busy = prospect([100] * 14)
    assert permits.cost_of_days(42.0, 7, busy, 10, 100.0) == pytest.approx(42 + 42 * 3 / 7)
    assert permits.cost_of_days(math.inf, 1, busy, 10, 100.0) == pytest.approx(1000)
