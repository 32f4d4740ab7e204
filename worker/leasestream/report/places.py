"""Places taken, leased and allowed at each offer, day by day, as the pages and `status` show them.

Only the catalog in force is stored. So the hard limit of a past day is today's, and on a past day a lease
counts with the capacity that it had when it last ran.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from leasestream.engine.state.summary import RegionSummary
from leasestream.model.catalog import Offer
from leasestream.model.decisions import Record

#: A number of places for each day. Infinity is any number.
Daily = NDArray[np.float64]


@dataclass(frozen=True)
class OfferPlaces:
    facility: str
    service: str
    taken: Daily
    leased: Daily
    limit: Daily
    #: One for each place on each day after the summary's last.
    booked_ahead: int


def counts_places(summary: RegionSummary) -> bool:
    return summary.catalog.counts_places or bool(summary.taken)


def places_by_offer(summary: RegionSummary, first: date, last: date) -> Iterator[OfferPlaces]:
    """Yields the places from `first` to `last` of each offer that is listed or has been used."""
    today, days = date.fromisoformat(summary.days[-1]["day"]), _Days(first, last)
    listed = {
        (name, service): offer
        for name, facility in summary.catalog.facilities.items()
        for service, offer in facility.services.items()
    }
    leases: dict[tuple[str, str], list[Record]] = {}
    for lease in summary.leases:
        leases.setdefault((lease["facility"], lease["service"]), []).append(lease)
    for names in dict.fromkeys([*listed, *leases, *summary.taken]):
        offer, own, booked = listed.get(names), leases.get(names, []), summary.taken.get(names, {})
        taken = days.filled(0)
        for day, clients in booked.items():
            taken[days.between(day, day)] = clients
        leased = _leased(offer, own, days, summary.open_day)
        limit = _limit(offer, own, days) if offer else leased
        ahead = sum(clients for day, clients in booked.items() if day > today)
        yield OfferPlaces(*names, taken, leased, limit, ahead)


@dataclass(frozen=True)
class _Days:
    first: date
    last: date

    def filled(self, places: float) -> Daily:
        return np.full((self.last - self.first).days + 1, places, np.float64)

    def between(self, first: date, last: date) -> slice:
        return slice(max((first - self.first).days, 0), max((last - self.first).days + 1, 0))


def _leased(offer: Offer | None, leases: list[Record], days: _Days, open_day: date) -> Daily:
    """The places leased each day. A new capacity applies at once, though leases record it at the close."""
    leased = days.filled(0)
    for lease in leases:
        start, end = date.fromisoformat(lease["start"]), date.fromisoformat(lease["end"])
        then = lease.get("capacity")
        now = offer.capacity if offer else then
        leased[days.between(start, min(end, open_day - timedelta(1)))] += then or math.inf
        leased[days.between(max(start, open_day), end)] += now or math.inf
    return leased


def _limit(offer: Offer, leases: list[Record], days: _Days) -> Daily:
    """The hard limit on each day, which is lower while a supplier who ended a lease sells no other."""
    most_leases = days.filled(offer.max_leases or math.inf)
    for lease in leases:
        if (ended := lease.get("ended")) and ended["ceiling"] is not None:
            first_lost = date.fromisoformat(lease["end"]) + timedelta(1)
            capped = most_leases[days.between(first_lost, date.fromisoformat(ended["planned_end"]))]
            np.minimum(capped, ended["ceiling"], out=capped)
    return most_leases * offer.capacity if offer.capacity else np.where(most_leases > 0, math.inf, 0)
