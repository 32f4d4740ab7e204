"""Bounds a region with bookings.

1. The stays are assigned one by one into a first plan, and the relaxation proves a bound.
2. Its long leases are rounded, the longest first, and the stays are packed into them.
3. The best leases are found for the stays as they lie, and the stays are packed into those, while that saves.
4. HiGHS searches the whole program, if that fits in memory, which can close the gap.
"""

import math
from contextlib import suppress
from datetime import date

import numpy as np

from leasestream.analysis.optimum.bookings.limits import OfferLimits
from leasestream.analysis.optimum.bookings.packing import Packing
from leasestream.analysis.optimum.bookings.plan import BookingPlan, leased_for
from leasestream.analysis.optimum.bookings.program import BookingProgram
from leasestream.analysis.optimum.bookings.relaxation import BookingRelaxation
from leasestream.analysis.optimum.bookings.stays import StayArrays
from leasestream.analysis.optimum.bounds import CLOSE_ENOUGH, RegionOptimum, RegionSearch, part_way
from leasestream.analysis.optimum.matrix import TooLarge, with_only

#: Rounds of the relaxation: for the bound, and after the leases of one length are rounded.
_ROUNDS, _ROUNDS_TO_ADAPT = 50, 2
#: How often the stays are packed between two choices of leases.
_PASSES = 10


class BookingSearch(RegionSearch[BookingPlan]):
    def run(self, until: float) -> RegionOptimum:
        limits = self._limits = OfferLimits(self._demand, self._supply)
        stays = self._stays = StayArrays(self._demand, limits)
        leases = limits.leases_on_offer(stays.most_clients)
        relaxation, packing = BookingRelaxation(limits, stays, leases), Packing(limits, stays)
        packing.repack()
        self._plan = leased_for(limits, stays, packing.assigned)
        self._relax(relaxation, part_way(until, 0.4))
        self._round(relaxation, part_way(until, 0.4))
        if not self._is_done(until):
            program = None
            with suppress(TooLarge):
                program = BookingProgram(limits, stays, leases, self._plan.cost)
            self._pack(packing, relaxation, program, until)
            if program:
                self._solve(program, until)
        return self._found()

    def _relax(self, relaxation: BookingRelaxation, until: float) -> None:
        self._note(bound=(bound := relaxation.bound()))
        for _ in range(_ROUNDS):
            if self._is_done(until):
                return
            relaxation.improve()
            before, bound = bound, relaxation.bound()
            self._note(bound=bound)
            if math.isclose(before, bound, rel_tol=CLOSE_ENOUGH / 100):
                return

    def _round(self, relaxation: BookingRelaxation, until: float) -> None:
        leases = relaxation.leases
        length = self._limits.length(leases)
        is_long = length > self._limits.shortest[leases.offer]
        for days in np.unique(length[is_long])[::-1]:
            relaxation.round_leases(is_long & (length == days))
            for _ in range(_ROUNDS_TO_ADAPT):
                if not self._is_done(until):
                    relaxation.improve()

    def _pack(
        self, packing: Packing, relaxation: BookingRelaxation, program: BookingProgram | None, until: float
    ) -> None:
        leases, rents, before = relaxation.leases, relaxation.rents(), math.inf
        packing.follow(relaxation.assigned)
        while not self._is_done(until):
            soon = part_way(until, 0.5)
            for progress in np.linspace(0, 1, _PASSES).tolist():
                is_last = self._is_done(soon)
                packing.fix_leases(self._limits.long_running(leases), 1.0 if is_last else progress)
                packing.repack(rents)
                if is_last:
                    break
            plan = leased_for(self._limits, self._stays, packing.assigned)
            plan = self._best_leased(plan, program, until) if program else plan
            self._note(plan)
            if plan.cost >= before:
                return
            leases, before = plan.leases, plan.cost

    def _best_leased(self, plan: BookingPlan, program: BookingProgram, until: float) -> BookingPlan:
        whole, free = program.milp(plan, CLOSE_ENOUGH), program.is_leasing
        values = whole.hint.copy()
        for _, solution in self._highs.search(with_only(whole, free), until):
            if solution is not None:
                values[free] = solution
        return program.plan(values) or plan

    def _solve(self, program: BookingProgram, until: float) -> None:
        enough = self._enough(program.size)
        if not self._is_done(until, enough):
            for bound, solution in self._highs.search(program.milp(self._plan, enough), until):
                self._note(None if solution is None else program.plan(solution), bound / program.scale)

    def _found(self) -> RegionOptimum:
        bounds, spend, stays = self._bounds(), self._plan.daily_spend, self._stays
        answered, turned_away = len(stays.order) + stays.never_begun, round(self._plan.turned_away.sum())
        return RegionOptimum(
            bounds.lower_bound,
            bounds.best_known,
            date.fromordinal(self._limits.days[0]),
            spend,
            served=answered - turned_away,
            left_out=self._demand.arrivals - answered,
            turned_away=turned_away,
            cut_short=stays.cut_short,
        )
