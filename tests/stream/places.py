"""Counts places from the published decisions and the catalog alone, with none of the engine's code."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from math import inf

import orjson

from leasestream.model.catalog import Catalog, Region

#: A facility and a service.
Offer = tuple[str, str]


def count_overbooked(catalog: Catalog, published: Iterable[bytes]) -> int:
    """The connections that were given a place which did not exist.

    On the open day, that is a place beyond those of the running leases. On a later day it is one beyond all
    that could be leased, and when that day closes, each client without a leased place counts.
    """
    regions = {name: _Places(region) for name, region in catalog.regions.items()}
    return sum(regions[it["region"]].overbooked_by(it) for it in map(orjson.loads, published))


class _Places:
    def __init__(self, region: Region) -> None:
        assert not region.held_leases, "held leases are not counted"
        self._offers = {
            (name, service): offer
            for name, facility in region.facilities.items()
            for service, offer in facility.services.items()
        }
        self._leases: dict[int, Counter[Offer]] = defaultdict(Counter)
        self._taken: dict[int, Counter[Offer]] = defaultdict(Counter)
        self._stays: dict[str, tuple[list[Offer], range]] = {}
        #: Places that have been counted as overbooked already.
        self._counted: dict[int, Counter[Offer]] = defaultdict(Counter)

    def overbooked_by(self, decision: dict) -> int:
        today = _day(decision["day"])
        match decision["type"]:
            case "lease":
                for day in _days(decision):
                    self._leases[day][decision["facility"], decision["service"]] += 1
            case "connection" if "start" in decision:
                return self._book(decision, today)
            case "booking_cancelled" if decision["days"]:
                offers, days = self._stays.pop(decision["client"], ([], ()))
                for day in days:
                    if day > today:
                        self._taken[day].subtract(offers)
            case "day_closed":
                return sum(
                    max(0, taken - self._counted[today][offer] - self._places(offer, today, today))
                    for offer, taken in self._taken[today].items()
                )
            case "booking_moved" | "turned_away" | "lease_ended":
                raise AssertionError(f"places that are lost are not counted: {decision}")
        return 0

    def _book(self, connection: dict, today: int) -> int:
        offers = [(it["facility"], service) for it in connection["assignments"] for service in it["services"]]
        days = _days(connection)
        self._stays[connection["client"]] = offers, days
        is_overbooked = False
        for day in days:
            self._taken[day].update(offers)
            beyond = [it for it in offers if self._taken[day][it] > self._places(it, day, today)]
            self._counted[day].update(beyond)
            is_overbooked |= bool(beyond)
        return is_overbooked

    def _places(self, offer: Offer, day: int, today: int) -> float:
        terms = self._offers[offer]
        leases = min(self._leases[day][offer] if day <= today else inf, terms.max_leases or inf)
        return leases and leases * (terms.capacity or inf)


def _day(text: str) -> int:
    return date.fromisoformat(text).toordinal()


def _days(decision: dict) -> range:
    return range(_day(decision["start"]), _day(decision["end"]) + 1)
