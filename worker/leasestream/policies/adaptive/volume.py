"""How many clients will come: on each of the next days, and in the rest of today."""

import math

import numpy as np

from leasestream.policies.adaptive.series import Series
from leasestream.policies.market import Floats

_HOURS = 24
_FADE = 1 - 1 / 90
#: A day counts for at most this many usual days.
_BURST = 2.5
#: An uncertain chance is marked down, since waiting leaves the choice open and a long lease does not.
_CAUTION = 0.15
#: Entries of the array of moments: faded sums of how far days missed their forecast, each with its weight.
_RATE_MISS, _RATE_WEIGHT, _SIZE_MISS, _SIZE_WEIGHT = range(4)


class Volume:
    """Forecasts two series: the number of clients, and whether a day has any (is busy)."""

    def __init__(self) -> None:
        self._clients, self._busy = Series("clients"), Series("busy")
        #: Arrivals by hour: today's, and a faded sum over earlier days.
        self._hours: Floats = np.zeros((2, _HOURS))
        self._today = [0.0] * _HOURS
        self._moments: Floats = np.zeros(4)

    def resume(self, age: int) -> None:
        """Takes up the region's day number `age`."""
        self._age = age
        expected = self._expected = self._clients.expect(age)
        self._size = max(1.0, expected / min(1.0, max(1e-9, self._busy.expect(age))))
        moments = self._moments.tolist()
        # Half the shape that the misses suggest, since real bursts have a longer tail than a gamma's.
        self._shape: float = 0.5 / max(0.02, (moments[_RATE_MISS] + 1) / (moments[_RATE_WEIGHT] + 2))
        passed = np.cumsum(self._hours[1] + 1 / _HOURS)
        self._passed: list[float] = [0.0, *(passed / passed[-1]).tolist()]
        self._today = self._hours[0].tolist()
        self.so_far = int(sum(self._today))

    def arrive(self, time_of_day: float) -> float:
        """Counts a client, and returns how many more to expect today.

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
        passed = after if count >= expected * after else max(before, count / expected)
        usual = (1 - passed) * expected * (shape + count) / (shape + expected * passed)
        return usual if usual > surprise else surprise

    def outlook(self, days: int, more_today: float) -> tuple[Floats, Floats]:
        """For each of the next days: its chance of being busy, and equally likely counts if it is.

        Row d is for d days from today, and row `days` for all beyond.
        """
        today = self._usual(self.so_far + min(more_today, self._expected))
        clients = self._clients.forecast(self._age, today, days)
        busy = np.minimum(self._busy.forecast(self._age, float(self.so_far > 0), days), 1.0)
        moments = self._moments.tolist()
        step = 1 + 1.1 * math.sqrt((moments[_SIZE_MISS] + 0.25) / (moments[_SIZE_WEIGHT] + 1))
        spread = [1.0, step, step * step, step * step * step]
        extra = np.maximum(clients / np.maximum(busy, 1e-9) - 1, 0) * (len(spread) / math.fsum(spread))
        return busy * (1 - _CAUTION * (1 - busy)), 1 + np.outer(extra, spread)

    def _usual(self, count: float) -> float:
        """A burst is met with short leases on the day, so its full size says little about long ones."""
        return min(count, _BURST * (self._size + 1)) if self._age else count

    def close_day(self) -> None:
        count, expected, moments = self._usual(float(self.so_far)), self._expected, self._moments
        self._clients.observe(self._age, count)
        self._busy.observe(self._age, float(count > 0))
        if count:
            self._hours[1] = _FADE * self._hours[1] + np.array(self._today) / math.sqrt(self.so_far) / 4
        if self._age:
            scale, miss, size_miss = (expected + 1) * (expected + 1), count - expected, count / self._size - 1
            rate = [(miss * miss - expected) / scale, expected * expected / scale]
            moments[:] = _FADE * moments + [*rate, *([size_miss * size_miss, 1] if count else [0, 0])]
        self._today = [0.0] * _HOURS
        self._hours[0] = 0

    def arrays(self) -> dict[str, Floats]:
        self._hours[0] = self._today
        return {"hours": self._hours, "moments": self._moments} | self._clients.arrays() | self._busy.arrays()
