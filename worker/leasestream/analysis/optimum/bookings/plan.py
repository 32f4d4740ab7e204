"""Where each stay is assigned, which leases are bought, and what that costs."""

import numpy as np

from leasestream.analysis.optimum.bookings.limits import LeaseArrays, OfferLimits
from leasestream.analysis.optimum.bookings.stays import StayArrays
from leasestream.analysis.optimum.dormancy.schedule import least_fees
from leasestream.analysis.optimum.supply import Floats


class BookingPlan:
    """An assignment of stays with its leases and cost. `assigned` counts the clients of each option."""

    def __init__(self, limits: OfferLimits, stays: StayArrays, assigned: Floats, leases: LeaseArrays) -> None:
        self._limits, self._stays, self.assigned, self.leases = limits, stays, assigned, leases
        self.running = limits.total(limits.cells(leases.offer, leases.first, leases.end), leases.number)
        self.turned_away = stays.turned_away(assigned)
        #: A row for each day: leases, connections, dormant fees and refusals.
        self.daily_spend = self._daily_spend()
        self.cost = float(self.daily_spend.sum())

    def keeps_the_limits(self) -> bool:
        limits, stays, running = self._limits, self._stays, self.running
        places = np.minimum((running + limits.given) * stays.useful_capacity, limits.most_places)
        served = np.bincount(stays.option_request, self.assigned, len(stays.request_group))
        return bool(
            (stays.clients_at(self.assigned) <= places).all()
            and (running <= limits.most_bought).all()
            and (served == (stays.count - self.turned_away)[stays.request_group]).all()
            and np.isfinite(self.cost)
        )

    def _daily_spend(self) -> Floats:
        limits, stays, leases = self._limits, self._stays, self.leases
        day = np.minimum(limits.days, limits.supply.days[-1]) - limits.days[0]
        fees = least_fees(limits.supply, self.running.T[: limits.slots_in_log] > 0).sum(axis=1)
        charges = (
            (leases.first, limits.supply.list_price[leases.lease_type, leases.offer] * leases.number),
            (stays.first[stays.connection_group], stays.connection_cost * stays.connections(self.assigned)),
            (np.arange(len(fees)), fees),
            (stays.first, np.where(self.turned_away > 0, stays.refusal, 0) * self.turned_away),
        )
        return np.array([np.bincount(day[slots], costs, day[-1] + 1) for slots, costs in charges], float).T


def leased_for(limits: OfferLimits, stays: StayArrays, assigned: Floats) -> BookingPlan:
    """Leases greedily for the assigned stays, at any size. They must keep within `sure_room`."""
    return BookingPlan(limits, stays, assigned, _lease(limits, stays, stays.clients_at(assigned)))


def _lease(limits: OfferLimits, stays: StayArrays, clients: Floats) -> LeaseArrays:
    """Covers the clients, each time with the lease type that costs least for each day that needs it."""
    supply, bought = limits.supply, []
    lacking = np.ceil(clients / stays.useful_capacity) - limits.given
    slots_free, fee = limits.most_bought.copy(), limits.least_fee.copy()
    for offer, slot in np.argwhere(lacking > 0).tolist():
        while lacking[offer, slot] > 0:
            choices = []
            for number, lease_type in enumerate(supply.lease_types):
                span = slice(slot, limits.end_of(slot, lease_type.days))
                if lease_type.first <= slot <= lease_type.last and slots_free[offer, span].min() > 0:
                    price = supply.list_price[number, offer] - fee[offer, span].sum()
                    choices.append((price / (lacking[offer, span] > 0).sum(), number, span.stop))
            _, number, end = min(choices)
            lacking[offer, slot:end] -= 1
            slots_free[offer, slot:end] -= 1
            fee[offer, slot:end] = 0
            bought.append((offer, number, slot, end))
    offers, lease_types, firsts, ends = np.array(bought, int).reshape(-1, 4).T
    return LeaseArrays(offers, lease_types, firsts, ends, np.ones(len(bought)))
