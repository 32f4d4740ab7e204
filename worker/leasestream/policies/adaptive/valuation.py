"""What each offer without a lease is worth: after today, and for the rest of today."""

import math

import numpy as np

from leasestream.policies.adaptive import mix, siting, terms
from leasestream.policies.calendar import NO_LEASE
from leasestream.policies.kernels import Kernel, helper
from leasestream.policies.market import Flags, Floats, Ints

#: Layers of a valuation, each [service, facility]: the best lease's price less what it saves after today,
#: that lease's type, and what it saves each further client of today.
NET_PRICE, TYPE, SAVING_TODAY = range(3)


@Kernel
def look_ahead(
    needs: Ints,
    costs: Floats,
    weights: Floats,
    busy: Floats,
    sizes: Floats,
    survival: float,
    price: Floats,
    lengths: Ints,
    fee: Floats,
    covered: Ints,
    day: int,
    valuation: Floats,
) -> None:
    """Fills NET_PRICE and TYPE. The plan is for the mean demand of half the longest lease."""
    days = max(1, min(lengths[-1] // 2, len(busy) - 1))
    daily = 1e-9
    for ahead in range(1, days + 1):
        for j in range(sizes.shape[1]):
            daily += busy[ahead] * sizes[ahead, j] / (sizes.shape[1] * days)
    upkeep, spot = np.empty(fee.shape), np.empty(fee.shape)
    for s in range(fee.shape[0]):
        for f in range(fee.shape[1]):
            rate, least = math.inf, math.inf
            for t in range(len(lengths)):
                rate, least = min(rate, price[s, f, t] / lengths[t]), min(least, price[s, f, t])
            uncovered = 1 - max(0, covered[s, f] - day) / days
            upkeep[s, f] = uncovered * max(0.0, rate - fee[s, f]) if uncovered > 0 else 0.0
            spot[s, f] = max(0.0, least - fee[s, f])
    share = mix.shares(weights, -1.0)
    for k in range(len(share)):
        share[k] *= daily
    saving = siting.savings(needs, costs, share, upkeep, spot, _running(covered, day, upkeep))
    discount = np.empty(len(lengths))
    for t in range(len(lengths)):
        discount[t] = terms.power(survival, lengths[t])
    for s in range(fee.shape[0]):
        for f in range(fee.shape[1]):
            kind, net_price = NO_LEASE, math.inf
            if covered[s, f] < day and spot[s, f] < math.inf:
                each = saving[s, f] / daily
                kind, net_price = terms.best_term(
                    price[s, f], lengths, discount, fee[s, f], each, busy, sizes, survival
                )
            valuation[TYPE, s, f], valuation[NET_PRICE, s, f] = kind, net_price


@Kernel
def look_at_today(
    needs: Ints,
    costs: Floats,
    weights: Floats,
    expected: float,
    unusual: float,
    covered: Ints,
    day: int,
    valuation: Floats,
) -> None:
    """Fills SAVING_TODAY, for `expected` more clients."""
    upkeep = np.empty(covered.shape)
    for s in range(covered.shape[0]):
        for f in range(covered.shape[1]):
            upkeep[s, f] = 0.0 if covered[s, f] >= day else max(0.0, valuation[NET_PRICE, s, f])
    share = mix.shares(weights, unusual)
    for k in range(len(share)):
        share[k] *= expected
    saving = siting.savings(needs, costs, share, upkeep, upkeep, _running(covered, day, upkeep))
    for s in range(covered.shape[0]):
        for f in range(covered.shape[1]):
            valuation[SAVING_TODAY, s, f] = saving[s, f] / expected


@helper
def _running(covered: Ints, day: int, upkeep: Floats) -> Flags:
    plan = np.zeros(covered.shape, np.bool_)
    for s in range(covered.shape[0]):
        for f in range(covered.shape[1]):
            plan[s, f] = covered[s, f] >= day and upkeep[s, f] < math.inf
    return plan
