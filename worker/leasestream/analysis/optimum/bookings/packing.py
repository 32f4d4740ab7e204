"""Assigns the stays one at a time, and again and again, so that they fill their leases.

A place costs nothing under a lease that is taken as paid for. Beyond those, it costs a share of a day of the
shortest lease. The first client of such a lease pays most of it, which empties leases that are hardly used.
"""

import math
from itertools import pairwise

import numpy as np

from leasestream.analysis.optimum.bookings.limits import OfferLimits
from leasestream.analysis.optimum.bookings.stays import StayArrays
from leasestream.analysis.optimum.supply import Floats

#: A lease that is filled to a share x costs x to a power, which falls from 1 to this as a packing goes on.
_LAST_POWER = 0.6
#: At first, an option's cost is blurred by this share of a day of its lease, and raised by this of its rent.
_BLUR, _LEANING = 0.04, 0.5


class Packing:
    """An assignment of stays to offers. It uses plain lists, since each step looks at few numbers."""

    def __init__(self, limits: OfferLimits, stays: StayArrays) -> None:
        self._limits, self._stays = limits, stays
        starts = np.searchsorted(stays.option_request, np.arange(len(stays.request_group) + 1)).tolist()
        requests = [range(*pair) for pair in pairwise(starts)]
        #: By group: the options of each request.
        self._requests = [requests[a:b] for a, b in pairwise([0, *stays.services.cumsum().tolist()])]
        self._offer, self._connection = stays.option_offer.tolist(), stays.option_connection.tolist()
        self._connection_cost, self._refusal = stays.connection_cost.tolist(), stays.refusal.tolist()
        self._slots = [slice(*span) for span in zip(stays.first.tolist(), stays.end.tolist(), strict=True)]
        self._capacity, self._room = stays.useful_capacity.tolist(), limits.sure_room.tolist()
        self._spot_rate = limits.spot_rate.tolist()
        self._clients = np.zeros(limits.shape, int).tolist()
        #: By client: its options, or none if it is turned away.
        self._chosen: list[list[int]] = [[] for _ in stays.order]
        self._random = np.random.default_rng(0)
        self.fix_leases(np.zeros(limits.shape), 1.0)

    @property
    def assigned(self) -> Floats:
        options = np.array([option for chosen in self._chosen for option in chosen], int)
        return np.bincount(options, minlength=len(self._offer)).astype(float)

    def fix_leases(self, running: Floats, progress: float) -> None:
        """Takes these leases as paid for. Clients roam less freely as `progress` goes from 0 to 1."""
        self._freedom, self._power = 1 - progress, 1 + (_LAST_POWER - 1) * progress
        self._paid_places = ((running + self._limits.given) * self._stays.useful_capacity).tolist()
        #: What one more client costs.
        self._next = [[0.0] * len(row) for row in self._clients]
        for offer, row in enumerate(self._clients):
            self._count(offer, slice(0, len(row)), 0)

    def follow(self, guide: Floats) -> None:
        """Starts again from an assignment in fractions of clients, and follows it where there is room."""
        for client, group in enumerate(self._stays.order):
            self._move(client, group, [])
        wished = guide.tolist()
        for client, group in enumerate(self._stays.order):
            slots, chosen = self._slots[group], []
            for request in self._requests[group]:
                with_room = (it for it in request if math.inf not in self._next[self._offer[it]][slots])
                chosen.append(max(with_room, key=wished.__getitem__, default=-1))
            if -1 not in chosen:
                self._move(client, group, chosen)
                for option in chosen:
                    wished[option] -= 1

    def repack(self, rents: Floats | float = 0.0) -> None:
        """Gives each client, in order of booking, its cheapest places with all others as they are.

        Whoever finds no room the first time is one whom a run could find full too. After that, a client can
        always go back. `rents` are what the places of each option are worth in the relaxation.
        """
        blur = self._random.gumbel(size=len(self._offer)) * self._limits.spot_rate[self._stays.option_offer]
        extra = (self._freedom * (_LEANING * rents - _BLUR * blur)).tolist()
        for client, group in enumerate(self._stays.order):
            self._move(client, group, [])
            self._move(client, group, self._cheapest(group, extra))

    def _move(self, client: int, group: int, chosen: list[int]) -> None:
        for option in self._chosen[client]:
            self._count(self._offer[option], self._slots[group], -1)
        self._chosen[client] = chosen
        for option in chosen:
            self._count(self._offer[option], self._slots[group], 1)

    def _cheapest(self, group: int, extra: list[float]) -> list[int]:
        """Picks each service's cheapest option, unless several gain by sharing one facility."""
        slots, connection, connection_cost = self._slots[group], self._connection, self._connection_cost
        places = [
            {option: sum(self._next[self._offer[option]][slots]) + extra[option] for option in request}
            for request in self._requests[group]
        ]
        apart = [
            min((cost + connection_cost[connection[it]], it) for it, cost in costs.items())
            for costs in places
        ]
        total, chosen = sum(cost for cost, _ in apart), [option for _, option in apart]
        if len(places) > 1 and total < math.inf:
            gains: dict[int, dict[int, tuple[int, float]]] = {}
            for request, costs in enumerate(places):
                for option, cost in costs.items():
                    if cost < apart[request][0]:
                        gains.setdefault(connection[option], {})[request] = option, apart[request][0] - cost
            savings = (
                (sum(gain for _, gain in it.values()) - connection_cost[at], at) for at, it in gains.items()
            )
            saving, shared = max(savings, default=(0.0, 0))
            if saving > 0:
                total -= saving
                for request, (option, _) in gains[shared].items():
                    chosen[request] = option
        return chosen if total < self._refusal[group] else []

    def _count(self, offer: int, slots: slice, change: int) -> None:
        clients, costs, room = self._clients[offer], self._next[offer], self._room[offer]
        paid_places, capacity, rate = self._paid_places[offer], self._capacity[offer], self._spot_rate[offer]
        for slot in range(slots.start, slots.stop):
            taken = clients[slot] = clients[slot] + change
            if taken >= room[slot]:
                costs[slot] = math.inf
            elif taken < paid_places[slot]:
                costs[slot] = 0.0
            else:
                places = capacity[slot]
                filled = taken % places
                costs[slot] = rate * (
                    ((filled + 1) / places) ** self._power - (filled / places) ** self._power
                )
