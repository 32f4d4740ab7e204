"""How long to lease one offer for: a parking permit problem, solved by dynamic programming.

Let V(d) be the expected cost from day d on if the offer has no lease that morning. Each day either goes
without (the dormant fee, plus what that day's clients lose) or buys a lease and skips ahead, whichever is
cheaper for the day's size. Days are discounted by `survival`, the chance that demand goes on as forecast for
one more day. Beyond the forecast V is constant, and is found in closed form.
"""

import math

import numpy as np

from leasestream.policies.kernels import helper
from leasestream.policies.market import Floats, Ints


@helper
def power(base: float, exponent: int) -> float:
    """By squaring, which gives the same bits on every machine."""
    result = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


@helper
def _beyond(
    price: Floats, discount: Floats, fee: float, saving: float, busy: float, sizes: Floats, survival: float
) -> float:
    """V under steady demand: the best of every rule "buy type t on days from this size up"."""
    least, waits, paid = math.inf, 0.0, 0.0
    for size in range(-1, len(sizes)):
        for t in range(len(price)):
            if price[t] < math.inf and waits < 1:
                renewals = 1 - waits * survival - (1 - waits) * discount[t]
                least = min(least, (paid + (1 - waits) * price[t]) / renewals)
        chance = 1 - busy if size < 0 else busy / len(sizes)
        paid += chance * fee + (0.0 if size < 0 else chance * saving * sizes[size])
        waits += chance
    return min(least, paid / (1 - survival))


@helper
def best_term(
    price: Floats,
    lengths: Ints,
    discount: Floats,
    fee: float,
    saving: float,
    busy: Floats,
    sizes: Floats,
    survival: float,
) -> tuple[int, float]:
    """The best lease type to buy today, and its price less all that it saves except today's connections.

    `saving` is for each client, and `discount[t]` is `survival` to the power of type t's length.
    """
    last = len(busy) - 1
    cost = np.full(last + 1, _beyond(price, discount, fee, saving, busy[last], sizes[last], survival))
    for day in range(last - 1 if saving > 0 else 0, 0, -1):
        buy = math.inf
        for t in range(len(price)):
            buy = min(buy, price[t] + discount[t] * cost[min(last, day + lengths[t])])
        wait = fee + survival * cost[day + 1]
        cost[day] = (1 - busy[day]) * min(wait, buy)
        for j in range(sizes.shape[1]):
            cost[day] += busy[day] / sizes.shape[1] * min(wait + saving * sizes[day, j], buy)
    best, least = 0, math.inf
    for t in range(len(price)):
        net = price[t] - fee - (survival * cost[1] - discount[t] * cost[min(last, lengths[t])])
        if net < least:
            best, least = t, net
    return best, least
