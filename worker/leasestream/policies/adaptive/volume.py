"""How many clients the whole region will have: on each of the next days, and in the rest of today."""

import math
from itertools import accumulate

import numpy as np

from leasestream.policies.adaptive.demand import BUSY, SIZE
from leasestream.policies.adaptive.kinds import DAYS_KEPT
from leasestream.policies.adaptive.series import Series
from leasestream.policies.adaptive.tuning import Tuning
from leasestream.policies.kernels import Kernel
from leasestream.policies.market import Floats

_HOURS = 24
_FADE = 1 - 1 / 90
_FIRST_DAY_EVIDENCE = 100
#: Rows of the ring of past days.
_KNOWN, _WAS_BUSY, _USUAL = range(3)


class Volume:
    """Forecasts two series: the number of clients, and whether a day has any (is busy)."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._days: Floats = np.zeros((DAYS_KEPT, 3))
        self._clients, self._busy = Series("clients"), Series("busy")
        #: Arrivals by hour: today's, and a faded sum over earlier days.
        self._hours: Floats = np.zeros((2, _HOURS))
        self._today = [0.0] * _HOURS
        #: How far days missed their forecast, as a faded sum and its weight.
        self._misses: Floats = np.zeros(2)

    def resume(self, age: int) -> None:
        """Takes up the region's day number `age`."""
        self._age = age
        expected = self._expected = self._clients.expect(age)
        self._size = max(1.0, expected / min(1.0, max(1e-9, self._busy.expect(age))))
        rate_miss, rate_weight = self._misses.tolist()
        # Half the shape that the misses suggest, since real bursts have a longer tail than a gamma's.
        self._shape: float = 0.5 / max(0.02, (rate_miss + 1) / (rate_weight + 2))
        self._today, earlier = self._hours.tolist()
        passed = list(accumulate([count + 1 / _HOURS for count in earlier], initial=0.0))
        self._passed: list[float] = [part / passed[-1] for part in passed]
        self.so_far = int(sum(self._today))

    def arrive(self, time_of_day: float) -> tuple[float, float]:
        """Counts a client. Returns how many more to expect today, and the share of the day that is left.

        The day's rate has a gamma prior around the forecast, updated by the count so far. Within the hour,
        progress is judged by that count, since many logs give only the hour or the date. A count beyond
        all expectation is taken to be half over, which is the break-even rule.
        """
        hour = int(time_of_day * _HOURS)
        hour = 0 if hour < 0 else hour if hour < _HOURS else _HOURS - 1
        self._today[hour] += 1
        count = self.so_far = self.so_far + 1
        expected, shape = self._expected, self._shape
        before, after = self._passed[hour], self._passed[hour + 1]
        surprise = (1 - before) * (count - expected * after)
        if not self._age:  # With no past at all, a few clients say little.
            surprise *= count / (count + _FIRST_DAY_EVIDENCE)
        passed = after if count >= expected * after else max(before, count / expected)
        usual = (1 - passed) * expected * (shape + count) / (shape + expected * passed)
        return usual if usual > surprise else surprise, 1 - passed

    def unusual(self) -> float:
        """The share of today's clients that lies beyond twice the number due by the latest one's hour."""
        if not self.so_far:
            return 0.0
        hour = _HOURS - 1
        while not self._today[hour]:
            hour -= 1
        return max(0.0, 1 - 2 * (self._expected * self._passed[hour + 1] + 1) / self.so_far)

    def fill_outlook(self, outlook: Floats, more_today: float, assumes_a_client: bool) -> None:
        """For today and each next day: its chance of any client, and their number if there are any."""
        days, count = outlook.shape[1] - 1, self.so_far + min(more_today, self._expected)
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
        self._hours[0], self._today = self._today, [0.0] * _HOURS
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
        self._today = list(old._today)

    def arrays(self) -> dict[str, Floats]:
        self._hours[0] = self._today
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
