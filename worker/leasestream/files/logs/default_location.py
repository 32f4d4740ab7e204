"""`--place`: where the clients are whose rows do not say."""

from typing import Any

from leasestream.engine.surroundings import Surroundings, is_placeholder
from leasestream.files.logs.options import ANYWHERE
from leasestream.files.values.coordinates import read_coordinates
from leasestream.files.wording import quoted, suggestion
from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import EventError, UsageError
from leasestream.model.events import Arrival
from leasestream.model.names import Names, fold


class DefaultLocation:
    """Where to put clients with no location: coordinates, a named location, a facility or `anywhere`.

    Raises UsageError for anything else. Without a catalog a name is passed on, for the worker to find.
    """

    def __init__(self, written: str, catalog: Catalog | None) -> None:
        self._regions = Names(catalog.regions if catalog else ())
        self._elsewhere = coordinates_in(written) or {"place": written}
        regions = catalog.regions if catalog else {}
        self._by_region = {name: found for name, it in regions.items() if (found := _in_region(written, it))}
        self._surroundings = {
            name: Surroundings(region)
            for name, region in regions.items()
            if any(facility.lat is not None for facility in region.facilities.values())
        }
        if catalog and "place" in self._elsewhere and not self._by_region:
            known = [name for region in regions.values() for name in (*region.places, *region.facilities)]
            hint = suggestion(written, [*known, ANYWHERE]) or f"; give one, or LAT,LON, or {ANYWHERE}"
            raise UsageError(f"--place {quoted(written)} is no place or facility of the catalog{hint}")

    def give_to(self, arrival: Arrival) -> None:
        """Gives the default to an arrival with no location, or only a placeholder such as 0, 0."""
        if arrival.costs is None and arrival.place is None and self._lacks_coordinates(arrival):
            arrival.lat = arrival.lon = None
            whereabouts = self._by_region.get(self._regions.match(arrival.region) or "", self._elsewhere)
            for field, value in whereabouts.items():
                setattr(arrival, field, value)

    def _lacks_coordinates(self, arrival: Arrival) -> bool:
        """Whether it has no coordinates. A pair that looks swapped counts, so that it is reported."""
        if arrival.lat is None or arrival.lon is None:
            return True
        if not is_placeholder(arrival.lat, arrival.lon):
            return False
        surroundings = self._surroundings.get(self._regions.match(arrival.region) or "")
        return surroundings is None or surroundings.doubt(arrival.lat, arrival.lon) is not None


def coordinates_in(written: str) -> dict[str, Any]:
    try:
        return read_coordinates({"lat_lon": written}, needed=True)
    except EventError:
        return {}


def _in_region(written: str, region: Region) -> dict[str, Any]:
    if name := Names(region.places).match(written):
        return {"place": name}
    if name := Names(region.facilities).match(written):
        facility = region.facilities[name]
        has_distances = facility.lat is not None and region.cost_per_km is not None
        return {"lat": facility.lat, "lon": facility.lon} if has_distances else {"costs": {name: 0.0}}
    return {"costs": dict.fromkeys(region.facilities, 0.0)} if fold(written) == ANYWHERE else {}
