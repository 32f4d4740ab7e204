"""Which clients some run could find full. Hindsight may turn those away, and must serve the others.

A run turns a client away only if, for one of its services, every facility in reach is full on some day of
its stay. The bookings that stand at that moment must then be enough to fill each of those facilities, and
enough to fill them all, since one booking takes a place at only one. Once places have been lost, a moved stay
may be anywhere, so until all stays of that time are over it is enough that every facility has a limit.
"""

from collections import defaultdict

import numpy as np

from leasestream.analysis.offers import CatalogOffers, OfferName
from leasestream.analysis.optimum.bookings.limits import OfferLimits, sure_room
from leasestream.analysis.optimum.demand import Reach


class Crowding:
    """Tells whether a stay could find no room, given every booking and cancellation in the log's order."""

    def __init__(self, limits: OfferLimits) -> None:
        self._day_zero, days = limits.days[0], limits.days[-1] + 2 - limits.days[0]
        self._has_limits = any(offer.max_leases for it in limits.versions for offer in it.listed.values())
        #: By day: the bookings that could be at an offer, and those that begin and end with a service.
        self._could_be_at = defaultdict[OfferName, np.ndarray](lambda: np.zeros(days, int))
        self._begin = defaultdict[str, np.ndarray](lambda: np.zeros(days, int))
        self._end = defaultdict[str, np.ndarray](lambda: np.zeros(days, int))
        self._last_day_booked = self._moved_until = 0

    def count(self, reach: Reach, days: range, bookings: int) -> None:
        """Counts a booking on those days, or with `bookings` of -1 takes one back."""
        if self._has_limits and days:
            self._last_day_booked = max(self._last_day_booked, days[-1])
            first, end = days.start - self._day_zero, days.stop - self._day_zero
            for service, offers in reach.offers.items():
                self._begin[service][first] += bookings
                self._end[service][end] += bookings
                for offer in offers:
                    self._could_be_at[offer][first:end] += bookings

    def note_loss(self) -> None:
        self._moved_until = self._last_day_booked

    def could_be_full(self, offers: CatalogOffers, reach: Reach, days: range) -> bool:
        return self._has_limits and any(
            self._could_fill(offers, service, [name for name in names if name in offers.listed], days)
            for service, names in reach.offers.items()
        )

    def _could_fill(self, offers: CatalogOffers, service: str, names: list[OfferName], days: range) -> bool:
        first, end, places = days.start - self._day_zero, days.stop - self._day_zero, 0.0
        may_have_moved = days.start <= self._moved_until
        for name in names:
            room = sure_room(offers, name, days)
            if not (
                np.isfinite(room) if may_have_moved else self._could_be_at[name][first:end] >= room
            ).any():
                return False
            places += room.min()
        overlapping = self._begin[service][:end].sum() - self._end[service][: first + 1].sum()
        return may_have_moved or bool(overlapping >= places)
