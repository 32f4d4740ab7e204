"""What it costs one client to connect to each facility."""

import math
from collections.abc import Mapping

import numpy as np

from leasestream.policies.base import Client
from leasestream.policies.calendar import Calendar, first_without_room
from leasestream.policies.kernels import Kernel, helper
from leasestream.policies.market import Counts, Floats, Ints, Market

EARTH_RADIUS_KM = 6371.0088
#: Rows of `Client.costs`. Policies choose by the unrounded cost, so that the unit of money cannot sway them.
EXACT, CHARGED = 0, 1


class Reach:
    """Fills `client.costs[row, facility]` for one client at a time. Out of reach is infinite.

    Both ways of filling it return the position in the client's `need` of the first service that no facility
    in reach has room for, or -1.
    """

    def __init__(self, market: Market) -> None:
        self._market = market
        self._per_km = market.catalog.cost_per_km or 0.0
        self._max_km = market.catalog.max_km or math.inf
        self._sites = np.full((len(market.coordinates), 3), np.nan)
        for f, (lat, lon) in enumerate(market.coordinates):
            if lat is not None and lon is not None:
                self._sites[f] = _on_unit_sphere(lat, lon)
        #: The names in the latest `costs` that are no facility's.
        self.strangers: list[str] = []

    def from_coordinates(self, lat: float, lon: float, client: Client, places: Counts) -> int:
        sites, per_km, max_km = self._sites, self._per_km, self._max_km
        return _measure.run(
            lat, lon, sites, per_km, max_km, client.costs, client.need, client.lead, client.days, places
        )

    def from_costs(self, costs: Mapping[str, float], client: Client, places: Counts) -> int:
        facilities = self._market.facilities
        row = [math.inf] * len(facilities)
        self.strangers = []
        for name, cost in costs.items():
            f = facilities.find(name)
            if f is None:
                self.strangers.append(name)
            elif cost < row[f]:
                row[f] = cost
        client.costs[:] = row
        return _check.run(places, client.need, client.costs[EXACT], client.lead, client.days)


def has_room_for(client: Client, calendar: Calendar) -> bool:
    return _check.run(calendar.places, client.need, client.costs[EXACT], client.lead, client.days) < 0


@helper
def _on_unit_sphere(lat: float, lon: float) -> tuple[float, float, float]:
    north, east = lat * (math.pi / 180), lon * (math.pi / 180)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


_check = Kernel(first_without_room)


@Kernel
def _measure(
    lat: float,
    lon: float,
    sites: Floats,
    per_km: float,
    max_km: float,
    costs: Floats,
    need: Ints,
    lead: int,
    days: int,
    places: Counts,
) -> int:
    x, y, z = _on_unit_sphere(lat, lon)
    for f in range(len(sites)):
        dx, dy, dz = x - sites[f, 0], y - sites[f, 1], z - sites[f, 2]
        if math.isnan(dx):
            costs[EXACT, f] = costs[CHARGED, f] = math.inf
            continue
        half_chord = min(1.0, math.sqrt(dx * dx + dy * dy + dz * dz) / 2)
        km = 2 * EARTH_RADIUS_KM * math.asin(half_chord)
        cost = km * per_km if km <= max_km else math.inf
        costs[EXACT, f] = cost
        costs[CHARGED, f] = np.rint(cost * 1e4) / 1e4
    return first_without_room(places, need, costs[EXACT], lead, days)
