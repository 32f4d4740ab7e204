"""How many clients the whole region will have: on each of the next days, and in the rest of today."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from leasestream.inventory.market import Floats
from leasestream.kernels import Kernel, helper
from leasestream.policies.adaptive.clusters import DAYS_KEPT
from leasestream.policies.adaptive.demand import BUSY, SIZE
from leasestream.policies.adaptive.series import Series
from leasestream.policies.adaptive.tuning import Tuning

_HOURS = 24
_FADE = 1 - 1 / 90
_FIRST_DAY_EVIDENCE = 100
#: Rows of the ring of past days.
_KNOWN, _WAS_BUSY, _USUAL = range(3)


class Day(NamedTuple):
    """Today's arrivals by hour, and the share of a usual day's that have come by the start of each."""

    hours: Floats
    passed: Floats
    #: The day's rate has a gamma prior of this mean and shape.
    expected: float
    shape: float
    is_first: bool


class Pace(NamedTuple):
    """As of the latest client: today's count, how many more are expected, and the share of the day left."""

    so_far: int
    expected: float
    left: float


@helper
def arrive(day: Day, count: int, time_of_day: float) -> Pace:
    """Takes in today's client number `count`.

    Within the hour, progress is judged by the count, since many logs give only the hour or the date. If the
    count is far beyond the forecast, as many again are expected as it is over: the break-even rule.
    """
    hour = min(max(int(time_of_day * _HOURS), 0), _HOURS - 1)
    day.hours[hour] += 1
    expected, shape, before, after = day.expected, day.shape, day.passed[hour], day.passed[hour + 1]
    surprise = (1 - before) * (count - expected * after)
    if day.is_first:  # With no past at all, a few clients say little.
        surprise *= count / (count + _FIRST_DAY_EVIDENCE)
    passed = after if count >= expected * after else max(before, count / expected)
    usual = (1 - passed) * expected * (shape + count) / (shape + expected * passed)
    return Pace(count, float(usual if usual > surprise else surprise), float(1 - passed))


class Volume:
    """Forecasts two series: the number of clients, and whether a day has any (is busy)."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._days: Floats = np.zeros((DAYS_KEPT, 3))
        self._clients, self._busy = Series("clients"), Series("busy")
        #: Arrivals by hour: today's, and a faded sum over earlier days.
        self._hours: Floats = np.zeros((2, _HOURS))
        #: How far days missed their forecast, as a faded sum and its weight.
        self._misses: Floats = np.zeros(2)
        self.pace = Pace(0, 0.0, 0.0)

    def resume(self, age: int, expected_more: float, left: float) -> None:
        """Takes up the region's day number `age`, at that pace."""
        self._age = age
        expected = self._expected = self._clients.expect(age)
        self._size = max(1.0, expected / min(1.0, max(1e-9, self._busy.expect(age))))
        rate_miss, rate_weight = self._misses.tolist()
        # Half the shape that the misses suggest, since real bursts have a longer tail than a gamma's.
        shape = 0.5 / max(0.02, (rate_miss + 1) / (rate_weight + 2))
        today, earlier = self._hours.tolist()
        passed = list(accumulate([count + 1 / _HOURS for count in earlier], initial=0.0))
        self.day = Day(self._hours[0], np.array(passed) / passed[-1], expected, shape, not age)
        self.pace = Pace(int(sum(today)), expected_more, left)

    @property
    def so_far(self) -> int:
        return self.pace.so_far

    def unusual(self) -> float:
        """The share of today's clients that lies beyond twice the number due by the latest one's hour."""
        if not self.so_far:
            return 0.0
        hour = self.day.hours.nonzero()[0].item(-1)
        return max(0.0, 1 - 2 * (self._expected * self.day.passed.item(hour + 1) + 1) / self.so_far)

    def fill_outlook(self, outlook: Floats, assumes_a_client: bool) -> None:
        """For today and each next day: its chance of any client, and their number if there are any."""
        days, count = outlook.shape[1] - 1, self.so_far + min(self.pace.expected, self._expected)
        if assumes_a_client and not self.so_far:
            count = max(1.0, self._expected)
        clients = self._clients.forecast(self._age, self._without_burst(count), days)
        outlook[BUSY] = np.minimum(self._busy.forecast(self._age, float(count > 0), days), 1.0)
        outlook[SIZE] = np.maximum(clients / np.maximum(outlook[BUSY], 1e-9), 1.0)
        outlook[:, 0] = 1.0, self._size if self._age else max(1.0, count)

    def past(self, days: int, assumes_a_client: bool) -> tuple[Floats, Floats, Floats]:
        """From today backwards: whether the day is known, whether it had clients, and how many were usual."""
        rows = self._days[(self._age - np.arange(days)) % DAYS_KEPT].T.copy()
        rows[:, 0] = 1, assumes_a_client or self.so_far > 0, self._size if self._age else max(1, self.so_far)
        return rows[_KNOWN], rows[_WAS_BUSY], np.maximum(rows[_USUAL], 1.0)

    def _without_burst(self, count: float) -> float:
        """A burst is met with short leases on the day, so its full size says little about long ones."""
        return min(count, self._tuning.burst * (self._size + 1)) if self._age else count

    def close_day(self) -> None:
        count = self._without_burst(float(self.so_far))
        self._clients.observe(self._age, count)
        self._busy.observe(self._age, float(count > 0))
        self._days[self._age % DAYS_KEPT] = 1, count > 0, self._size if self._age else max(1, count)
        _learn.run(count, self._expected, self._age, self._hours, self._misses)

    def assume(self, age: int) -> None:
        """Closes a day of which nothing is known, as if it had gone as forecast."""
        self._clients.observe(age, self._clients.expect(age))
        self._busy.observe(age, min(1.0, self._busy.expect(age)))
        self._days[age % DAYS_KEPT] = 0

    def inherit(self, old: "Volume") -> None:
        own = self.arrays()
        for name, array in old.arrays().items():
            own[name][:] = array

    def arrays(self) -> dict[str, Floats]:
        own = {"hours": self._hours, "misses": self._misses, "days": self._days}
        return own | self._clients.arrays() | self._busy.arrays()


@Kernel
def _learn(count: float, expected: float, age: int, hours: Floats, misses: Floats) -> None:
    """Takes in a closed day's hours and how far it missed, and clears today's hours."""
    if count > 0:
        arrivals = 0.0
        for hour in range(_HOURS):
            arrivals += hours[0, hour]
        for hour in range(_HOURS):
            hours[1, hour] = _FADE * hours[1, hour] + hours[0, hour] / math.sqrt(arrivals) / 4
            hours[0, hour] = 0.0
    if age > 0:
        scale, miss = (expected + 1) * (expected + 1), count - expected
        misses[0] = _FADE * misses[0] + (miss * miss - expected) / scale
        misses[1] = _FADE * misses[1] + expected * expected / scale
