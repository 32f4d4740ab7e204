"""Bounds a region in which one lease serves any number of clients, each on the day on which it comes.

1. The relaxation proves a bound, and its leases are rounded and bettered into a plan. With dormancies it is
   then sharpened, and rounded again.
2. HiGHS searches among the cells of which the relaxation was unsure. That is quick, and gives only plans.
3. HiGHS searches the whole program, if that fits in memory, which can close the gap.
"""

import time
from collections.abc import Iterator
from datetime import date

import numpy as np

from leasestream.analysis.optimum.bounds import Bounds, RegionOptimum, RegionSearch, part_way
from leasestream.analysis.optimum.matrix import TooLarge
from leasestream.analysis.optimum.supply import Flags, Floats
from leasestream.analysis.optimum.unlimited.clients import list_clients
from leasestream.analysis.optimum.unlimited.plan import UnlimitedPlan, rounded
from leasestream.analysis.optimum.unlimited.program import Program
from leasestream.analysis.optimum.unlimited.relaxation import Relaxation

_ROUNDS = 300
_UNSURE = 0.02


class UnlimitedSearch(RegionSearch[UnlimitedPlan]):
    def run(self, until: float) -> RegionOptimum:
        supply = self._supply
        groups = self._groups = list_clients(self._demand, supply)
        leased = self._relax_and_round(until)
        covered, held = self._plan.schedule.covered.ravel(), supply.held.ravel()
        sure = held | (covered & (leased > 1 - _UNSURE))
        self._solve(sure, covered | (leased > _UNSURE), part_way(until, 0.6), proves=False)
        if all(np.isinf(clients.beyond).all() for clients in groups):
            self._solve(held, supply.can_cover().ravel(), until, proves=True)

        bounds, served = self._bounds(), int(sum(clients.count.sum() for clients in groups))
        first_day, left_out = date.fromordinal(supply.days[0]), self._demand.arrivals - served
        return RegionOptimum(
            bounds.lower_bound, bounds.best_known, first_day, self._plan.daily_spend(), served, left_out
        )

    def _relax_and_round(self, until: float) -> Floats:
        """Gives the first bound and plan. Returns how often the relaxation covered each cell."""
        relaxation = Relaxation(self._supply, self._groups)
        self._relax(relaxation, part_way(until, 0.65))
        leased = relaxation.leased.copy()
        self._plan = self._planned(leased, until)
        self._note()
        if self._supply.has_dormancy.any() and not self._is_done(until):
            for progress in _paced(_ROUNDS // 3, part_way(until, 0.6)):
                relaxation.sharpen(progress)
            self._note(self._planned(relaxation.leased, until))
        return leased

    def _relax(self, relaxation: Relaxation, until: float) -> None:
        for _ in relaxation.open_bidding():
            if time.monotonic() >= until:
                break
        for progress in _paced(_ROUNDS, until):
            relaxation.improve(progress)
            self._bound = relaxation.bound
            self._watch(self._name, Bounds(self._bound, np.inf))

    def _planned(self, leased: Floats, until: float) -> UnlimitedPlan:
        plan = UnlimitedPlan(self._supply, self._groups, rounded(self._supply, self._groups, leased))
        if time.monotonic() < until:
            for _ in plan.improve():
                if time.monotonic() >= until:
                    break
        return plan

    def _solve(self, forced: Flags, allowed: Flags, until: float, proves: bool) -> None:
        if self._is_done(until):
            return
        try:
            program = Program(self._supply, self._groups, self._plan, forced, allowed)
        except TooLarge:
            return
        enough = self._enough(program.size, proves)
        if self._bounds().gap <= enough:
            return
        for bound, solution in self._highs.search(program.milp(enough), until):
            self._note(
                None if solution is None else program.plan(solution), bound / program.scale if proves else 0.0
            )


def _paced(rounds: int, until: float) -> Iterator[float]:
    """The progress from 0 to 1 before each round, by their count or by the clock. There is at least one."""
    began, progress, done = time.monotonic(), 0.0, 0
    while progress < 1:
        yield progress
        done, now = done + 1, time.monotonic()
        progress = max(done / rounds, (now - began) / (until - began)) if now < until and done < rounds else 1
