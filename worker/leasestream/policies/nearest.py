"""The rule that needs no thought: the nearest facility that has room, on its longest lease."""

import math

from leasestream.inventory.batch import EXACT, FACILITY, LEASE, Client
from leasestream.inventory.inventory import NO_LEASE, has_room, needs_lease
from leasestream.inventory.market import Counts, Floats, Ints
from leasestream.kernels import Kernel
from leasestream.policies.base import Setting, Why
from leasestream.policies.baselines import further_leases, one_type_each
from leasestream.policies.idle_spells import DormantWhenIdle


class Nearest(DormantWhenIdle):
    """Of facilities that are equally near, it takes the one that adds least to the bill."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._type, self._price = one_type_each(self.market, longest=True)
        self._length: Ints = self.market.lengths[self._type]

    def choose(self, client: Client) -> None:
        _go_to_nearest.run(
            client.need,
            client.costs,
            client.lead,
            client.days,
            self.setting.calendar.places,
            self.market.capacity,
            self._length,
            self._price,
            self._type,
            client.choice,
        )

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        return Why("Clients go to the nearest facility with room, on the longest lease to be had there.")


@Kernel
def _go_to_nearest(
    need: Ints,
    costs: Floats,
    lead: int,
    days: int,
    places: Counts,
    capacity: Ints,
    length: Ints,
    price: Floats,
    lease_type: Ints,
    choice: Ints,
) -> None:
    link = costs[EXACT]
    unpaid = link.copy()
    for i in range(len(need)):
        s, nearest, least = need[i], math.inf, math.inf
        for f in range(len(link)):
            if link[f] < math.inf and link[f] <= nearest and has_room(places, s, f, lead, days):
                leases = further_leases(places, capacity, s, f, lead, days, length[s, f])
                cost = unpaid[f] + (leases * price[s, f] if leases else 0.0)
                if link[f] < nearest or cost < least:
                    nearest, least = link[f], cost
                    choice[i, FACILITY] = f
                    choice[i, LEASE] = lease_type[s, f] if needs_lease(places, s, f, lead) else NO_LEASE
        unpaid[choice[i, FACILITY]] = 0.0
