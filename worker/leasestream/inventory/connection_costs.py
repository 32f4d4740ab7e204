"""What it costs clients to connect to each facility."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from leasestream.inventory.market import Floats, Market
from leasestream.kernels import LeanKernel, helper

EARTH_RADIUS_KM = 6371.0088
NO_POINT = [math.nan, math.nan]


class Quote(NamedTuple):
    """The costs that a client brought, by facility, and the first of its names that is no facility's."""

    costs: list[float]
    stranger: str | None


class ConnectionCosts:
    """Prices a client's way to each facility. Out of reach is infinite."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._per_km = market.catalog.cost_per_km or 0.0
        self._max_km = market.catalog.max_km or math.inf
        self._sites = np.full((3, len(market.coordinates)), np.nan)
        for f, (lat, lon) in enumerate(market.coordinates):
            if lat is not None and lon is not None:
                self._sites[:, f] = _on_unit_sphere(lat, lon)

    def from_points(self, lats_and_lons: list[float]) -> Floats:
        """A batch's costs and its charges, for pairs of coordinates in a row. NO_POINT reaches nothing."""
        costs = np.empty((2, len(lats_and_lons) // 2, self._sites.shape[1]))
        _measure.run(np.array(lats_and_lons, np.float64), self._sites, self._per_km, self._max_km, costs)
        return costs

    def quote(self, costs: Mapping[str, float]) -> Quote:
        facilities = self._market.facilities
        row, stranger = [math.inf] * len(facilities), None
        for name, cost in costs.items():
            f = facilities.find(name)
            if f is None:
                stranger = stranger or name
            elif cost < row[f]:
                row[f] = cost
        return Quote(row, stranger)


@helper
def _on_unit_sphere(lat: float, lon: float) -> tuple[float, float, float]:
    north, east = lat * (math.pi / 180), lon * (math.pi / 180)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


@LeanKernel
def _measure(points: Floats, sites: Floats, per_km: float, max_km: float, out: Floats) -> None:
    costs, charges = out[0], out[1]
    for n in range(len(costs)):
        x, y, z = _on_unit_sphere(points[2 * n], points[2 * n + 1])
        for f in range(sites.shape[1]):
            dx, dy, dz = x - sites[0, f], y - sites[1, f], z - sites[2, f]
            if math.isnan(dx):
                costs[n, f] = charges[n, f] = math.inf
                continue
            half_chord = min(1.0, math.sqrt(dx * dx + dy * dy + dz * dz) / 2)
            km = 2 * EARTH_RADIUS_KM * math.asin(half_chord)
            cost = km * per_km if km <= max_km else math.inf
            costs[n, f] = cost
            charges[n, f] = np.rint(cost * 1e4) / 1e4
