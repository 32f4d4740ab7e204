"""How the places on the books will change: how many more will be booked, and how many cancelled.

Both are learned by distance, the number of days from the day of booking or cancelling to the day of the
place.
"""

import math

import numpy as np

from leasestream.inventory.inventory import LEASED, TAKEN
from leasestream.inventory.market import UNLIMITED, Counts, Floats, Ints, Market
from leasestream.kernels import Kernel, helper
from leasestream.policies.adaptive.tuning import Tuning

_DISTANCES = 128
#: Layers of `Pickup.sums`, each [service, distance]: places booked today and on earlier days, places
#: cancelled today and on earlier days, and places that stood on the books.
BOOKED_TODAY, BOOKED, CANCELLED_TODAY, CANCELLED, ON_THE_BOOKS = range(5)
#: Rows of `Pickup.clients`, for each service: today's clients, earlier ones, and the days they asked for.
CLIENTS_TODAY, CLIENTS, DAYS_TODAY, DAYS = range(4)
#: Layers of a profile: the places that one new client will take at each distance, and the share that is kept.
TAKES, KEPT = 0, 1


class Pickup:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.distances = _DISTANCES if market.catalog.stays else 1
        self.sums: Floats = np.zeros((5, len(market.services), self.distances))
        self.clients: Floats = np.zeros((4, len(market.services)))

    def note_cancellation(self, service: int, lead: int, days: int) -> None:
        self.sums[CANCELLED_TODAY, service, lead : lead + days] += 1

    def close_day(self, places: Counts, tuning: Tuning) -> None:
        _close_day.run(self.sums, self.clients, places, tuning)

    def arrays(self) -> dict[str, Floats]:
        return {"pickup_sums": self.sums, "pickup_clients": self.clients}

    def inherit(self, old: "Pickup") -> None:
        for s, name in enumerate(self._market.services.names):
            if (was := old._market.services.exact.get(name)) is not None and self.distances == old.distances:
                self.sums[:, s], self.clients[:, s] = old.sums[:, was], old.clients[:, was]


@helper
def note_booking(sums: Floats, clients: Floats, need: Ints, lead: int, days: int) -> None:
    for i in range(len(need)):
        for distance in range(lead, min(lead + days, sums.shape[2])):
            sums[BOOKED_TODAY, need[i], distance] += 1
        clients[CLIENTS_TODAY, need[i]] += 1
        clients[DAYS_TODAY, need[i]] += days


@Kernel
def _close_day(sums: Floats, clients: Floats, places: Counts, tuning: Tuning) -> None:
    """A service's memory of bookings fades only on days on which it has some."""
    cancelling = 1 - 1 / tuning.cancelling_memory
    for s in range(sums.shape[1]):
        booking = 1 - min(1.0, clients[CLIENTS_TODAY, s] / 4) / tuning.booking_memory
        for today, earlier in ((CLIENTS_TODAY, CLIENTS), (DAYS_TODAY, DAYS)):
            clients[earlier, s], clients[today, s] = booking * clients[earlier, s] + clients[today, s], 0.0
        for distance in range(sums.shape[2]):
            at, stood = sums[:, s, distance], sums[CANCELLED_TODAY, s, distance]
            for f in range(places.shape[3]):
                stood += places[distance, TAKEN, s, f]
            at[BOOKED] = booking * at[BOOKED] + at[BOOKED_TODAY]
            at[CANCELLED] = cancelling * at[CANCELLED] + at[CANCELLED_TODAY]
            at[ON_THE_BOOKS] = cancelling * at[ON_THE_BOOKS] + stood
            at[BOOKED_TODAY] = at[CANCELLED_TODAY] = 0.0


@helper
def fill_profile(sums: Floats, clients: Floats, profile: Floats, stay: Floats) -> None:
    """Also gives each service's mean stay. Without stays, a client takes one place, today."""
    for s in range(sums.shape[1]):
        count, kept = clients[CLIENTS, s] + clients[CLIENTS_TODAY, s], 1.0
        stay[s] = (clients[DAYS, s] + clients[DAYS_TODAY, s]) / count if count else 1.0
        for distance in range(sums.shape[2]):
            at = sums[:, s, distance]
            kept *= 1 - at[CANCELLED] / (at[ON_THE_BOOKS] + 10)
            takes = (at[BOOKED] + at[BOOKED_TODAY]) / count if count else (0.0 if distance else 1.0)
            profile[TAKES, s, distance], profile[KEPT, s, distance] = takes * kept, kept


@helper
def spread_of(booked: float, kept: float, coming: float, day: int, tuning: Tuning) -> float:
    """How far a day's places may be from their mean: half the base of a triangular distribution."""
    error = coming * (tuning.pickup_error + tuning.pickup_error_a_day * day)
    return math.sqrt(1 + 6 * (booked * kept * (1 - kept) + coming + error * error))


@helper
def chance_above(level: float, mean: float, spread: float) -> float:
    distance = min(1.0, max(-1.0, (level - mean) / spread))
    tail = (1 - abs(distance)) * (1 - abs(distance)) / 2
    return tail if distance > 0 else 1 - tail


@helper
def chance_of_a_lease(mean: float, spread: float, places: Counts, capacity: int) -> float:
    """That one more client needs one more lease: that the others just fill a whole number of them."""
    leased = places[LEASED]
    if leased >= UNLIMITED:
        return 0.0
    if spread > 3 * capacity and mean > spread:
        return chance_above(leased - capacity / 2, mean, spread) / capacity
    chance, full = 0.0, leased + capacity * max(0, int((mean - spread - leased) / capacity))
    while full < mean + spread:
        nobody_comes = 1 - chance_above(0.5, mean, spread - 0.5)
        chance += max(0.0, 1 - abs(full - mean) / spread) / spread if full else nobody_comes
        full += capacity
    return chance
