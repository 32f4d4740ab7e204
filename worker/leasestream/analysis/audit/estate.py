"""What a region has on offer and under lease, worked out plainly from its catalog and its decisions."""

import math
from datetime import date

from leasestream.model.catalog import Facility, Region
from leasestream.model.events import Arrival
from leasestream.model.names import Names

#: A facility and a service.
OfferName = tuple[str, str]

_EARTH_RADIUS_KM = 6371.0088


class Estate:
    def __init__(self, catalog: Region, today: date) -> None:
        self._leased_until: dict[OfferName, date] = {}
        self._sites: dict[str, Facility] = {}
        self.adopt(catalog, today)

    def adopt(self, catalog: Region, today: date) -> None:
        """Takes a new catalog. A facility that it drops stays in use while a lease bought there runs."""
        self.catalog = catalog
        self.offers = {
            (facility, service): offer
            for facility, site in catalog.facilities.items()
            for service, offer in site.services.items()
        }
        self.fees = {name: offer.dormant_fee for name, offer in self.offers.items() if offer.dormant_fee}
        running = [name for name, end in self._leased_until.items() if end >= today]
        self._sites = {facility: self._sites[facility] for facility, _ in running} | catalog.facilities
        self._facilities = Names(self._sites)
        self._services = Names({service for _, service in (*self.offers, *running)})
        self._held: dict[OfferName, list[tuple[date, date]]] = {}
        for held in catalog.held_leases:
            self._held.setdefault((held.facility, held.service), []).append(
                (held.start or date.min, held.end)
            )

    def lease(self, offer: OfferName, end: date) -> None:
        self._leased_until[offer] = max(end, self._leased_until.get(offer, end))

    def is_leased(self, offer: OfferName, day: date) -> bool:
        if self._leased_until.get(offer, date.min) >= day:
            return True
        return any(start <= day <= end for start, end in self._held.get(offer, ()))

    def services_of(self, arrival: Arrival) -> set[str]:
        return {self._services.match(spelling) or spelling for spelling in arrival.services}

    def connection_costs(self, arrival: Arrival, facilities: list[str]) -> dict[str, float]:
        """The cost of each of the facilities that is in the client's reach."""
        if arrival.costs is not None:
            dearest_first = sorted(arrival.costs.items(), key=lambda stated: -stated[1])
            stated = {self._facilities.match(spelling): cost for spelling, cost in dearest_first}
            return {facility: stated[facility] for facility in facilities if facility in stated}
        costs, per_km = {}, self.catalog.cost_per_km
        if arrival.lat is not None and arrival.lon is not None and per_km is not None:
            for facility in facilities:
                site = self._sites[facility]
                if site.lat is not None and site.lon is not None:
                    costs[facility] = round(_km(arrival.lat, arrival.lon, site.lat, site.lon) * per_km, 4)
        return costs

    def can_serve(self, arrival: Arrival, day: date) -> bool:
        reach = self.connection_costs(arrival, list(self._sites))
        return all(
            any((site, service) in self.offers or self.is_leased((site, service), day) for site in reach)
            for service in self.services_of(arrival)
        )


def _km(*degrees: float) -> float:
    lat, lon, other_lat, other_lon = map(math.radians, degrees)
    across = math.cos(lat) * math.cos(other_lat) * math.sin((other_lon - lon) / 2) ** 2
    haversine = math.sin((other_lat - lat) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1.0)))
