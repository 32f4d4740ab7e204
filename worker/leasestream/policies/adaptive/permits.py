"""How long to lease one offer for: a parking permit problem, solved by dynamic programming.

Let V(d) be the expected cost from day d on if the lease in question does not run that morning. Each day
either goes without (the dormant fee, plus what that day's clients lose) or buys a lease and skips ahead,
whichever is cheaper for the day's size. Days are discounted by `survival`, the chance that things go on as
forecast for one more day. After the contract's end V is 0. Else, beyond the forecast it is constant, and
found in closed form.
"""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.market import NO_LEASE, Flags, Floats, Ints
from leasestream.kernels import helper


class Prospect(NamedTuple):
    """What one further lease would be for, by days from today. The first three end in a row for the rest."""

    #: The chance that any client needs it, and what such a day loses without it, in equally likely amounts.
    chance: Floats
    losses: Floats
    #: How many clients it would serve.
    clients: Floats
    #: To the end of the plan: the fee that is due without it, and whether a held lease makes it needless.
    fees: Floats
    is_held: Flags
    #: Whether the contract ends where the plan does, and the discount for one day.
    is_final: bool
    survival: float
    #: The days that are left of a running dormancy, and what a lease costs on top within them.
    dormant_days: int
    recall_fee: float


@helper
def power(base: float, exponent: int) -> float:
    """Raises to a power by squaring, which gives the same bits on every machine."""
    result = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


@helper
def _beyond(
    price: Floats, discount: Floats, fee: float, chance: float, losses: Floats, survival: float
) -> float:
    """V under steady demand: the best of every rule "buy type t on days from this size up"."""
    least, waits, paid = math.inf, 0.0, 0.0
    for size in range(-1, len(losses)):
        for t in range(len(price)):
            if price[t] < math.inf and waits < 1:
                renewals = 1 - waits * survival - (1 - waits) * discount[t]
                least = min(least, (paid + (1 - waits) * price[t]) / renewals)
        share = 1 - chance if size < 0 else chance / len(losses)
        paid += share * (fee + (0.0 if size < 0 else losses[size]))
        waits += share
    return min(least, paid / (1 - survival))


@helper
def _recall_on(prospect: Prospect, day: int) -> float:
    return prospect.recall_fee if day < prospect.dormant_days else 0.0


@helper
def _cost_of_day(prospect: Prospect, day: int, wait: float, buy: float) -> tuple[float, float]:
    """V on that day, and the chance of buying. `wait` and `buy` are what follows from each."""
    if prospect.is_held[day]:
        return wait, 0.0
    row = min(day, len(prospect.chance) - 1)
    wait = wait + prospect.fees[day]
    buy = buy + _recall_on(prospect, day)
    chance, sizes = prospect.chance[row], prospect.losses.shape[1]
    cost, buying = (1 - chance) * min(wait, buy), (1 - chance) * (buy < wait)
    if not chance:
        return float(cost), float(buying)
    for j in range(sizes):
        cost += chance / sizes * min(wait + prospect.losses[row, j], buy)
        buying += chance / sizes * (buy < wait + prospect.losses[row, j])
    return float(cost), float(buying)


@helper
def best_type(price: Floats, lengths: Ints, prospect: Prospect, buying: Floats) -> tuple[int, float]:
    """The best lease type to buy today, and its price less all that it saves except today's connections.

    `buying` is filled with each later day's chance of a purchase, if the day begins without a lease.
    """
    last, survival, discount = len(prospect.fees) - 1, prospect.survival, np.empty(len(lengths))
    for t in range(len(lengths)):
        discount[t] = power(survival, lengths[t])
    cost = np.zeros(last + 1)
    if not prospect.is_final:
        steady = prospect.chance[-1], prospect.losses[-1]
        cost[last] = _beyond(price, discount, prospect.fees[last], steady[0], steady[1], survival)
    for day in range(last - 1, 0, -1):
        buy = math.inf
        for t in range(len(price)):
            buy = min(buy, price[t] + discount[t] * cost[min(last, day + lengths[t])])
        cost[day], buying[day] = _cost_of_day(prospect, day, survival * cost[day + 1], buy)
    best, least = NO_LEASE, math.inf
    for t in range(len(price)):
        net = price[t] - prospect.fees[0] - (survival * cost[1] - discount[t] * cost[min(last, lengths[t])])
        if net < least:
            best, least = t, net
    return best, least + _recall_on(prospect, 0)


@helper
def cost_of_days(price: float, length: int, prospect: Prospect, days: int, loss_today: float) -> float:
    """What the first `days` would cost with leases of this one type, or with none if its price is infinite.

    A lease that outlasts them counts for its share.
    """
    last = len(prospect.fees) - 1
    cost = np.zeros(days + 1)
    for day in range(days - 1, -1, -1):
        buy = price * min(1.0, (days - day) / length) + cost[min(days, day + length)]
        if day == 0:
            cost[0] = min(buy + _recall_on(prospect, 0), prospect.fees[0] + loss_today + cost[1])
        elif day < last or not prospect.is_final:
            cost[day] = _cost_of_day(prospect, min(day, last), cost[day + 1], buy)[0]
    return float(cost[0])
