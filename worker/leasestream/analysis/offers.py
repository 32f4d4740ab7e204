"""What one version of a region's catalog offers, and what it costs a client to get there."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

from leasestream.model.catalog import Facility, Offer, Region
from leasestream.model.events import Arrival
from leasestream.model.names import Names, respellings

#: A facility and a service.
OfferName = tuple[str, str]

_EARTH_RADIUS_KM = 6371.0088


class Location(NamedTuple):
    """Where a client is: coordinates, or else the stated cost of reaching each facility."""

    lat: float | None = None
    lon: float | None = None
    costs: tuple[tuple[str, float], ...] | None = None


class Respelling(NamedTuple):
    """The new spelling of each facility and each service that has one."""

    facilities: dict[str, str]
    services: dict[str, str]

    def facility(self, name: str) -> str:
        return self.facilities.get(name, name)

    def service(self, name: str) -> str:
        return self.services.get(name, name)

    def offer(self, name: OfferName) -> OfferName:
        return self.facility(name[0]), self.service(name[1])

    def undo(self, catalog: Region) -> Region:
        """The catalog in the old spellings."""
        back = Respelling(*({new: old for old, new in names.items()} for names in self))
        facilities = {
            back.facility(name): site.model_copy(
                update={"services": {back.service(it): offer for it, offer in site.services.items()}}
            )
            for name, site in catalog.facilities.items()
        }
        held = [
            it.model_copy(
                update={"facility": back.facility(it.facility), "service": back.service(it.service)}
            )
            for it in catalog.held_leases
        ]
        return catalog.model_copy(update={"facilities": facilities, "held_leases": held})


class CatalogOffers:
    """One catalog version's offers, with those `left_over` from `before` on which a lease may still run."""

    def __init__(
        self, catalog: Region, before: Self | None = None, left_over: Iterable[OfferName] = ()
    ) -> None:
        self.catalog = catalog
        self.listed = {
            (facility, service): offer
            for facility, site in catalog.facilities.items()
            for service, offer in site.services.items()
        }
        self.fees = {name: offer.dormant_fee for name, offer in self.listed.items() if offer.dormant_fee}
        #: With the withdrawn ones that are left over, as they were last listed.
        self.known: dict[OfferName, Offer] = {name: before.known[name] for name in left_over if before}
        self.sites: dict[str, Facility] = {name: before.sites[name] for name, _ in self.known if before}
        self.known |= self.listed
        self.sites |= catalog.facilities
        self.counts_places = catalog.stays or any(offer.capacity for offer in self.known.values())
        self._facilities, self._named_locations = Names(self.sites), Names(catalog.places)
        self.services = Names({service for _, service in self.known})
        self._held: dict[OfferName, list[range]] = {}
        for held in catalog.held_leases:
            days = range(held.start.toordinal() if held.start else 0, held.end.toordinal() + 1)
            self._held.setdefault((held.facility, held.service), []).append(days)

    def respelling(self, catalog: Region) -> "Respelling":
        """Maps this version's spellings to those of the next."""
        services = (service for site in catalog.facilities.values() for service in site.services)
        return Respelling(
            respellings(self.sites, catalog.facilities), respellings(self.services.names, services)
        )

    def held_days(self, offer: OfferName) -> list[range]:
        return self._held.get(offer, [])

    def held(self, offer: OfferName, day: int) -> int:
        return sum(day in days for days in self._held.get(offer, ()))

    def capacity(self, offer: OfferName) -> float:
        return (self.known[offer].capacity if offer in self.known else None) or math.inf

    def max_leases(self, offer: OfferName) -> float:
        return (self.listed[offer].max_leases if offer in self.listed else None) or math.inf

    def places(self, offer: OfferName, leases: float) -> float:
        return leases * self.capacity(offer) if leases else 0

    def shortest(self, offer: OfferName) -> int:
        return min(self.catalog.lease_types[kind] for kind in self.listed[offer].prices)

    def leasable(self, offer: OfferName, day: int, ceilings: Iterable[tuple[range, int]] = ()) -> float:
        """How many leases can run that day. None may be bought that would run into a day with no slot."""
        if offer not in self.listed:
            return 0
        if not ceilings and offer not in self._held:
            return self.max_leases(offer)
        slots = self.slots(offer, range(day, day + self.shortest(offer)), ceilings)
        return self.held(offer, day) + max(0, slots)

    def slots(
        self,
        offer: OfferName,
        days: range,
        ceilings: Iterable[tuple[range, int]],
        bought: Callable[[int], int] = lambda _: 0,
    ) -> float:
        """How many more leases fit on all those days. Slots get fewer only where a span below begins."""
        spans = [days, *self.held_days(offer), *(span for span, _ in ceilings)]
        return min(
            min([self.max_leases(offer), *(most for span, most in ceilings if day in span)])
            - self.held(offer, day)
            - bought(day)
            for day in (span.start for span in spans if span.start in days)
        )

    def services_of(self, spellings: Iterable[str]) -> list[str]:
        return sorted({self.services.match(spelling) or spelling for spelling in spellings})

    def location(self, arrival: Arrival) -> Location | None:
        """Where the arrival comes from, or None if it says nothing that this catalog can price."""
        lat, lon, costs = arrival.lat, arrival.lon, arrival.costs
        if costs is None and (lat is None or lon is None):
            if arrival.place is None or (name := self._named_locations.match(arrival.place)) is None:
                return None
            named = self.catalog.places[name]
            lat, lon, costs = named.lat, named.lon, named.costs
        if costs is not None:
            return Location(costs=tuple(costs.items()))
        return None if self.catalog.cost_per_km is None else Location(lat, lon)

    def connection_costs(
        self, client: Location | None, facilities: Iterable[str] | None = None
    ) -> dict[str, float]:
        """The cost of each facility that is in the client's reach. By default, all are looked at."""
        sites = self.sites if facilities is None else [name for name in facilities if name in self.sites]
        lat, lon, stated = client or Location()
        if stated is not None:
            dearest_first = sorted(stated, key=lambda pair: -pair[1])
            matched = {self._facilities.match(spelling): cost for spelling, cost in dearest_first}
            return {facility: matched[facility] for facility in sites if facility in matched}
        costs = {}
        for facility in sites:
            site = self.sites[facility]
            if lat is not None and lon is not None and site.lat is not None and site.lon is not None:
                km = _km(lat, lon, site.lat, site.lon)
                if km <= (self.catalog.max_km or math.inf):
                    costs[facility] = round(km * (self.catalog.cost_per_km or 0), 4)
        return costs


def _km(*degrees: float) -> float:
    lat, lon, other_lat, other_lon = map(math.radians, degrees)
    across = math.cos(lat) * math.cos(other_lat) * math.sin((other_lon - lon) / 2) ** 2
    haversine = math.sin((other_lat - lat) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1.0)))
