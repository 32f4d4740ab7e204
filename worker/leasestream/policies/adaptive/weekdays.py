"""How each weekday of a series compares with the week around it.

The state is three faded sums for each weekday: of its values, its weeks' means and its squared errors.
"""

import math

import numpy as np

from leasestream.inventory.market import Floats
from leasestream.kernels import helper

_FADE = 1 - 1 / 26


@helper
def weekday_factors(weekdays: Floats) -> Floats:
    """Each weekday's ratio to its week, shrunk towards 1 by as much as noise could explain."""
    factors, spread, noise = np.ones(7), 0.0, 0.0
    for day in range(7):
        if weekdays[1, day] <= 1e-9:
            return np.ones(7)
        factors[day] = weekdays[0, day] / weekdays[1, day]
        spread += (factors[day] - 1) * (factors[day] - 1)
        noise += weekdays[2, day] / (weekdays[1, day] * weekdays[1, day])
    trust = 1 - noise / spread if spread > noise else 0.0
    for day in range(7):
        factors[day] = 1 + trust * (factors[day] - 1)
    return factors


@helper
def learn_weekday(weekdays: Floats, past: Floats, age: int) -> None:
    """Learns from the middle day of the week that ends on day `age` of the ring `past`."""
    if age < 6:
        return
    week = 0.0
    for day in range(age - 6, age + 1):
        week += past[day % len(past)] / 7
    day = (age - 3) % 7
    middle, scale = past[(age - 3) % len(past)], 1 / math.sqrt(week + 0.5)
    usual = weekdays[0, day] / weekdays[1, day] if weekdays[1, day] > 1e-9 else 1.0
    miss = (middle - usual * week) * scale
    weekdays[0, day] = _FADE * weekdays[0, day] + middle * scale
    weekdays[1, day] = _FADE * weekdays[1, day] + week * scale
    weekdays[2, day] = _FADE * _FADE * weekdays[2, day] + miss * miss
