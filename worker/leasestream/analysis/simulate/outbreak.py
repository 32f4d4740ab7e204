"""Where and when people fall ill, and what they need.

Each region is a square with towns in it. A wave starts in one town and reaches the others later, the
farther the later, so demand both swells and moves. Weekends are quieter and the graver services come
together with the common ones.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SERVICES = ("ward", "icu", "oxygen", "dialysis", "imaging", "isolation")
_REGIONS = ("north", "south", "east", "west", "coast", "hills", "lakes", "valley")
_WEEKDAYS = (1.25, 1.15, 1.1, 1.05, 1.0, 0.75, 0.6)

SIDE_KM = 200.0
_KM_PER_DEGREE = 111.2
_DAYS_BETWEEN_WAVES = 75
_BETWEEN_WAVES = 0.03


@dataclass(frozen=True)
class Outbreak:
    """A model of demand: `arrivals` over `days` days from `start`. The other counts are per region."""

    arrivals: int = 10_000
    days: int = 180
    regions: int = 1
    facilities: int = 10
    services: int = 3
    seed: int = 0
    start: date = date(2024, 1, 1)
    #: Whether there are capacities, stays, advance bookings and cancellations.
    stays: bool = False

    def cases(self, day: int) -> NDArray[np.float64]:
        """The day's share of demand, by region and town."""
        peaks, widths, heights = self._waves
        swell = (heights * np.exp(-0.5 * ((day - peaks) / widths) ** 2)).sum(axis=0)
        cases: NDArray[np.float64] = self._people * (_BETWEEN_WAVES + swell)
        return cases

    def weekday(self, day: int) -> float:
        return _WEEKDAYS[(self.start.weekday() + day) % 7]

    @cached_property
    def towns(self) -> NDArray[np.float64]:
        """Each town's kilometres north and east of its region's corner. The first have a facility."""
        return self.random(2).uniform(0, SIDE_KM, (self.regions, self.facilities * 3 // 2 + 3, 2))

    @cached_property
    def _people(self) -> NDArray[np.float64]:
        people = self.random(3).lognormal(0, 0.6, self.towns.shape[:2])
        shares: NDArray[np.float64] = people / people.sum(axis=1, keepdims=True)
        return shares

    @cached_property
    def _waves(self) -> tuple[NDArray[np.float64], ...]:
        """The peak day, width in days and height of each wave, by wave, region and town."""
        random = self.random(4)
        count = max(2, round(self.days / _DAYS_BETWEEN_WAVES))
        gap, shape = self.days / count, (count, self.regions, 1)
        origins = random.uniform(0, SIDE_KM, (*shape, 2))
        away = np.linalg.norm(self.towns - origins, axis=-1) / SIDE_KM
        peaks = gap * (np.arange(count).reshape(-1, 1, 1) + random.uniform(0.2, 0.4, shape) + 0.45 * away)
        widths = np.maximum(gap * random.uniform(0.09, 0.15, shape), 0.5)
        return peaks, widths, random.uniform(0.6, 1.4, shape) * np.exp(-away)

    @cached_property
    def bundles(self) -> tuple[list[tuple[str, ...]], NDArray[np.float64]]:
        """What a patient may ask for, and how often: a service alone, or with up to two commoner ones."""
        names = self.service_names
        weights = {
            tuple(names[rank - more : rank + 1]): (0.5, 0.6, 0.25)[more] / (rank + 1) ** 1.5
            for rank in range(len(names))
            for more in range(min(rank, 2) + 1)
        }
        return list(weights), np.array(list(weights.values())) / sum(weights.values())

    @cached_property
    def region_names(self) -> list[str]:
        return _named(_REGIONS, "region", self.regions)

    @cached_property
    def service_names(self) -> list[str]:
        return _named(_SERVICES, "service", self.services)

    def random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed % 2**64, *purpose])


def _named(names: tuple[str, ...], kind: str, count: int) -> list[str]:
    return [names[n] if n < len(names) else f"{kind}-{n + 1}" for n in range(count)]


def degrees(regions: NDArray[Any], km: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Turns kilometres into latitudes and longitudes, with the regions laid out four to a column."""
    south = 43.0 + 2.2 * (regions % 4)
    west = 3.2 * (regions // 4 % 50)
    lats = south + km[:, 0] / _KM_PER_DEGREE
    lons = west + km[:, 1] / (_KM_PER_DEGREE * np.cos(np.radians(south + 1)))
    return lats.round(5), lons.round(5)
