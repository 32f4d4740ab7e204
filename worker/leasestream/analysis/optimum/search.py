"""Bounds each region in turn, from below by proof and from above by a plan, until its time is up.

1. The relaxation proves a bound, and its leases are rounded and bettered into a plan.
2. HiGHS searches among the cells of which the relaxation was unsure. That is quick, and gives only plans.
3. HiGHS searches the whole program, if that fits in memory, which can close the gap.
"""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np

from leasestream.analysis.optimum.clients import list_clients
from leasestream.analysis.optimum.demand import Demand, Hindsight
from leasestream.analysis.optimum.highs import Highs
from leasestream.analysis.optimum.plan import Plan, rounded
from leasestream.analysis.optimum.program import Program, TooLarge
from leasestream.analysis.optimum.relaxation import Relaxation
from leasestream.analysis.optimum.supply import Flags, Floats, Supply
from leasestream.model.bill import Bill

_ROUNDS = 300
_UNSURE = 0.02
#: A program up to this many variables is solved exactly. A larger one is solved to within `_CLOSE_ENOUGH`.
_SMALL = 20_000
_CLOSE_ENOUGH = 1e-4
_EXACT = 1e-9


@dataclass(frozen=True)
class Bounds:
    """No way of serving the log costs less than `lower_bound`, and one was found that costs `best_known`."""

    lower_bound: float
    best_known: float

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.best_known if self.best_known else 0.0


@dataclass(frozen=True)
class RegionOptimum(Bounds):
    """`daily_spend` has a row for each day from `first_day`: leases, connections and dormant fees."""

    first_day: date
    daily_spend: Floats
    served: int
    left_out: int


@dataclass(frozen=True)
class Optimum(Bounds):
    regions: dict[str, RegionOptimum]

    @property
    def bill(self) -> Bill:
        """What the best known plan pays."""
        spends = (region.daily_spend.sum(axis=0).tolist() for region in self.regions.values())
        return sum((Bill(*(Decimal(repr(_tidy(cost))) for cost in spend)) for spend in spends), Bill())


#: Told the region, and its bounds so far. The best known cost is infinite until there is a plan.
Watcher = Callable[[str, Bounds], None]


def find_optimum(
    log: Hindsight, seconds: float, gap: float = 0.0, watch: Watcher = lambda *_: None
) -> Optimum:
    """However few the `seconds`, each region gets a bound and a plan. It is done once within `gap`."""
    deadline = time.monotonic() + seconds
    found = {}
    with closing(Highs()) as highs:
        waiting = sorted(log.regions.items(), key=lambda item: -_effort(item[1]))
        effort = sum(_effort(demand) for _, demand in waiting)
        while waiting:  # The smallest goes first, and passes on the time that it does not need.
            name, demand = waiting.pop()
            now = time.monotonic()
            until = now + (deadline - now) * _effort(demand) / effort
            effort -= _effort(demand)
            found[name] = _Search(name, demand, gap, highs, watch).run(until)
    return Optimum(
        _tidy(sum(region.lower_bound for region in found.values())),
        _tidy(sum(region.best_known for region in found.values())),
        dict(sorted(found.items())),
    )


def _effort(demand: Demand) -> int:
    return demand.requests + 20 * len(demand.slots)


class _Search:
    def __init__(self, name: str, demand: Demand, gap: float, highs: Highs, watch: Watcher) -> None:
        self._name, self._demand, self._highs, self._watch = name, demand, highs, watch
        self._supply = Supply(demand.catalogs, demand.slots)
        self._groups = list_clients(demand, self._supply)
        self._gap, self._bound = gap, 0.0

    def run(self, until: float) -> RegionOptimum:
        supply, groups = self._supply, self._groups
        leased = self._relax(_part_way(until, 0.65))
        self._plan = Plan(supply, groups, rounded(supply, groups, leased))
        if time.monotonic() < until:
            for _ in self._plan.improve():
                if time.monotonic() >= until:
                    break
        self._watch(self._name, self._bounds())

        covered, held = self._plan.schedule.covered.ravel(), supply.held.ravel()
        sure = held | (covered & (leased > 1 - _UNSURE))
        self._solve(sure, covered | (leased > _UNSURE), _part_way(until, 0.6), proves=False)
        if all(np.isinf(clients.beyond).all() for clients in groups):
            self._solve(held, supply.can_cover().ravel(), until, proves=True)

        bounds, served = self._bounds(), int(sum(clients.count.sum() for clients in groups))
        first_day, left_out = date.fromordinal(supply.days[0]), self._demand.arrivals - served
        return RegionOptimum(
            bounds.lower_bound, bounds.best_known, first_day, self._plan.daily_spend(), served, left_out
        )

    def _bounds(self) -> Bounds:
        cost, bound = _tidy(self._plan.cost), _tidy(self._bound)
        return Bounds(cost if bound >= cost * (1 - _EXACT) else bound, cost)

    def _relax(self, until: float) -> Floats:
        relaxation = Relaxation(self._supply, self._groups)
        for _ in relaxation.open_bidding():
            if time.monotonic() >= until:
                break
        began, progress, rounds = time.monotonic(), 0.0, 0
        while progress < 1:
            relaxation.improve(progress)
            rounds += 1
            self._bound = relaxation.bound
            self._watch(self._name, Bounds(self._bound, np.inf))
            now = time.monotonic()
            progress = max(rounds / _ROUNDS, (now - began) / (until - began)) if now < until else 1
        return relaxation.leased

    def _solve(self, forced: Flags, allowed: Flags, until: float, proves: bool) -> None:
        if self._bounds().gap <= self._gap or time.monotonic() >= until:
            return
        try:
            program = Program(self._supply, self._groups, self._plan, forced, allowed)
        except TooLarge:
            return
        enough = max(self._gap, _EXACT if program.size <= _SMALL and proves else _CLOSE_ENOUGH)
        if self._bounds().gap <= enough:
            return
        for bound, solution in self._highs.search(program.milp(enough), until):
            if solution is not None:
                self._plan = min(self._plan, program.plan(solution), key=lambda plan: plan.cost)
            if proves:
                self._bound = max(self._bound, bound / program.scale)
            self._watch(self._name, self._bounds())


def _tidy(amount: float) -> float:
    """Without the last digits, which are the noise of floating-point sums."""
    return float(f"{amount:.13g}")


def _part_way(until: float, share: float) -> float:
    now = time.monotonic()
    return now + (until - now) * share
