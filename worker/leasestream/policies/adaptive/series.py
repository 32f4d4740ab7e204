"""Forecasts one daily series: its level, trend, weekdays and the same weeks of earlier years.

The level is tracked at several speeds. A forecast starts from the slowest and adds a share of each step
towards the next faster one, then a share of the way to earlier years' level. Shares below 1 mean that a rise
will fade, and above 1 that it will go on. For each horizon they are fitted by ridge regression to how this
series has behaved, starting from the belief that a deviation lasts about as long as it took to show.
"""

import math

import numpy as np

from leasestream.inventory.market import Floats
from leasestream.kernels import Kernel, helper
from leasestream.policies.adaptive.weekdays import learn_weekday, weekday_factors

#: The days ahead at which forecasts are fitted. Other days are interpolated.
HORIZONS = (1, 5, 18, 45, 90)
#: The mean age in days of what each level remembers.
_MEMORIES = (2.0, 6.0, 18.0, 60.0, 500.0)
_TERMS = len(_MEMORIES)
_YEAR, _YEARS, _SEASON_REACH = 365, 3, 25
#: The first belief in earlier years, how far a belief may be off, and the clients it takes to trust a level.
_SEASON_BELIEF, _DOUBT, _EVIDENCE = 0.6, 0.3, 3.0
_LARGE_COUNT, _TREND_DOUBT = 30.0, 30.0
#: The last row of a fit: faded sums of squared errors, of days and of neighbouring errors' products.
_SQUARES, _DAYS, _PRODUCTS, _LAST_ERROR = range(4)
_FADE = 1 - 1 / 500


class Series:
    def __init__(self, name: str) -> None:
        self._name = name
        #: A ring of daily values.
        self._past = np.zeros(_YEAR * _YEARS + HORIZONS[-1] + 2 * _SEASON_REACH)
        #: Each level as a faded sum and its faded weight.
        self._sums = np.zeros((2, _TERMS))
        #: A ring of the levels as they stood each evening.
        self._levels = np.zeros((HORIZONS[-1] + 1, _TERMS))
        self._weekdays = np.zeros((3, 7))
        #: For each horizon: the normal equations, and a last row about the errors.
        self._fits = np.zeros((len(HORIZONS), _TERMS + 1, _TERMS + 1))

    def observe(self, age: int, value: float) -> None:
        """Takes the value of the region's day number `age`, counted from 0."""
        _observe.run(age, value, self._past, self._sums, self._levels, self._weekdays, self._fits)

    def expect(self, age: int) -> float:
        """The expected value of day `age`, the day after the last one observed."""
        return _expect.run(age, self._past, self._levels, self._weekdays, self._fits) if age else 0.0

    def forecast(self, age: int, value: float, days: int) -> Floats:
        """If day `age` turns out as `value`: entry d is for d days later, and entry `days` for all beyond."""
        return _forecast.run(age, value, days, self._past, self._sums, self._weekdays, self._fits)

    def arrays(self) -> dict[str, Floats]:
        parts = {"past": self._past, "sums": self._sums, "levels": self._levels, "weekdays": self._weekdays}
        return {f"{self._name}_{part}": array for part, array in (parts | {"fits": self._fits}).items()}


@helper
def _years_before(past: Floats, target: int) -> float:
    """The mean of the weeks around day `target` in earlier years."""
    total, weight = 0.0, 0
    for year in range(1, _YEARS + 1):
        middle = target - year * _YEAR
        for day in range(max(0, middle - _SEASON_REACH), middle + _SEASON_REACH + 1):
            closeness = _SEASON_REACH + 1 - abs(day - middle)
            total += closeness * past[day % len(past)]
            weight += closeness
    return total / weight


@helper
def _terms(level: Floats, past: Floats, made_on: int, horizon: int) -> Floats:
    """What a forecast adds shares of, given the levels when it is made."""
    terms = np.zeros(_TERMS)
    for i in range(_TERMS - 1):
        terms[i] = level[i] - level[i + 1]
    if made_on + horizon >= _YEAR:
        # Earlier years count in full only while the present is within a factor of 2 of theirs.
        now, then = level[2] + 0.25, _years_before(past, max(_YEAR, made_on - _SEASON_REACH // 2)) + 0.25
        likeness = min(1.0, 2 * now / then, 2 * then / now)
        terms[-1] = likeness * likeness * (_years_before(past, made_on + horizon) - level[2])
    return terms


@helper
def _first_belief(horizon: int, level: Floats) -> Floats:
    shares = np.full(_TERMS, _SEASON_BELIEF)
    for i in range(_TERMS - 1):
        seen = _MEMORIES[i] * level[i + 1] + 1e-9
        shares[i] = _MEMORIES[i] / (_MEMORIES[i] + horizon) * (seen / (seen + _EVIDENCE))
    return shares


@helper
def _shares(fit: Floats, horizon: int, level: Floats) -> Floats:
    """Ridge regression towards the first belief, solved by Gauss-Seidel."""
    belief = _first_belief(horizon, level)
    shares = belief.copy()
    if fit[_TERMS, _SQUARES] > 1e-12:
        # As far as neighbouring days err alike, they count for less.
        alike = min(0.95, max(0.0, fit[_TERMS, _PRODUCTS] / fit[_TERMS, _SQUARES]))
        noise = fit[_TERMS, _SQUARES] / fit[_TERMS, _DAYS] * (1 + alike) / (1 - alike)
        stiffness = np.full(_TERMS, noise / (_DOUBT * _DOUBT))
        for i in range(_TERMS - 1):
            # A trend needs shares far above the first belief, and can show only where counts are large.
            large = level[-1] / (level[-1] + _LARGE_COUNT)
            stiffness[i] /= (0.05 + 2 * belief[i]) * (1 + _TREND_DOUBT * large * large * large)
        for _ in range(12):
            for i in range(_TERMS):
                rest = fit[i, _TERMS] + stiffness[i] * belief[i]
                for j in range(_TERMS):
                    if j != i:
                        rest -= fit[i, j] * shares[j]
                shares[i] = min(4.0, max(0.0, rest / (fit[i, i] + stiffness[i])))
    return shares


@helper
def _fit(fit: Floats, terms: Floats, shares: Floats, factor: float, target: float, weight: float) -> None:
    """Adds one day to a horizon's regression."""
    error = target
    for i in range(_TERMS):
        terms[i] *= factor
        error -= shares[i] * terms[i]
    for i in range(_TERMS):
        for j in range(_TERMS):
            fit[i, j] = _FADE * fit[i, j] + weight * terms[i] * terms[j]
        fit[i, _TERMS] = _FADE * fit[i, _TERMS] + weight * terms[i] * target
    fit[_TERMS, _SQUARES] = _FADE * fit[_TERMS, _SQUARES] + weight * error * error
    fit[_TERMS, _DAYS] = _FADE * fit[_TERMS, _DAYS] + 1
    error *= math.sqrt(weight)
    fit[_TERMS, _PRODUCTS] = _FADE * fit[_TERMS, _PRODUCTS] + error * fit[_TERMS, _LAST_ERROR]
    fit[_TERMS, _LAST_ERROR] = error


@helper
def _smooth(sums: Floats, value: float, factor: float, level: Floats) -> None:
    for i in range(_TERMS):
        keep = 1 - 1 / _MEMORIES[i]
        sums[0, i] = keep * sums[0, i] + value
        sums[1, i] = keep * sums[1, i] + max(factor, 0.01)
        level[i] = sums[0, i] / sums[1, i]


@helper
def _level_ahead(level: Floats, past: Floats, fits: Floats, age: int, h: int) -> float:
    terms, shares = _terms(level, past, age, HORIZONS[h]), _shares(fits[h], HORIZONS[h], level)
    ahead = level[-1]
    for i in range(_TERMS):
        ahead += shares[i] * terms[i]
    return float(max(ahead, min(level[1], level[2], level[-1]) / 4))


@Kernel
def _observe(
    age: int, value: float, past: Floats, sums: Floats, levels: Floats, weekdays: Floats, fits: Floats
) -> None:
    factor = weekday_factors(weekdays)[age % 7]
    past[age % len(past)] = value
    for h in range(len(HORIZONS)):
        if age >= HORIZONS[h]:
            level = levels[(age - HORIZONS[h]) % len(levels)]
            # Busy spells err more, so they are weighed down.
            typical = (level[1] + level[2] + sums[0, 1] / max(sums[1, 1], 0.1)) / 3 + 0.5
            terms, shares = (
                _terms(level, past, age - HORIZONS[h], HORIZONS[h]),
                _shares(fits[h], HORIZONS[h], level),
            )
            _fit(
                fits[h], terms, shares, factor, value - factor * level[-1], 1 / (typical * math.sqrt(typical))
            )
    _smooth(sums, value, factor, levels[age % len(levels)])
    learn_weekday(weekdays, past, age)


@Kernel
def _expect(age: int, past: Floats, levels: Floats, weekdays: Floats, fits: Floats) -> float:
    level = _level_ahead(levels[(age - 1) % len(levels)], past, fits, age - 1, 0)
    return float(level * weekday_factors(weekdays)[age % 7])


@Kernel
def _forecast(
    age: int, value: float, days: int, past: Floats, sums: Floats, weekdays: Floats, fits: Floats
) -> Floats:
    factors, level, at = weekday_factors(weekdays), np.zeros(_TERMS), np.zeros(len(HORIZONS))
    _smooth(sums.copy(), value, factors[age % 7], level)
    for h in range(len(HORIZONS)):
        at[h] = _level_ahead(level, past, fits, age, h)
    out, h = np.zeros(days + 1), 0
    for day in range(1, days + 1):
        if h + 2 < len(HORIZONS) and day > HORIZONS[h + 1]:
            h += 1
        along = min(1.0, (day - HORIZONS[h]) / (HORIZONS[h + 1] - HORIZONS[h]))
        out[day] = (at[h] + along * (at[h + 1] - at[h])) * (factors[(age + day) % 7] if day < days else 1.0)
    return out
