"""What an idle day costs where dormancies are on offer, and which one to declare.

A dormancy saves the fee only until the next lease, which ends it with no refund. So its *rate* is its price,
plus the recall fee times the chance of a recall, over the fees' days that it is expected to cover. The lowest
rate is what an idle day really costs, and leases are valued against that.

How soon a lease comes depends in turn on that rate, so the two are worked out one after the other, twice.
"""

import math

import numpy as np

from leasestream.inventory.market import Flags, Floats
from leasestream.kernels import helper
from leasestream.policies.adaptive import permits
from leasestream.policies.adaptive.permits import Prospect
from leasestream.policies.adaptive.prospects import Offers
from leasestream.policies.base import NO_DORMANCY


@helper
def weigh(offers: Offers, s: int, f: int, prospect: Prospect) -> int:
    """Lowers the prospect's fees to the lowest rate, and returns the dormancy that has it."""
    best, rate = NO_DORMANCY, offers.idle_rate[s, f]
    if rate < offers.fee[s, f]:
        is_due, buying = prospect.fees > 0, np.zeros(len(prospect.fees))
        for _ in range(2):
            _charge(prospect.fees, is_due, rate)
            permits.best_type(offers.price[s, f], offers.lengths, prospect, buying)
            best, rate = _lowest_rate(offers, (s, f), prospect, is_due, buying)
        _charge(prospect.fees, is_due, rate)
    return best


@helper
def _charge(fees: Floats, is_due: Flags, rate: float) -> None:
    for day in range(len(fees)):
        fees[day] = rate if is_due[day] else 0.0


@helper
def _lowest_rate(
    offers: Offers, offer: tuple[int, int], prospect: Prospect, is_due: Flags, buying: Floats
) -> tuple[int, float]:
    """The best dormancy to begin once any that is running has ended, and its rate."""
    s, f = offer
    best, least, last = NO_DORMANCY, offers.fee[s, f], len(buying) - 1
    for t in range(len(offers.lengths)):
        if offers.dormancy_price[s, f, t] < math.inf:
            covered, recalled, still_idle = 1.0, 0.0, 1.0
            for day in range(prospect.dormant_days + 1, prospect.dormant_days + offers.lengths[t]):
                if day >= last and prospect.is_final:
                    break
                still_idle *= prospect.survival
                recalled += still_idle * buying[min(day, last - 1)]
                still_idle *= 1 - buying[min(day, last - 1)]
                covered += still_idle if is_due[min(day, last)] else 0.0
            rate = (offers.dormancy_price[s, f, t] + recalled * offers.recall_fee[s, f]) / covered
            if rate < least:
                best, least = t, rate
    return best, least
