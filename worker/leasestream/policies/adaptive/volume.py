"""How many clients the whole region will have: on each of the next days, and in the rest of today."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from leasestream.inventory.market import Floats
from leasestream.kernels import helper
from leasestream.policies.adaptive.clusters import DAYS_KEPT
from leasestream.policies.adaptive.demand import Outlook
from leasestream.policies.adaptive.series import Series
from leasestream.policies.adaptive.tuning import Tuning
from leasestream.policies.base import Arrays

_HOURS = 24


class Day(NamedTuple):
    """Today's arrivals by hour, and the share of a usual day's that have come by the start of each."""

    hours: Floats
    passed: Floats
    #: The day's rate has a gamma prior of this mean and shape.
    expected: float
    shape: float
    #: The clients that it takes to half believe a surprise. It is 0 but on a region's first day.
    evidence: float


class Pace(NamedTuple):
    """Today as of its latest client: the count, how many more are expected, and the share of the day left."""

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
    surprise = (1 - before) * (count - expected * after) * (count / (count + day.evidence))
    passed = after if count >= expected * after else max(before, count / expected)
    usual = (1 - passed) * expected * (shape + count) / (shape + expected * passed)
    return Pace(count, float(usual if usual > surprise else surprise), float(1 - passed))


class Volume:
    """Forecasts two series: the number of clients, and whether a day has any (is busy)."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning.volume
        #: A ring of past days: whether each is known, whether it was busy, and how many clients were usual.
        self._days: Floats = np.zeros((DAYS_KEPT, 3))
        self._clients, self._busy = Series("clients", tuning.series), Series("busy", tuning.series)
        #: Arrivals by hour: today's, and a faded sum over earlier days.
        self._hours: Floats = np.zeros((2, _HOURS))
        #: How far days missed their forecast, as a faded sum and its weight.
        self._misses: Floats = np.zeros(2)
        self.pace = Pace(0, 0.0, 0.0)

    def resume(self, age: int, expected_more: float, left: float) -> None:
        """Takes up the region's day number `age`, at that pace."""
        self._age, tuning = age, self._tuning
        expected = self._clients.expect(age)
        self._size = max(1.0, expected / min(1.0, max(1e-9, self._busy.expect(age))))
        miss, weight = self._misses.tolist()
        shape = tuning.shape_share / max(tuning.least_miss, (miss + 1) / (weight + 2))
        today, earlier = self._hours
        passed = np.array([*accumulate([count + 1 / _HOURS for count in earlier.tolist()], initial=0.0)])
        self.day = Day(today, passed / passed[-1], expected, shape, 0.0 if age else tuning.first_day_evidence)
        self.pace = Pace(int(today.sum()), expected_more, left)

    def unusual(self) -> float:
        """The share of today's clients that lies far beyond the number due by the latest one's hour."""
        if not self.pace.so_far:
            return 0.0
        due = self.day.expected * self.day.passed.item(self.day.hours.nonzero()[0].item(-1) + 1)
        return max(0.0, 1 - self._tuning.unusual * (due + 1) / self.pace.so_far)

    def fill_outlook(self, outlook: Outlook, assumes_a_client: bool) -> None:
        days, count = len(outlook.busy) - 1, self.pace.so_far + min(self.pace.expected, self.day.expected)
        if assumes_a_client and not self.pace.so_far:
            count = max(1.0, self.day.expected)
        clients = self._clients.forecast(self._age, self._without_burst(count), days)
        outlook.busy[:] = np.minimum(self._busy.forecast(self._age, float(count > 0), days), 1.0)
        outlook.size[:] = np.maximum(clients / np.maximum(outlook.busy, 1e-9), 1.0)
        outlook.busy[0], outlook.size[0] = 1.0, self._usual(count)

    def past(self, days: int, assumes_a_client: bool) -> tuple[Floats, Floats, Floats]:
        """From today backwards: whether the day is known, whether it had clients, and how many were usual."""
        rows = self._days[(self._age - np.arange(days)) % DAYS_KEPT].T.copy()
        rows[:, 0] = 1, assumes_a_client or self.pace.so_far > 0, self._usual(self.pace.so_far)
        known, was_busy, usual = rows
        return known, was_busy, np.maximum(usual, 1.0)

    def _usual(self, count: float) -> float:
        """The size of a busy day like today. A region's first day has only its own count to go by."""
        return self._size if self._age else max(1.0, count)

    def _without_burst(self, count: float) -> float:
        """A burst is met with short leases on the day, so its full size says little about long ones."""
        return min(count, self._tuning.burst * (self._size + 1)) if self._age else count

    def close_day(self) -> None:
        count, expected = self._without_burst(float(self.pace.so_far)), self.day.expected
        self._clients.observe(self._age, count)
        self._busy.observe(self._age, float(count > 0))
        self._days[self._age % DAYS_KEPT] = 1, count > 0, self._usual(count)
        (today, earlier), fade = self._hours, 1 - 1 / self._tuning.memory
        if count > 0:
            earlier[:] = fade * earlier + today / math.sqrt(self.pace.so_far) / self._tuning.hour_evidence
            today[:] = 0.0
        if self._age:
            scale, miss = (expected + 1) * (expected + 1), count - expected
            self._misses[:] = fade * self._misses + (
                (miss * miss - expected) / scale,
                expected * expected / scale,
            )

    def assume(self, age: int) -> None:
        """Closes a day of which nothing is known, as if it had gone as forecast."""
        self._clients.observe(age, self._clients.expect(age))
        self._busy.observe(age, min(1.0, self._busy.expect(age)))
        self._days[age % DAYS_KEPT] = 0

    def arrays(self) -> Arrays:
        own: Arrays = {"hours": self._hours, "misses": self._misses, "days": self._days}
        return own | self._clients.arrays() | self._busy.arrays()

    def restore(self, arrays: Arrays) -> None:
        self._hours[:], self._misses[:], self._days[:] = arrays["hours"], arrays["misses"], arrays["days"]
        self._clients.restore(arrays)
        self._busy.restore(arrays)
