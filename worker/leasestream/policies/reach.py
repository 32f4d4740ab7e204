"""What it costs one client to connect to each facility."""

import math
from collections.abc import Mapping

import numpy as np

from leasestream.policies.kernels import Kernel, helper
from leasestream.policies.market import Flags, Floats, Ints, Market

EARTH_RADIUS_KM = 6371.0088
#: Rows of `Reach.costs`. Policies choose by the unrounded cost, so that the unit of money cannot sway them.
EXACT, CHARGED = 0, 1


class Reach:
    """Fills `costs[row, facility]` for one client at a time. Out of reach is infinite.

    Both ways of filling it return the position in `need` of the first service that the client cannot get
    anywhere, or -1.
    """

    def __init__(self, market: Market) -> None:
        self._market = market
        self._per_km = market.catalog.cost_per_km or 0.0
        self._sites = np.full((len(market.places), 3), np.nan)
        for f, (lat, lon) in enumerate(market.places):
            if lat is not None and lon is not None:
                self._sites[f] = _on_unit_sphere(lat, lon)
        self.costs: Floats = np.empty((2, len(market.places)))
        #: The names in the latest `costs` that are no facility's.
        self.strangers: list[str] = []

    def from_place(self, lat: float, lon: float, need: Ints, covered: Ints, day: int) -> int:
        offered = self._market.offered
        return _measure.run(lat, lon, self._sites, self._per_km, self.costs, need, offered, covered, day)

    def from_costs(self, costs: Mapping[str, float], need: Ints, covered: Ints, day: int) -> int:
        facilities = self._market.facilities
        row = [math.inf] * len(facilities)
        self.strangers = []
        for name, cost in costs.items():
            f = facilities.find(name)
            if f is None:
                self.strangers.append(name)
            elif cost < row[f]:
                row[f] = cost
        self.costs[:] = row
        return _check.run(self.costs, need, self._market.offered, covered, day)


@helper
def _on_unit_sphere(lat: float, lon: float) -> tuple[float, float, float]:
    north, east = lat * (math.pi / 180), lon * (math.pi / 180)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


@helper
def _first_unservable(costs: Floats, need: Ints, offered: Flags, covered: Ints, day: int) -> int:
    for i in range(len(need)):
        for f in range(costs.shape[1]):
            if costs[EXACT, f] < math.inf and (offered[need[i], f] or covered[need[i], f] >= day):
                break
        else:
            return i
    return -1


_check = Kernel(_first_unservable)


@Kernel
def _measure(
    lat: float,
    lon: float,
    sites: Floats,
    per_km: float,
    costs: Floats,
    need: Ints,
    offered: Flags,
    covered: Ints,
    day: int,
) -> int:
    x, y, z = _on_unit_sphere(lat, lon)
    for f in range(len(sites)):
        dx, dy, dz = x - sites[f, 0], y - sites[f, 1], z - sites[f, 2]
        if math.isnan(dx):
            costs[EXACT, f] = costs[CHARGED, f] = math.inf
            continue
        half_chord = min(1.0, math.sqrt(dx * dx + dy * dy + dz * dz) / 2)
        cost = 2 * EARTH_RADIUS_KM * math.asin(half_chord) * per_km
        costs[EXACT, f] = cost
        costs[CHARGED, f] = np.rint(cost * 1e4) / 1e4
    return _first_unservable(costs, need, offered, covered, day)
