"""A rhythm or a change is found where the past has one, and seldom where it has none."""

from datetime import date, timedelta

import numpy as np
import pytest

from leasestream.policies.adaptive import rhythm
from leasestream.policies.adaptive.demand import DEMAND
from leasestream.policies.adaptive.tuning import TUNING

#: From today backwards.
DAYS = [date(2025, 6, 18) - timedelta(n) for n in range(182)]


def rhythm_of(wanted, known=None):
    demand, known = np.zeros(1, DEMAND)[0], known or [1] * len(DAYS)
    days_of_month = np.array([day.day for day in DAYS])
    rhythm.find_rhythm(np.array(wanted, float), np.array(known, float), days_of_month, demand, TUNING.demand)
    return demand


def change_in(wanted):
    demand, still_holds = np.zeros(1, DEMAND)[0], np.empty(len(wanted))
    rhythm.find_change(np.array(wanted, float), np.ones(len(wanted)), demand, still_holds, TUNING.demand)
    return demand, still_holds


@pytest.mark.parametrize(
    ("period", "is_wanted"),
    [
        (7, lambda day: day.weekday() in (0, 3)),
        (14, lambda day: day.toordinal() % 14 == 5),
        (10, lambda day: day.toordinal() % 10 < 2),
        (rhythm.MONTHLY, lambda day: day.day in (1, 2, 15)),
    ],
)
def test_a_rhythm_foretells_the_coming_days(period, is_wanted):
    demand = rhythm_of([is_wanted(day) for day in DAYS])
    assert (demand["period"], demand["chance_on_beat"], demand["chance_off_beat"]) == (period, 1, 0)
    for ahead in range(1, 60):
        day = DAYS[0] + timedelta(ahead)
        assert int(demand["beats"]) >> rhythm.phase_of(period, ahead, day.day) & 1 == is_wanted(day)


def test_days_that_are_not_known_do_not_count_as_empty():
    known = [n % 5 > 0 for n in range(len(DAYS))]
    demand = rhythm_of([is_known and n % 7 == 0 for n, is_known in enumerate(known)], known)
    assert (demand["period"], demand["chance_on_beat"]) == (7, 1)


def test_neither_chance_nor_one_long_spell_is_a_rhythm():
    pasts = [np.random.default_rng(seed).random(len(DAYS)) < 0.3 for seed in range(20)]
    pasts.append([20 < n < 60 for n in range(len(DAYS))])
    assert [rhythm_of(past)["period"] for past in pasts] == [0] * 21


def test_a_change_is_found_with_its_age():
    demand, still_holds = change_in([1] * 12 + [0] * 80)
    assert demand["chance_before"] < 0.05 < 0.9 < demand["chance_now"]
    assert demand["change_age"] == pytest.approx(12, abs=1)
    assert still_holds[20] < 0.01 < 0.99 < still_holds[5]


def test_steady_demand_keeps_its_chance():
    demand, _ = change_in([1, 0, 0, 1] * 25)
    assert (demand["chance_before"], demand["chance_now"]) == pytest.approx((0.5, 0.5), abs=0.03)
