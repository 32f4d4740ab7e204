"""Two days of a one-facility region, which call every kernel once."""

import numpy as np

from leasestream.model.catalog import Facility, Offer, Region
from leasestream.policies.base import Setting
from leasestream.policies.market import Market
from leasestream.policies.reach import Reach
from leasestream.policies.registry import POLICIES, make_policy


def rehearse() -> None:
    facility = Facility(lat=0, lon=0, services={"s": Offer(prices={"t": 2}, dormant_fee=1)})
    market = Market(Region(cost_per_km=1, lease_types={"t": 2}, facilities={"f": facility}))
    reach, need = Reach(market), np.zeros(1, np.int64)
    for name in POLICIES:
        setting = Setting(market, "r", seed=0, first_day=1)
        policy = make_policy(name, setting)
        for day in (1, 2):
            policy.open_day(day)
            reach.from_costs({"f": 1.0}, need, setting.covered, day)
            reach.from_place(1.0, 1.0, need, setting.covered, day)
            policy.serve(need, reach.costs, 0.5)
            policy.close_day()
