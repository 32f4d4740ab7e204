"""Which coordinates are believed. Systems write 0, 0 for a place that they do not know."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

from leasestream.model.catalog import Facility, Region

#: The nearest land is further than this from 0, 0.
NEAR_KM = 500
_FAR_KM, _CLOSE_KM = 2000, 100
_KM_PER_DEGREE = 111.2


def is_placeholder(lat: float, lon: float) -> bool:
    return (lat, lon) in ((0, 0), (-1, -1))


class Box(NamedTuple):
    south: float
    north: float
    west: float
    east: float

    @classmethod
    def around(cls, facilities: Iterable[Facility], km: float) -> Self:
        """A box that holds every point within `km` of a facility, or the globe if none has coordinates."""
        points = [(it.lat, it.lon) for it in facilities if it.lat is not None and it.lon is not None]
        if not points:
            return cls(-90, 90, -180, 180)
        lats, lons = zip(*points, strict=True)
        margin = km / _KM_PER_DEGREE
        south, north = min(lats) - margin, max(lats) + margin
        sideways = margin / math.cos(math.radians(min(max(-south, north), 89.9)))
        return cls(south, north, min(lons) - sideways, max(lons) + sideways)

    def holds(self, lat: float, lon: float) -> bool:
        south, north, west, east = self
        return south <= lat <= north and (west <= lon <= east or (lon - west) % 360 <= east - west)


class Surroundings:
    """The area around one region's facilities. Coordinates within `near` are always believed."""

    def __init__(self, region: Region) -> None:
        facilities = region.facilities.values()
        self.near, self._far, self._close = (
            Box.around(facilities, km) for km in (NEAR_KM, _FAR_KM, _CLOSE_KM)
        )

    def doubt(self, lat: float, lon: float) -> str | None:
        """Why the coordinates count as not given, if they do."""
        if self.near.holds(lat, lon):
            return None
        if is_placeholder(lat, lon):
            return f"{lat:g}, {lon:g} is a placeholder, far from every facility"
        if not self._far.holds(lat, lon) and self._close.holds(lon, lat):
            return f"{lat:g}, {lon:g} is far from every facility, and lat and lon look swapped"
        return None
