"""How each weekday of a series compares with the week around it."""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.market import Floats
from leasestream.kernels import helper
from leasestream.policies.adaptive.tuning import SeriesTuning

WEEK = 7


class Weekdays(NamedTuple):
    """Faded sums for each weekday: of its values, of its weeks' means and of its squared errors."""

    values: Floats
    weeks: Floats
    errors: Floats


@helper
def weekday_factors(weekdays: Weekdays) -> Floats:
    """Each weekday's ratio to its week, shrunk towards 1 by as much as noise could explain."""
    (values, weeks, errors), factors, spread, noise = weekdays, np.ones(WEEK), 0.0, 0.0
    for day in range(WEEK):
        if weeks[day] <= 1e-9:
            return np.ones(WEEK)
        factors[day] = values[day] / weeks[day]
        spread += (factors[day] - 1) * (factors[day] - 1)
        noise += errors[day] / (weeks[day] * weeks[day])
    trust = 1 - noise / spread if spread > noise else 0.0
    for day in range(WEEK):
        factors[day] = 1 + trust * (factors[day] - 1)
    return factors


@helper
def learn_weekday(weekdays: Weekdays, past: Floats, age: int, tuning: SeriesTuning) -> None:
    """Learns from the middle day of the week that ends on day `age` of the ring `past`."""
    if age < WEEK - 1:
        return
    (values, weeks, errors), week, fade = weekdays, 0.0, 1 - 1 / tuning.weekday_memory_weeks
    for day in range(age + 1 - WEEK, age + 1):
        week += past[day % len(past)] / WEEK
    day, middle = (age - WEEK // 2) % WEEK, past[(age - WEEK // 2) % len(past)]
    scale = 1 / math.sqrt(week + tuning.quiet_day)
    usual = values[day] / weeks[day] if weeks[day] > 1e-9 else 1.0
    miss = (middle - usual * week) * scale
    values[day], weeks[day] = fade * values[day] + middle * scale, fade * weeks[day] + week * scale
    errors[day] = fade * fade * errors[day] + miss * miss
