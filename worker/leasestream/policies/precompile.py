"""Compiles every kernel ahead of need, by two days of two one-facility regions that call each once."""

import numpy as np

from leasestream.model.catalog import Facility, Offer, Region
from leasestream.policies.base import Setting
from leasestream.policies.calendar import Calendar
from leasestream.policies.kernels import compiler
from leasestream.policies.market import Market
from leasestream.policies.occupancy import Occupancy
from leasestream.policies.reach import Reach
from leasestream.policies.registry import POLICIES, make_policy
from leasestream.policies.runs import Run


def compile_kernels() -> None:
    compiler.spare_cores = 0
    for capacity in (None, 2):
        offer = Offer(prices={"t": 1}, dormant_fee=1, capacity=capacity)
        facilities = {"f": Facility(lat=0, lon=0, services={"s": offer})}
        market = Market(
            Region(cost_per_km=1, lease_types={"t": 2}, facilities=facilities, stays=bool(capacity))
        )
        for name in POLICIES:
            _two_days(market, name)
    compiler.finish()


def _two_days(market: Market, name: str) -> None:
    costs = Reach(market).from_points([1.0, 1.0])
    run = Run.at((0, 0), 1)._replace(days=np.ones(1, np.int64), costs=costs, is_new=True)
    calendar = Calendar(market, 1, Occupancy("taken"))
    policy = make_policy(name, Setting(calendar, "r", seed=0, first_day=1))
    for day in (1, 2):
        calendar.open_day(day)
        policy.open_day(day)
        policy.serve(run := run._replace(counts_places=market.catalog.counts_places), 0, 1)
        if day == 1:
            policy.explain(0, 0, 0)
            calendar.add_lease((0, 0), 2)
            policy.note_purchase((0, 0), 0)
        policy.note_refusal(run._replace(), 0, 0.0)
        policy.close_day()
