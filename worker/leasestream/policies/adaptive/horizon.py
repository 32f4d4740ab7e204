"""How far the learner looks ahead, and how much the days there count."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from leasestream.inventory.inventory import Inventory
from leasestream.inventory.market import Ints, Market
from leasestream.policies.adaptive.tuning import LeaseTuning

#: The forecast reaches this many days ahead, and a plan around held leases or the contract's end this many.
_DAYS_FORECAST, _DAYS_PLANNED = 96, 1100
#: A large catalog looks less far ahead, so that its calendar has no more cells than this, but at least so
#: far.
_MOST_CELLS, _FEWEST_DAYS = 2**22, 8


class Horizon(NamedTuple):
    #: How many days are planned for, how many of them the calendar shows, and whether the contract then ends.
    days: int
    days_shown: int
    is_final: bool
    #: The chances that the contract goes on for one more day, and that demand does if the contract does.
    survival: float
    demand_survival: float
    #: By [service, facility]: the days that are left of its dormancy, with today.
    dormant_days: Ints


def _days_affordable(market: Market) -> int:
    return max(_FEWEST_DAYS, _MOST_CELLS // max(1, market.fee.size))


def days_forecast(market: Market) -> int:
    most = min(_DAYS_FORECAST, _days_affordable(market))
    days = min(most, 2 * int(market.lengths[-1]))
    return max(days, most // 2) if market.catalog.stays else days


def of(inventory: Inventory, age: int, tuning: LeaseTuning) -> Horizon:
    """The horizon that reaches through the forecast, the held leases and the contract. Shows that far."""
    market, today = inventory.market, inventory.day
    held = (span.last for spans in inventory.leases.values() for span in spans if span.first > today)
    days_held = max(held, default=0) + 1 - today
    days = max(days_forecast(market), min(_DAYS_PLANNED, _days_affordable(market), days_held))
    inventory.show(shown := days + 1)
    dormant_days = np.zeros(market.fee.shape, np.int64)
    for offer, last in inventory.dormant.items():
        dormant_days[offer] = last + 1 - today
    survival = 1 - tuning.hazard / (age + 2) - tuning.early_hazard / ((age + 1) * (age + 1))
    if market.catalog.ends is None:  # The contract may end with the demand.
        return Horizon(days, shown, False, survival, 1.0, dormant_days)
    left = max(1, market.catalog.ends.toordinal() + 1 - today)
    is_final = left <= _DAYS_PLANNED
    return Horizon(
        min(left, _DAYS_PLANNED), shown, is_final, 1 - tuning.contract_hazard, survival, dormant_days
    )


@lru_cache(maxsize=64)
def days_of_month(first: int, count: int, step: int) -> Ints:
    days = np.datetime64("0001-01-01") + (first - 1 + step * np.arange(count))
    return np.asarray((days - days.astype("datetime64[M]")).astype(np.int64) + 1)
