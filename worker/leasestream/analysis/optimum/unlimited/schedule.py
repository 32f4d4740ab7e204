"""The cheapest way to lease each offer, when it is a known loss to leave a slot uncovered."""

import numpy as np

from leasestream.analysis.optimum.dormancy.schedule import cheapest_with_dormancies
from leasestream.analysis.optimum.supply import Floats, Schedule, Supply

#: Dormancies are weighed for so many cells at a time, to bound the memory.
_CELLS_AT_ONCE = 250_000


def cheapest(supply: Supply, loss: Floats, offers: slice = slice(None)) -> Schedule:
    """Minimises prices and fees plus the `loss` of each slot left uncovered."""
    held, has_dormancy = supply.held[:, offers], supply.has_dormancy[offers]
    loss = np.where(held, 0, loss)
    if has_dormancy.all():
        schedule = Schedule(held.copy(), np.zeros(loss.shape), np.zeros(loss.shape))
    else:
        schedule = _with_daily_fees(supply, loss, offers)
    columns, width = np.flatnonzero(has_dormancy), max(1, _CELLS_AT_ONCE // len(loss))
    for at in range(0, len(columns), width):
        part = columns[at : at + width]
        numbers = np.arange(supply.blank + 1)[offers][part]
        leases = supply.on_sale(supply.price[:, numbers])
        leased, prices, fees = cheapest_with_dormancies(supply, numbers, loss[:, part], leases)
        schedule.put(part, Schedule(leased | held[:, part], prices, fees))
    return schedule


def _with_daily_fees(supply: Supply, loss: Floats, offers: slice) -> Schedule:
    """Finds the cheapest leases where no dormancy applies. `least[t]` is the cost of the slots before t.

    It never falls as t grows, so the lease that covers a slot is best started as early as it can be.
    """
    price, fee = supply.price[:, offers], supply.fee[:, offers]
    penalty = fee + loss
    slots, width = penalty.shape
    least = np.zeros((slots + 1, width))
    choice = np.empty((slots, width), np.int32)
    for slot, (lease_types, starts) in enumerate(supply.reaching):
        options = least[starts] + price[lease_types]
        choice[slot] = options.argmin(axis=0)
        np.minimum(options.min(axis=0), least[slot] + penalty[slot], out=least[slot + 1])
    worth_leasing = least[1:] < least[:-1] + penalty

    covered, prices = supply.held[:, offers].copy(), np.zeros((slots, width))
    covered_from = np.full(width, slots)
    for slot in reversed(range(slots)):
        (leased,) = (worth_leasing[slot] & (covered_from > slot)).nonzero()
        if len(leased):
            lease_types, starts = (column[choice[slot, leased]] for column in supply.reaching[slot])
            prices[starts, leased], covered_from[leased] = price[lease_types, leased], starts
        covered[slot] |= covered_from <= slot
    return Schedule(covered, prices, np.multiply(fee, ~covered, out=penalty))
