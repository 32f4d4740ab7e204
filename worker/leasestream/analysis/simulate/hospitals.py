"""The catalog for an outbreak.

Prices follow the demand, so that at any size a quiet facility is not worth leasing and a busy one is worth a
long lease. With `stays` a lease is a number of beds, and a region has slightly fewer than its worst day is
expected to need.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leasestream.analysis.simulate.outbreak import SIDE_KM, Outbreak, degrees
from leasestream.analysis.simulate.stays import MEAN_DAYS
from leasestream.model import limits

#: Each lease type's length in days, and its price in days of the shortest.
LEASE_TYPES = {"day": (1, 1.0), "week": (7, 4.4), "month": (30, 13.0)}
_COST_PER_KM = 2.0

#: Of the prices of beds.
CURRENCY = "EUR"
#: For a day, in the commonest service. Each graver one adds half of this.
_BED_PRICE = 60.0
_REFUSAL_COST = 600.0
_LEASES_TO_FILL_A_FACILITY = 4
#: The beds that exist, over those that the worst day is expected to need.
_SHARE_OF_PEAK = 0.9


class Hospitals:
    def __init__(self, outbreak: Outbreak) -> None:
        self._outbreak = outbreak

    def region(self, number: int) -> dict[str, Any]:
        facilities = self._facilities(number)
        lease_types = {kind: length for kind, (length, _) in LEASE_TYPES.items()}
        region = {"cost_per_km": _COST_PER_KM, "lease_types": lease_types, "facilities": facilities}
        if not self._outbreak.stays:
            return region
        for service in self._outbreak.service_names:
            offers = [it["services"][service] for it in facilities.values() if service in it["services"]]
            capacity = self._capacity(number, service)
            leases = round(_SHARE_OF_PEAK * self._peak_beds(number, service) / len(offers) / capacity)
            for offer in offers:
                offer |= {"capacity": capacity, "max_leases": min(max(leases, 1), limits.MAX_CAPACITY)}
        return region | {"stays": True, "refusal_cost": _REFUSAL_COST, "currency": CURRENCY}

    def _facilities(self, region: int) -> dict[str, Any]:
        outbreak, count = self._outbreak, self._outbreak.facilities
        random = outbreak.random(1, region)
        sites = outbreak.towns[region, :count] + random.normal(0, 3, (count, 2))
        lats, lons = degrees(np.full(count, region), sites)
        day_prices = self._bed_lease_prices(region) if outbreak.stays else self._day_prices()
        facilities = {}
        for site in range(count):
            offers = {}
            for rank, service in enumerate(outbreak.service_names):
                if site == 0 or rank == 0 or random.random() < 0.8:
                    price = day_prices[service] * random.uniform(0.8, 1.25)
                    offers[service] = {
                        "prices": {kind: _round(price * days) for kind, (_, days) in LEASE_TYPES.items()},
                        "dormant_fee": _round(price * 0.04) if random.random() < 0.5 else 0.0,
                    }
            facilities[f"hospital-{site + 1}"] = {"lat": lats[site], "lon": lons[site], "services": offers}
        return facilities

    def _bed_lease_prices(self, region: int) -> dict[str, float]:
        return {
            service: _BED_PRICE * (1 + rank / 2) * self._capacity(region, service)
            for rank, service in enumerate(self._outbreak.service_names)
        }

    def _capacity(self, region: int, service: str) -> int:
        beds = self._peak_beds(region, service) / self._outbreak.facilities / _LEASES_TO_FILL_A_FACILITY
        return min(max(round(beds), 2), limits.MAX_CAPACITY)

    def _peak_beds(self, region: int, service: str) -> float:
        return float(self._peak_patients[region] * self._share_needing[service])

    @cached_property
    def _peak_patients(self) -> NDArray[np.float64]:
        """How many each region is expected to hold on its worst day."""
        in_bed, peak, all_cases = np.zeros(self._outbreak.regions), np.zeros(self._outbreak.regions), 0.0
        for day in range(self._outbreak.days):
            cases = self._outbreak.cases(day).sum(axis=1) * self._outbreak.weekday(day)
            in_bed = in_bed * (1 - 1 / MEAN_DAYS) + cases
            peak, all_cases = np.maximum(peak, in_bed), all_cases + cases.sum()
        return peak * self._outbreak.arrivals / all_cases

    @cached_property
    def _share_needing(self) -> dict[str, float]:
        shares = dict.fromkeys(self._outbreak.service_names, 0.0)
        for bundle, share in zip(*self._outbreak.bundles, strict=True):
            for service in bundle:
                shares[service] += share
        return shares

    def _day_prices(self) -> dict[str, float]:
        """Prices at which an average day is best served by about a third of the facilities.

        With k open in a square of side s, a client travels about 0.38 s / sqrt(k). The k-th facility is just
        worth a daily rate of n * 0.19 s / k^1.5 km to n clients; a one-day lease costs half as much again.
        """
        outbreak, prices = self._outbreak, {}
        for service, share in self._share_needing.items():
            n = max(share * outbreak.arrivals / outbreak.days / outbreak.regions, 1.0)
            k = max(1.0, min(outbreak.facilities, n) / 3)
            prices[service] = 1.5 * _COST_PER_KM * n * 0.19 * SIDE_KM / k**1.5
        return prices


def _round(price: float) -> float:
    """Rounds to three significant digits, as on a price list."""
    return float(round(price, 2 - math.floor(math.log10(price))))
