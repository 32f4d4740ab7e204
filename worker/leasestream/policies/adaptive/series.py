"""Forecasts one daily series: its level, trend, weekdays and the same weeks of earlier years.

The level is tracked at several speeds. A forecast starts from the slowest and adds a share of each step
towards the next faster one, then a share of the way to earlier years' level. Shares below 1 mean that a rise
will fade, and above 1 that it will go on. For each horizon they are fitted by ridge regression to how this
series has behaved, starting from the belief that a deviation lasts about as long as it took to show.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leasestream.inventory.market import Floats
from leasestream.kernels import Kernel, helper
from leasestream.policies.adaptive.tuning import SeriesTuning
from leasestream.policies.adaptive.weekdays import WEEK, Weekdays, learn_weekday, weekday_factors
from leasestream.policies.base import Arrays, copy_arrays

# These give stored arrays their shapes and their meaning, so a change needs a new format.
#: The days ahead at which forecasts are fitted. Other days are interpolated.
HORIZONS = (1, 5, 18, 45, 90)
#: The mean age in days of what each level remembers.
_MEMORIES = (2.0, 6.0, 18.0, 60.0, 500.0)
_TERMS = len(_MEMORIES)
_YEAR, _YEARS, _SEASON_REACH = 365, 3, 25
_DAYS_KEPT = _YEAR * _YEARS + HORIZONS[-1] + 2 * _SEASON_REACH
#: One horizon's regression: its normal equations, and faded sums of squared errors, of days, and of the
#: products of neighbouring errors.
_FIT = np.dtype(
    [("equations", "f8", (_TERMS, _TERMS + 1))]
    + [(name, "f8") for name in ("squares", "days", "products", "last_error")]
    + [("unused", "f8", (2,))]
)
_SOLVER_SWEEPS = 12


class Model(NamedTuple):
    #: A ring of daily values.
    past: Floats
    #: Each level as a faded sum and its faded weight, and a ring of the levels as they stood each evening.
    sums: Floats
    weights: Floats
    levels: Floats
    weekdays: Weekdays
    fits: NDArray[Any]
    tuning: SeriesTuning


class Series:
    """Its rings are held only as far as they have been filled, and stored whole."""

    def __init__(self, name: str, tuning: SeriesTuning) -> None:
        self._name, self._sums, self._weekdays = name, np.zeros((2, _TERMS)), np.zeros((3, WEEK))
        self._fits = np.zeros((len(HORIZONS), _TERMS + 1, _TERMS + 1))
        (sums, weights), weekdays, fits = self._sums, Weekdays(*self._weekdays), self._fits.ravel().view(_FIT)
        self._model = Model(np.zeros(0), sums, weights, np.zeros((0, _TERMS)), weekdays, fits, tuning)

    def observe(self, age: int, value: float) -> None:
        """Takes the value of the region's day number `age`, counted from 0."""
        _observe.run(self._model_for(age), age, value)

    def expect(self, age: int) -> float:
        """The expected value of day `age`, the day after the last one observed."""
        return _expect.run(self._model_for(age), age) if age else 0.0

    def forecast(self, age: int, value: float, days: int) -> Floats:
        """The values to come if day `age` turns out so, by days after it. The last stands for all beyond."""
        return _forecast.run(self._model_for(age), age, value, days)

    def _model_for(self, age: int) -> Model:
        if len(self._model.past) < min(age + 1, _DAYS_KEPT):
            self._model = self._with_rings_for(2 * age + WEEK)
        return self._model

    def _with_rings_for(self, days: int) -> Model:
        past, levels = np.zeros(min(days, _DAYS_KEPT)), np.zeros((min(days, HORIZONS[-1] + 1), _TERMS))
        past[: len(self._model.past)] = self._model.past
        levels[: len(self._model.levels)] = self._model.levels
        return self._model._replace(past=past, levels=levels)

    def arrays(self) -> Arrays:
        whole = self._with_rings_for(_DAYS_KEPT)
        parts = {"past": whole.past, "levels": whole.levels, "sums": self._sums, "weekdays": self._weekdays}
        return {f"{self._name}_{part}": array for part, array in (parts | {"fits": self._fits}).items()}

    def restore(self, arrays: Arrays) -> None:
        copy_arrays(arrays, self.arrays())
        past, levels = (arrays[f"{self._name}_{part}"].astype(float) for part in ("past", "levels"))
        days = max(np.flatnonzero(it).max(initial=-1) + 1 for it in (past, levels.any(axis=1)))
        self._model = self._model._replace(past=past[:days].copy(), levels=levels[:days].copy())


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
def _terms(model: Model, level: Floats, made_on: int, horizon: int) -> Floats:
    """What a forecast adds shares of, given the levels when it is made."""
    terms, floor, factor = np.zeros(_TERMS), model.tuning.season_floor, model.tuning.season_factor
    for i in range(_TERMS - 1):
        terms[i] = level[i] - level[i + 1]
    if made_on + horizon >= _YEAR:
        now = level[2] + floor
        then = _years_before(model.past, max(_YEAR, made_on - _SEASON_REACH // 2)) + floor
        likeness = min(1.0, factor * now / then, factor * then / now)
        terms[-1] = likeness * likeness * (_years_before(model.past, made_on + horizon) - level[2])
    return terms


@helper
def _shares(fit: Any, horizon: int, level: Floats, tuning: SeriesTuning) -> Floats:
    """Each term's share, by ridge regression towards the first belief, solved by Gauss-Seidel."""
    belief = np.full(_TERMS, tuning.season_belief)
    for i in range(_TERMS - 1):
        seen = _MEMORIES[i] * level[i + 1] + 1e-9
        belief[i] = _MEMORIES[i] / (_MEMORIES[i] + horizon) * (seen / (seen + tuning.level_evidence))
    shares, equations = belief.copy(), fit["equations"]
    if fit["squares"] > 1e-12:
        # As far as neighbouring days err alike, they count for less.
        alike = min(tuning.most_alike, max(0.0, fit["products"] / fit["squares"]))
        noise = fit["squares"] / fit["days"] * (1 + alike) / (1 - alike)
        stiffness = np.full(_TERMS, noise / (tuning.doubt * tuning.doubt))
        large = level[-1] / (level[-1] + tuning.large_count)
        for i in range(_TERMS - 1):
            doubt = tuning.least_doubt + tuning.belief_doubt * belief[i]
            stiffness[i] /= doubt * (1 + tuning.trend_doubt * large * large * large)
        for _ in range(_SOLVER_SWEEPS):
            for i in range(_TERMS):
                rest = equations[i, _TERMS] + stiffness[i] * belief[i]
                for j in range(_TERMS):
                    if j != i:
                        rest -= equations[i, j] * shares[j]
                shares[i] = min(tuning.most_share, max(0.0, rest / (equations[i, i] + stiffness[i])))
    return shares


@helper
def _fit(model: Model, h: int, age: int, value: float, factor: float) -> None:
    """Adds a day's value, on a weekday with that factor, to the regression of horizon number `h`."""
    fit, tuning, made_on = model.fits[h], model.tuning, age - HORIZONS[h]
    level = model.levels[made_on % len(model.levels)]
    fade = 1 - 1 / tuning.fit_memory
    equations = fit["equations"]
    # Busy spells err more, so they are weighed down.
    lately = model.sums[1] / max(model.weights[1], tuning.least_weight)
    typical = (level[1] + level[2] + lately) / 3 + tuning.quiet_day
    weight, target = 1 / (typical * math.sqrt(typical)), value - factor * level[-1]
    terms, shares = _terms(model, level, made_on, HORIZONS[h]), _shares(fit, HORIZONS[h], level, tuning)
    error = target
    for i in range(_TERMS):
        terms[i] *= factor
        error -= shares[i] * terms[i]
    for i in range(_TERMS):
        for j in range(_TERMS):
            equations[i, j] = fade * equations[i, j] + weight * terms[i] * terms[j]
        equations[i, _TERMS] = fade * equations[i, _TERMS] + weight * terms[i] * target
    fit["squares"], fit["days"] = fade * fit["squares"] + weight * error * error, fade * fit["days"] + 1
    error *= math.sqrt(weight)
    fit["products"], fit["last_error"] = fade * fit["products"] + error * fit["last_error"], error


@helper
def _smooth(sums: Floats, weights: Floats, value: float, weight: float, level: Floats) -> None:
    for i in range(_TERMS):
        keep = 1 - 1 / _MEMORIES[i]
        sums[i], weights[i] = keep * sums[i] + value, keep * weights[i] + weight
        level[i] = sums[i] / weights[i]


@helper
def _level_ahead(model: Model, level: Floats, age: int, h: int) -> float:
    terms = _terms(model, level, age, HORIZONS[h])
    shares = _shares(model.fits[h], HORIZONS[h], level, model.tuning)
    ahead = level[-1]
    for i in range(_TERMS):
        ahead += shares[i] * terms[i]
    return float(max(ahead, min(level[1], level[2], level[-1]) * model.tuning.deepest_fall))


@Kernel
def _observe(model: Model, age: int, value: float) -> None:
    factor = weekday_factors(model.weekdays)[age % WEEK]
    model.past[age % len(model.past)] = value
    for h in range(len(HORIZONS)):
        if age >= HORIZONS[h]:
            _fit(model, h, age, value, factor)
    weight = max(factor, model.tuning.least_weekday)
    _smooth(model.sums, model.weights, value, weight, model.levels[age % len(model.levels)])
    learn_weekday(model.weekdays, model.past, age, model.tuning)


@Kernel
def _expect(model: Model, age: int) -> float:
    level = _level_ahead(model, model.levels[(age - 1) % len(model.levels)], age - 1, 0)
    return float(level * weekday_factors(model.weekdays)[age % WEEK])


@Kernel
def _forecast(model: Model, age: int, value: float, days: int) -> Floats:
    factors, level, at = weekday_factors(model.weekdays), np.zeros(_TERMS), np.zeros(len(HORIZONS))
    weight = max(factors[age % WEEK], model.tuning.least_weekday)
    _smooth(model.sums.copy(), model.weights.copy(), value, weight, level)
    for h in range(len(HORIZONS)):
        at[h] = _level_ahead(model, level, age, h)
    out, h = np.zeros(days + 1), 0
    for day in range(1, days + 1):
        if h + 2 < len(HORIZONS) and day > HORIZONS[h + 1]:
            h += 1
        along = min(1.0, (day - HORIZONS[h]) / (HORIZONS[h + 1] - HORIZONS[h]))
        out[day] = (at[h] + along * (at[h + 1] - at[h])) * (
            factors[(age + day) % WEEK] if day < days else 1.0
        )
    return out
