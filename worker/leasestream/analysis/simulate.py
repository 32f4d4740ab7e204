"""A seeded epidemic: a catalog, and a log of the patients who arrive.

Each region is a square with towns in it. A wave starts in one town and reaches the others later, the
farther the later, so demand both swells and moves. Weekends are quieter and the graver services come
together with the common ones. Prices follow the demand, so that at any size a quiet facility is not worth
leasing and a busy one is worth a long lease.

With `stays` the same patients take beds for some days. A lease is then a number of beds, and a region has
slightly fewer than its worst day is expected to need.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leasestream.analysis.patient_stays import MEAN_DAYS, PatientStay, cancellation
from leasestream.model import limits
from leasestream.model.catalog import Catalog
from leasestream.model.errors import UsageError

DEFAULT_START = date(2024, 1, 1)

_SERVICES = ("ward", "icu", "oxygen", "dialysis", "imaging", "isolation")
_REGIONS = ("north", "south", "east", "west", "coast", "hills", "lakes", "valley")
#: Each lease type's length in days, and its price in days of the shortest.
_LEASE_TYPES = {"day": (1, 1.0), "week": (7, 4.4), "month": (30, 13.0)}
_WEEKDAYS = (1.25, 1.15, 1.1, 1.05, 1.0, 0.75, 0.6)
_HOURS = np.cumsum([0, 2, 1, 1, 1, 1, 2, 3, 5, 8, 9, 9, 8, 7, 7, 7, 7, 6, 6, 5, 5, 4, 3, 3, 2])

_SIDE_KM = 200.0
_TOWN_RADIUS_KM = 9.0
_KM_PER_DEGREE = 111.2
_COST_PER_KM = 2.0
_DAYS_BETWEEN_WAVES = 75
_BETWEEN_WAVES = 0.03
_ARRIVALS_AT_ONCE = 20_000

#: For a day, in the commonest service. Each graver one adds half of this.
_BED_PRICE = 60.0
_REFUSAL_COST = 600.0
_LEASES_TO_FILL_A_FACILITY = 4
#: The beds that exist, over those that the worst day is expected to need.
_SHARE_OF_PEAK = 0.9


@dataclass(frozen=True)
class Epidemic:
    """`arrivals` in all, over `days` days from `start`. Each region has `facilities` and `services`."""

    arrivals: int = 10_000
    days: int = 180
    regions: int = 1
    facilities: int = 10
    services: int = 3
    seed: int = 0
    start: date = DEFAULT_START
    #: Whether there are capacities, stays, advance bookings and cancellations.
    stays: bool = False

    def __post_init__(self) -> None:
        if min(self.days, self.regions, self.facilities, self.services) < 1 or self.arrivals < 0:
            raise UsageError("an epidemic needs at least one day, region, facility and service")
        if (
            self.facilities > limits.MAX_FACILITIES_PER_REGION
            or self.services > limits.MAX_SERVICES_PER_REGION
            or self.facilities * self.services * len(_LEASE_TYPES) > limits.MAX_PRICE_CELLS
            or (self.stays and self.facilities * self.services > limits.MAX_CALENDARS)
        ):
            raise UsageError(
                f"{self.facilities:,} facilities with {self.services:,} services are more than a region may "
                "hold; ask for fewer, in more regions"
            )
        if not (self.start.year > 1970 and self.days <= (date(2100, 1, 1) - self.start).days):
            raise UsageError("an epidemic must lie within the years 1971 to 2099; change its start or days")

    def catalog(self) -> Catalog:
        regions = {name: self._region(number) for number, name in enumerate(self._region_names)}
        return Catalog.model_validate({"regions": regions})

    def events(self) -> Iterator[dict[str, Any]]:
        """Exactly `arrivals` arrivals and any cancellations, in time order and ready for JSON."""
        return self._with_stays(self._patients()) if self.stays else self._patients()

    def _with_stays(self, arrivals: Iterator[dict[str, Any]]) -> Iterator[dict[str, Any]]:
        """A cancellation that would come after the last day is left out."""
        draw, end = Random(int(self._random(5).integers(2**63))), self.start + timedelta(self.days)
        to_cancel: list[tuple[str, str, str]] = []

        def cancellations_before(moment: str) -> Iterator[dict[str, Any]]:
            while to_cancel and to_cancel[0][0] < moment:
                due, client, region = heapq.heappop(to_cancel)
                yield cancellation(client, region, due)

        for arrival in arrivals:
            yield from cancellations_before(arrival["time"])
            stay, today = PatientStay.drawn(draw), date.fromisoformat(arrival["time"][:10])
            yield arrival | stay.fields(today)
            if stay.cancelled_after is not None:
                day = datetime.combine(today + timedelta(stay.cancelled_after), time.min)
                due = f"{(day + timedelta(seconds=draw.randrange(86_400))).isoformat()}Z"
                heapq.heappush(to_cancel, (max(due, arrival["time"]), arrival["id"], arrival["region"]))
        yield from cancellations_before(end.isoformat())

    def _patients(self) -> Iterator[dict[str, Any]]:
        """Made a few thousand at a time."""
        random = self._random(0)
        weights = np.array([self._cases(day).sum() * self._weekday(day) for day in range(self.days)])
        made = 0
        for day, count in enumerate(random.multinomial(self.arrivals, weights / weights.sum()).tolist()):
            parts = -(-count // _ARRIVALS_AT_ONCE)
            for part in range(parts):
                size = count * (part + 1) // parts - count * part // parts
                moments = np.sort(random.uniform(part / parts, (part + 1) / parts, size))
                yield from self._arrivals(random, day, moments, made)
                made += size

    def _arrivals(
        self, random: np.random.Generator, day: int, moments: NDArray[np.float64], made: int
    ) -> Iterator[dict[str, Any]]:
        """`moments` say how much of the day's demand came before each arrival."""
        size, cases = len(moments), self._cases(day)
        hours = np.interp(moments * _HOURS[-1], _HOURS, np.arange(25))
        seconds = np.minimum(hours * 3600, 86_399).astype("timedelta64[s]")
        times = np.datetime_as_string(np.datetime64(self.start + timedelta(day)) + seconds, timezone="UTC")
        places = random.choice(cases.size, size, p=cases.ravel() / cases.sum())
        regions, towns = np.divmod(places, cases.shape[1])
        homes = self._towns[regions, towns] + random.normal(0, _TOWN_RADIUS_KM, (size, 2))
        lats, lons = _degrees(regions, homes)
        bundles, shares = self._bundles
        asked = random.choice(len(bundles), size, p=shares)
        names = self._region_names
        columns = (column.tolist() for column in (regions, times, asked, lats, lons))
        for number, (region, moment, bundle, lat, lon) in enumerate(zip(*columns, strict=True), made + 1):
            yield {
                "type": "arrival",
                "id": f"p{number}",
                "region": names[region],
                "time": moment,
                "services": list(bundles[bundle]),
                "lat": lat,
                "lon": lon,
            }

    def _region(self, number: int) -> dict[str, Any]:
        random = self._random(1, number)
        sites = self._towns[number, : self.facilities] + random.normal(0, 3, (self.facilities, 2))
        lats, lons = _degrees(np.full(self.facilities, number), sites)
        day_prices = self._bed_lease_prices(number) if self.stays else self._day_prices()
        facilities: dict[str, Any] = {}
        for site in range(self.facilities):
            offers = {}
            for rank, service in enumerate(self._service_names):
                if site == 0 or rank == 0 or random.random() < 0.8:
                    price = day_prices[service] * random.uniform(0.8, 1.25)
                    offers[service] = {
                        "prices": {kind: _round(price * days) for kind, (_, days) in _LEASE_TYPES.items()},
                        "dormant_fee": _round(price * 0.04) if random.random() < 0.5 else 0.0,
                    }
            facilities[f"hospital-{site + 1}"] = {"lat": lats[site], "lon": lons[site], "services": offers}
        lease_types = {kind: length for kind, (length, _) in _LEASE_TYPES.items()}
        region = {"cost_per_km": _COST_PER_KM, "lease_types": lease_types, "facilities": facilities}
        if not self.stays:
            return region
        for service in self._service_names:
            of_service = [
                site["services"][service] for site in facilities.values() if service in site["services"]
            ]
            capacity = self._capacity(number, service)
            leases = round(_SHARE_OF_PEAK * self._peak_beds(number, service) / len(of_service) / capacity)
            for offer in of_service:
                offer |= {"capacity": capacity, "max_leases": min(max(leases, 1), limits.MAX_CAPACITY)}
        return region | {"stays": True, "refusal_cost": _REFUSAL_COST}

    def _bed_lease_prices(self, region: int) -> dict[str, float]:
        return {
            service: _BED_PRICE * (1 + rank / 2) * self._capacity(region, service)
            for rank, service in enumerate(self._service_names)
        }

    def _capacity(self, region: int, service: str) -> int:
        beds = self._peak_beds(region, service) / self.facilities / _LEASES_TO_FILL_A_FACILITY
        return min(max(round(beds), 2), limits.MAX_CAPACITY)

    def _peak_beds(self, region: int, service: str) -> float:
        return float(self._peak_patients[region] * self._share_needing[service])

    @cached_property
    def _peak_patients(self) -> NDArray[np.float64]:
        """How many each region is expected to hold on its worst day."""
        in_bed, peak, all_cases = np.zeros(self.regions), np.zeros(self.regions), 0.0
        for day in range(self.days):
            cases = self._cases(day).sum(axis=1) * self._weekday(day)
            in_bed = in_bed * (1 - 1 / MEAN_DAYS) + cases
            peak, all_cases = np.maximum(peak, in_bed), all_cases + cases.sum()
        return peak * self.arrivals / all_cases

    @cached_property
    def _share_needing(self) -> dict[str, float]:
        shares = dict.fromkeys(self._service_names, 0.0)
        for bundle, share in zip(*self._bundles, strict=True):
            for service in bundle:
                shares[service] += share
        return shares

    def _day_prices(self) -> dict[str, float]:
        """Prices at which an average day is best served by about a third of the facilities.

        With k open in a square of side s, a client travels about 0.38 s / sqrt(k). The k-th facility is just
        worth a daily rate of n * 0.19 s / k^1.5 km to n clients; a one-day lease costs half as much again.
        """
        clients = dict.fromkeys(self._service_names, 0.0)
        for bundle, share in zip(*self._bundles, strict=True):
            for service in bundle:
                clients[service] += share * self.arrivals / self.days / self.regions
        prices = {}
        for service, daily in clients.items():
            n = max(daily, 1.0)
            k = max(1.0, min(self.facilities, n) / 3)
            prices[service] = 1.5 * _COST_PER_KM * n * 0.19 * _SIDE_KM / k**1.5
        return prices

    def _cases(self, day: int) -> NDArray[np.float64]:
        """The day's share of demand, by region and town."""
        peaks, widths, heights = self._waves
        swell = (heights * np.exp(-0.5 * ((day - peaks) / widths) ** 2)).sum(axis=0)
        cases: NDArray[np.float64] = self._people * (_BETWEEN_WAVES + swell)
        return cases

    def _weekday(self, day: int) -> float:
        return _WEEKDAYS[(self.start.weekday() + day) % 7]

    @cached_property
    def _towns(self) -> NDArray[np.float64]:
        """Kilometres north and east of the region's corner. The first towns have a facility."""
        return self._random(2).uniform(0, _SIDE_KM, (self.regions, self.facilities * 3 // 2 + 3, 2))

    @cached_property
    def _people(self) -> NDArray[np.float64]:
        people = self._random(3).lognormal(0, 0.6, self._towns.shape[:2])
        shares: NDArray[np.float64] = people / people.sum(axis=1, keepdims=True)
        return shares

    @cached_property
    def _waves(self) -> tuple[NDArray[np.float64], ...]:
        """The peak day, width in days and height of each wave, by wave, region and town."""
        random = self._random(4)
        count = max(2, round(self.days / _DAYS_BETWEEN_WAVES))
        gap, shape = self.days / count, (count, self.regions, 1)
        origins = random.uniform(0, _SIDE_KM, (*shape, 2))
        away = np.linalg.norm(self._towns - origins, axis=-1) / _SIDE_KM
        peaks = gap * (np.arange(count).reshape(-1, 1, 1) + random.uniform(0.2, 0.4, shape) + 0.45 * away)
        widths = np.maximum(gap * random.uniform(0.09, 0.15, shape), 0.5)
        return peaks, widths, random.uniform(0.6, 1.4, shape) * np.exp(-away)

    @cached_property
    def _bundles(self) -> tuple[list[tuple[str, ...]], NDArray[np.float64]]:
        """What a patient may ask for, and how often: a service alone, or with up to two commoner ones."""
        names = self._service_names
        weights = {
            tuple(names[rank - more : rank + 1]): (0.5, 0.6, 0.25)[more] / (rank + 1) ** 1.5
            for rank in range(len(names))
            for more in range(min(rank, 2) + 1)
        }
        return list(weights), np.array(list(weights.values())) / sum(weights.values())

    @cached_property
    def _region_names(self) -> list[str]:
        return _named(_REGIONS, "region", self.regions)

    @cached_property
    def _service_names(self) -> list[str]:
        return _named(_SERVICES, "service", self.services)

    def _random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed % 2**64, *purpose])


def _named(names: tuple[str, ...], kind: str, count: int) -> list[str]:
    return [names[n] if n < len(names) else f"{kind}-{n + 1}" for n in range(count)]


def _degrees(regions: NDArray[Any], km: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Lays the regions side by side, four to a column."""
    south = 43.0 + 2.2 * (regions % 4)
    west = 3.2 * (regions // 4 % 50)
    lats = south + km[:, 0] / _KM_PER_DEGREE
    lons = west + km[:, 1] / (_KM_PER_DEGREE * np.cos(np.radians(south + 1)))
    return lats.round(5), lons.round(5)


def _round(price: float) -> float:
    """Three significant digits, as on a price list."""
    return float(round(price, 2 - math.floor(math.log10(price))))
