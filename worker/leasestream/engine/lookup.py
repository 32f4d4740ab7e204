"""What an arrival asks for, in the market's numbers, and why it may have to be rejected."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple

from leasestream.engine.bookings import Whereabouts
from leasestream.engine.days import iso
from leasestream.engine.surroundings import Surroundings
from leasestream.inventory.connection_costs import ConnectionCosts, Quote
from leasestream.inventory.market import Market
from leasestream.model.events import Arrival
from leasestream.model.names import Names

#: A client takes this many places of each service that it lists.
PLACES_A_CLIENT = 1
_MOST_REMEMBERED = 1024
_MOST_COMPARED = 1000

#: Coordinates as [lat, lon], or costs by facility.
Location = list[float] | Quote


class Refusal(NamedTuple):
    reason: str
    message: str


class Wanted(NamedTuple):
    """The services that a client asks for, each once and in the order asked, with the places of each."""

    services: list[int]
    sizes: list[int]
    #: The same sizes, under the catalog's spellings.
    by_name: dict[str, int]
    refusal: Refusal | None


class ServiceLookup(dict[tuple[str, ...], Wanted]):
    """Looks up an arrival's list of services, and remembers it, since most ask for the same few."""

    def __init__(self, market: Market) -> None:
        self._services = market.services

    def __missing__(self, spellings: tuple[str, ...]) -> Wanted:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        wanted = self[spellings] = self.find(dict.fromkeys(spellings, PLACES_A_CLIENT))
        return wanted

    def find(self, sizes: Mapping[str, int]) -> Wanted:
        """Looks up these spellings, each with its number of places."""
        found = {spelling: self._services.find(spelling) for spelling in sizes}
        known = {number: sizes[spelling] for spelling, number in found.items() if number is not None}
        unknown = next((spelling for spelling, number in found.items() if number is None), None)
        by_name = {self._services[number]: size for number, size in known.items()}
        return Wanted(
            [*known], [*known.values()], by_name, None if unknown is None else self._unknown(unknown)
        )

    def _unknown(self, spelling: str) -> Refusal:
        near = get_close_matches(spelling, self._services.names, n=1)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        return Refusal("unknown_service", f"no facility in this region offers {spelling!r}{hint}")


class Locator:
    """Finds a client, from wherever its arrival says that it is."""

    def __init__(self, market: Market) -> None:
        self._catalog = market.catalog
        self._locations = Names(market.catalog.places)
        self._has_rate = market.catalog.cost_per_km is not None
        self._surroundings = Surroundings(market.catalog)
        self.pricing = ConnectionCosts(market)

    def whereabouts(self, arrival: Arrival) -> Whereabouts | Refusal:
        if (costs := arrival.costs) is not None:
            return costs
        lat, lon, doubt = arrival.lat, arrival.lon, None
        if lat is not None and lon is not None and not (doubt := self._surroundings.doubt(lat, lon)):
            return [lat, lon]
        if arrival.place is not None:
            return arrival.place
        return Refusal("no_location", f"{doubt}; mend them, or give costs") if doubt else NO_LOCATION

    def locate(self, whereabouts: Whereabouts | Refusal | None) -> Location | Refusal:
        if whereabouts is None or isinstance(whereabouts, Refusal):
            return whereabouts or NO_LOCATION
        if isinstance(whereabouts, str):
            if (known := self._resolved(whereabouts)) is None:
                return self._unknown(whereabouts)
            whereabouts = known
        if isinstance(whereabouts, list):
            return whereabouts if self._has_rate else NO_COST_PER_KM
        return self.pricing.quote(whereabouts)

    def out_of_reach(self, service: str, location: Location | Refusal) -> Refusal:
        message = f"no facility in reach offers {service!r}"
        if isinstance(location, list):
            message += "; a facility needs lat and lon to be reached by coordinates"
            message += f", and must lie within {self._catalog.max_km:g} km" if self._catalog.max_km else ""
        elif isinstance(location, Quote) and location.stranger:
            message += f"; costs names {location.stranger!r}, which is not in the catalog"
        return Refusal("out_of_reach", message)

    def _resolved(self, spelling: str) -> list[float] | dict[str, float] | None:
        if (name := self._locations.match(spelling)) is None:
            return None
        place = self._catalog.places[name]
        return [place.lat or 0.0, place.lon or 0.0] if place.costs is None else place.costs

    def _unknown(self, spelling: str) -> Refusal:
        if not self._locations:
            return Refusal(
                "no_location", f"the region lists no places; add {spelling!r}, or give lat and lon, or costs"
            )
        near = get_close_matches(spelling, self._locations.names[:_MOST_COMPARED], n=1)
        hint = f"did you mean {near[0]!r}?" if near else "add it to the catalog's places"
        return Refusal("no_location", f"the region has no place {spelling!r}; {hint}")


NO_LOCATION = Refusal("no_location", "the arrival says nothing of where it is; give lat and lon, or costs")
NO_COST_PER_KM = Refusal(
    "no_location", "the region has no cost_per_km to price coordinates with; add one, or give costs"
)
CANCELLED = Refusal("cancelled", "its cancellation came first")


def stay_over(last: int, open_day: int) -> Refusal:
    ended = f"on {iso(last)}, " if last > 0 else ""
    return Refusal(
        "stay_over", f"the stay ended {ended}before the open day, {iso(open_day)}; check start and days"
    )
