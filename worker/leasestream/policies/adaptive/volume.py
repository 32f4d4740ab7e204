"""How many clients will come: on each of the next days, and in the rest of today."""

import math
from itertools import accumulate

import numpy as np

from leasestream.policies.adaptive.series import Series
from leasestream.policies.kernels import Kernel
from leasestream.policies.market import Floats

_HOURS = 24
_FADE = 1 - 1 / 90
#: A day counts for at most this many usual days.
_BURST = 2.5
#: An uncertain chance is marked down, since waiting leaves the choice open and a long lease does not.
_CAUTION = 0.15
_FIRST_DAY_EVIDENCE = 100
#: How many equally likely counts stand for a busy day.
_SIZES = 4


class Volume:
    """Forecasts two series: the number of clients, and whether a day has any (is busy)."""

    def __init__(self) -> None:
        self._clients, self._busy = Series("clients"), Series("busy")
        #: Arrivals by hour: today's, and a faded sum over earlier days.
        self._hours: Floats = np.zeros((2, _HOURS))
        self._today = [0.0] * _HOURS
        #: How far days missed their forecast, as two faded sums with their weights: in rate, and in size.
        self._misses: Floats = np.zeros(4)

    def resume(self, age: int) -> None:
        """Takes up the region's day number `age`."""
        self._age = age
        expected = self._expected = self._clients.expect(age)
        self._size = max(1.0, expected / min(1.0, max(1e-9, self._busy.expect(age))))
        rate_miss, rate_weight, size_miss, size_weight = self._misses.tolist()
        # Half the shape that the misses suggest, since real bursts have a longer tail than a gamma's.
        self._shape: float = 0.5 / max(0.02, (rate_miss + 1) / (rate_weight + 2))
        self._size_step = 1 + 1.1 * math.sqrt((size_miss + 0.25) / (size_weight + 1))
        self._today, earlier = self._hours.tolist()
        passed = list(accumulate([count + 1 / _HOURS for count in earlier], initial=0.0))
        self._passed: list[float] = [part / passed[-1] for part in passed]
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
        if not self._age:  # With no past at all, a few clients say little.
            surprise *= count / (count + _FIRST_DAY_EVIDENCE)
        passed = after if count >= expected * after else max(before, count / expected)
        usual = (1 - passed) * expected * (shape + count) / (shape + expected * passed)
        return usual if usual > surprise else surprise

    def unusual(self) -> float:
        """The share of today's clients that lies beyond twice the number due by the latest one's hour."""
        hour = _HOURS - 1
        while not self._today[hour]:
            hour -= 1
        return max(0.0, 1 - 2 * (self._expected * self._passed[hour + 1] + 1) / self.so_far)

    def outlook(self, days: int, more_today: float) -> tuple[Floats, Floats]:
        """For each of the next days: its chance of being busy, and equally likely counts if it is.

        Row d is for d days from today, and row `days` for all beyond.
        """
        today = self._without_burst(self.so_far + min(more_today, self._expected))
        clients = self._clients.forecast(self._age, today, days)
        busy, sizes = (
            self._busy.forecast(self._age, float(self.so_far > 0), days),
            np.empty((days + 1, _SIZES)),
        )
        _spread.run(clients, self._size_step, busy, sizes)
        return busy, sizes

    def _without_burst(self, count: float) -> float:
        """A burst is met with short leases on the day, so its full size says little about long ones."""
        return min(count, _BURST * (self._size + 1)) if self._age else count

    def close_day(self) -> None:
        count = self._without_burst(float(self.so_far))
        self._clients.observe(self._age, count)
        self._busy.observe(self._age, float(count > 0))
        self._hours[0], self._today = self._today, [0.0] * _HOURS
        _learn.run(count, self._expected, self._size, self._age, self._hours, self._misses)

    def assume(self, age: int) -> None:
        """Closes a day of which nothing is known, as if it had gone as forecast."""
        self._clients.observe(age, self._clients.expect(age))
        self._busy.observe(age, min(1.0, self._busy.expect(age)))

    def arrays(self) -> dict[str, Floats]:
        self._hours[0] = self._today
        return {"hours": self._hours, "misses": self._misses} | self._clients.arrays() | self._busy.arrays()


@Kernel
def _spread(clients: Floats, step: float, busy: Floats, sizes: Floats) -> None:
    """A busy day has one client, and further ones in a geometric spread around their mean."""
    total = 1 + step + step * step + step * step * step
    for day in range(len(clients)):
        chance = min(busy[day], 1.0)
        further = max(clients[day] / max(chance, 1e-9) - 1, 0.0) * (_SIZES / total)
        for j in range(_SIZES):
            sizes[day, j] = 1 + further
            further *= step
        busy[day] = chance * (1 - _CAUTION * (1 - chance))


@Kernel
def _learn(count: float, expected: float, size: float, age: int, hours: Floats, misses: Floats) -> None:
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
        size_miss, busy = count / size - 1, 1.0 if count > 0 else 0.0
        misses[0] = _FADE * misses[0] + (miss * miss - expected) / scale
        misses[1] = _FADE * misses[1] + expected * expected / scale
        misses[2] = _FADE * misses[2] + busy * size_miss * size_miss
        misses[3] = _FADE * misses[3] + busy
