"""How the places on the books will change: how many more will be booked, and how many cancelled.

Both are learned by distance, the number of days from the day of booking or cancelling to the day of the
place.
"""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.calendar import Stay
from leasestream.inventory.market import UNLIMITED, Counts, Floats, Market
from leasestream.kernels import Kernel, helper
from leasestream.policies.adaptive.tuning import PickupTuning
from leasestream.policies.base import Arrays

_DISTANCES = 128


class PickupSums(NamedTuple):
    """What was seen today, and faded sums over earlier days."""

    #: Places by [service, distance]. The last are those that stood on the books, and so could be cancelled.
    booked_today: Floats
    booked: Floats
    cancelled_today: Floats
    cancelled: Floats
    on_the_books: Floats
    #: By service: the clients, and the days that they asked for.
    clients_today: Floats
    clients: Floats
    days_today: Floats
    days: Floats


class Profile(NamedTuple):
    """What is expected of a service's clients. Without stays, each takes one place, today."""

    #: By [service, distance]: the places that one new client will take, and the share that is not cancelled.
    takes: Floats
    kept: Floats
    mean_stay: Floats


class Pickup:
    def __init__(self, market: Market, tuning: PickupTuning) -> None:
        self._market, self._tuning, services = market, tuning, len(market.services)
        self.distances = _DISTANCES if market.catalog.stays else 1
        self._places: Floats = np.zeros((5, services, self.distances))
        self._clients: Floats = np.zeros((4, services))
        self._profile: Floats = np.zeros((2, services, self.distances))
        self.sums = PickupSums(*self._places, *self._clients)
        self.profile = Profile._make((*self._profile, np.ones(services)))

    def add_cancellation(self, stay: Stay) -> None:
        self.sums.cancelled_today[stay.service, stay.lead : stay.lead + stay.days] += stay.size

    def update_profile(self) -> None:
        _fill_profile.run(self.sums, self.profile, self._tuning)

    def close_day(self, taken: Counts) -> None:
        _close_day.run(self.sums, taken, self._tuning)

    def arrays(self) -> Arrays:
        sums: Arrays = {"pickup_sums": self._places, "pickup_clients": self._clients}
        return sums | {"profile": self._profile, "mean_stay": self.profile.mean_stay}

    def inherit(self, old: "Pickup") -> None:
        for s, name in enumerate(self._market.services.names):
            if (was := old._market.services.exact.get(name)) is not None and self.distances == old.distances:
                self._places[:, s], self._clients[:, s] = old._places[:, was], old._clients[:, was]


@helper
def add_booking(sums: PickupSums, stay: Stay) -> None:
    for distance in range(stay.lead, min(stay.lead + stay.days, sums.booked.shape[1])):
        sums.booked_today[stay.service, distance] += stay.size
    sums.clients_today[stay.service] += 1
    sums.days_today[stay.service] += stay.days


@Kernel
def _close_day(sums: PickupSums, taken: Counts, tuning: PickupTuning) -> None:
    """A service's memory of bookings fades only on days on which it has some."""
    cancelling = 1 - 1 / tuning.cancelling_memory
    for s in range(len(sums.clients)):
        booking = 1 - min(1.0, sums.clients_today[s] / tuning.full_day) / tuning.booking_memory
        sums.clients[s], sums.clients_today[s] = booking * sums.clients[s] + sums.clients_today[s], 0.0
        sums.days[s], sums.days_today[s] = booking * sums.days[s] + sums.days_today[s], 0.0
        for distance in range(sums.booked.shape[1]):
            at, stood = (s, distance), sums.cancelled_today[s, distance]
            for f in range(taken.shape[2]):
                stood += taken[distance, s, f]
            sums.booked[at] = booking * sums.booked[at] + sums.booked_today[at]
            sums.cancelled[at] = cancelling * sums.cancelled[at] + sums.cancelled_today[at]
            sums.on_the_books[at] = cancelling * sums.on_the_books[at] + stood
            sums.booked_today[at] = sums.cancelled_today[at] = 0.0


@Kernel
def _fill_profile(sums: PickupSums, profile: Profile, tuning: PickupTuning) -> None:
    for s in range(len(sums.clients)):
        count, kept = sums.clients[s] + sums.clients_today[s], 1.0
        profile.mean_stay[s] = (sums.days[s] + sums.days_today[s]) / count if count else 1.0
        for distance in range(sums.booked.shape[1]):
            at = s, distance
            kept *= 1 - sums.cancelled[at] / (sums.on_the_books[at] + tuning.cancelling_evidence)
            takes = (sums.booked[at] + sums.booked_today[at]) / count if count else (0.0 if distance else 1.0)
            profile.takes[at], profile.kept[at] = takes * kept, kept


@helper
def share_kept(kept: Floats, s: int, day: int) -> float:
    """The share of a day's booked places that will not be cancelled."""
    return float(kept[s, min(day, kept.shape[1] - 1)])


@helper
def spread_of(booked: float, kept: float, coming: float, day: int, tuning: PickupTuning) -> float:
    """How far a day's places may be from their mean: half the base of a triangular distribution."""
    error = coming * (tuning.error + tuning.error_a_day * day)
    return math.sqrt(1 + 6 * (booked * kept * (1 - kept) + coming + error * error))


@helper
def chance_above(level: float, mean: float, spread: float) -> float:
    distance = min(1.0, max(-1.0, (level - mean) / spread))
    tail = (1 - abs(distance)) * (1 - abs(distance)) / 2
    return tail if distance > 0 else 1 - tail


@helper
def chance_of_a_lease(mean: float, spread: float, leased: int, capacity: int, tuning: PickupTuning) -> float:
    """The chance that one more place needs one more lease: that the others just fill theirs."""
    if leased >= UNLIMITED:
        return 0.0
    if spread > tuning.smooth_spread * capacity and mean > spread:
        return chance_above(leased - capacity / 2, mean, spread) / capacity
    chance, full = 0.0, leased + capacity * max(0, int((mean - spread - leased) / capacity))
    while full < mean + spread:
        nobody_comes = 1 - chance_above(0.5, mean, spread - 0.5)
        chance += max(0.0, 1 - abs(full - mean) / spread) / spread if full else nobody_comes
        full += capacity
    return chance
