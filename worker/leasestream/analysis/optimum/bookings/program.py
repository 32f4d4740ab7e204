"""One region with bookings as a mixed-integer program.

    assigned[option]  the clients of a group who get a service at an offer; each request's add up to the group
    away[group]       those who are turned away instead; each costs the refusal
    connect[...]      >= assigned; each costs the connection
    lease[...]        the leases of one type on one offer from one slot; each costs the price
    clients[cell]     <= capacity x (running + given), and <= capacity x max_leases
    running[cell]     <= the leases allowed at once
    idle[cell]        >= 1 - running; it costs the dormant fee

A cell is an offer in a slot. `clients` and `running` differ from the slot before by what starts or ends
there, so a stay or a lease has two entries however long it is. For an offer with a dormancy, `idle` is 1
exactly where no bought lease runs, and `dormancy/program.py` prices that.
"""

import numpy as np
from numpy.typing import ArrayLike

from leasestream.analysis.optimum.bookings.limits import LeaseArrays, OfferLimits
from leasestream.analysis.optimum.bookings.plan import BookingPlan
from leasestream.analysis.optimum.bookings.stays import StayArrays
from leasestream.analysis.optimum.dormancy.program import add_spells
from leasestream.analysis.optimum.highs import Milp
from leasestream.analysis.optimum.matrix import SCALED_COST, Matrix
from leasestream.analysis.optimum.supply import Flags, Floats, Ints

_MOST_TIGHTENING_ROWS = 200_000


class BookingProgram:
    """The program whose solutions are the plans that cost no more than `ceiling`."""

    def __init__(self, limits: OfferLimits, stays: StayArrays, leases: LeaseArrays, ceiling: float) -> None:
        self._leases = leases
        self._limits, self._stays, self._ceiling = limits, stays, ceiling * (1 + 1e-9)
        self.scale = SCALED_COST / ceiling
        self._matrix = Matrix()
        self._add_stays()
        self._add_leases()
        self._add_fees()
        self._add_places()
        self._milp = self._matrix.milp(self.scale, np.zeros(0), 0.0)

    @property
    def size(self) -> int:
        return self._matrix.columns

    def milp(self, known: BookingPlan, gap: float) -> Milp:
        return self._milp._replace(hint=self._values(known), gap=gap)

    @property
    def is_leasing(self) -> Flags:
        """The variables that are left to choose once every stay is assigned."""
        return np.arange(self.size) >= self._first_leasing

    def plan(self, solution: Floats) -> BookingPlan | None:
        """Rounds a solution into a plan, or None if that breaks a limit: HiGHS works to a tolerance."""
        number = solution[self._lease].round()
        leases = LeaseArrays._make(column[number > 0] for column in self._leases._replace(number=number))
        plan = BookingPlan(self._limits, self._stays, solution[self._assigned].round(), leases)
        return plan if plan.keeps_the_limits() else None

    def _values(self, plan: BookingPlan) -> Floats:
        """A plan as values of the variables, but for the spells of dormancy, which HiGHS works out."""
        values, stays, leases = np.zeros(self.size), self._stays, plan.leases
        values[self._assigned] = plan.assigned
        values[self._away] = plan.turned_away[np.isfinite(stays.refusal)]
        values[self._connect] = stays.connections(plan.assigned)[self._shared_connections]
        bought = np.searchsorted(self._key(self._leases), self._key(leases))
        np.add.at(values, self._lease[bought], leases.number)
        values[self._running], values[self._clients] = plan.running, stays.clients_at(plan.assigned)
        values[self._idle[self._idle >= 0]] = plan.running[self._idle >= 0] == 0
        return values

    def _key(self, leases: LeaseArrays) -> Ints:
        offers, slots = self._limits.shape
        key: Ints = (leases.lease_type * offers + leases.offer) * slots + leases.first
        return key

    def _variables(self, cost: Floats, most: ArrayLike, whole: bool = True) -> Ints:
        affordable = cost <= self._ceiling
        return self._matrix.variables(cost * affordable, np.where(affordable, most, 0), whole)

    def _for_groups(self, cost: Floats, groups: Ints) -> Ints:
        return self._variables(cost, self._stays.count[groups])

    def _totals(self, columns: Ints, offers: Ints, first: Ints, end: Ints, most: Floats) -> Ints:
        """A variable for each cell: the sum of those `columns` that last through it."""
        matrix = self._matrix
        totals = self._variables(np.zeros(most.size), most.ravel()).reshape(most.shape)
        rows = matrix.constraints(most.size, 0, 0).reshape(most.shape)
        matrix.put(rows.ravel(), totals.ravel(), 1)
        matrix.put(rows[:, 1:].ravel(), totals[:, :-1].ravel(), -1)
        matrix.put(rows[offers, first], columns, -1)
        ends = end < most.shape[1]
        matrix.put(rows[offers[ends], end[ends]], columns[ends], 1)
        return totals

    def _add_stays(self) -> None:
        matrix, stays = self._matrix, self._stays
        group, connection = stays.option_group, stays.option_connection
        is_shared = np.bincount(connection, minlength=len(stays.connection_cost)) > 1
        self._assigned = self._for_groups(stays.connection_cost[connection] * ~is_shared[connection], group)
        may_go = np.isfinite(stays.refusal)
        self._away = self._for_groups(stays.refusal[may_go], np.flatnonzero(may_go))
        wanted = stays.count[stays.request_group]
        rows = matrix.constraints(len(wanted), wanted, wanted)
        matrix.put(rows[stays.option_request], self._assigned, 1)
        matrix.put(rows[may_go[stays.request_group]], self._away.repeat(stays.services[may_go]), 1)

        self._shared_connections = np.flatnonzero(is_shared)
        self._connect = self._for_groups(stays.connection_cost[is_shared], stays.connection_group[is_shared])
        rows = matrix.constraints(int(is_shared[connection].sum()), -np.inf, 0)
        matrix.put(rows, self._assigned[is_shared[connection]], 1)
        shared = np.searchsorted(self._shared_connections, connection[is_shared[connection]])
        matrix.put(rows, self._connect[shared], -1)
        spans = stays.option_offer, stays.first[group], stays.end[group]
        self._clients = self._totals(self._assigned, *spans, self._limits.most_places)

    def _add_leases(self) -> None:
        limits, (offer, lease_type, first, end, _) = self._limits, self._leases
        self._first_leasing = self.size
        self._lease = self._variables(limits.supply.list_price[lease_type, offer], np.inf)
        self._running = self._totals(self._lease, offer, first, end, limits.most_bought)

    def _add_fees(self) -> None:
        matrix, limits, stays = self._matrix, self._limits, self._stays
        has_fee = (limits.least_fee > 0) & ~limits.has_dormancy[:, None]
        self._idle = np.full(limits.shape, -1)
        self._idle[has_fee] = self._variables(limits.least_fee[has_fee], 1, whole=False)
        if limits.has_dormancy.any():
            exact = limits.has_dormancy, slice(limits.slots_in_log)
            running = self._running[exact]
            idle = self._idle[exact] = self._variables(np.zeros(running.size), 1).reshape(running.shape)
            # With more than twice the leases that are ever needed, one can go and no cell loses by it.
            needed = np.ceil(stays.most_clients / stays.useful_capacity).max(axis=1, keepdims=True, initial=1)
            most = np.minimum(limits.most_bought, 2 * needed)[exact].ravel()
            rows = matrix.constraints(running.size, -np.inf, most)
            matrix.put(rows, running.ravel(), 1)
            matrix.put(rows, idle.ravel(), most)
            add_spells(matrix, limits.supply, idle.T, limits.most_bought[exact].T > 0, self._ceiling)
        may_idle = self._idle >= 0
        rows = matrix.constraints(int(may_idle.sum()), 1, np.inf)
        matrix.put(rows, self._idle[may_idle], 1)
        matrix.put(rows, self._running[may_idle], 1)

    def _add_places(self) -> None:
        matrix, stays, given = self._matrix, self._stays, self._limits.given
        capacity = stays.useful_capacity
        may_lack = stays.most_clients > capacity * given
        rows = matrix.constraints(int(may_lack.sum()), -np.inf, (capacity * given)[may_lack])
        matrix.put(rows, self._clients[may_lack], 1)
        matrix.put(rows, self._running[may_lack], -capacity[may_lack])
        self._tighten(may_lack & (stays.most_clients <= self._limits.capacity))

    def _tighten(self, one_will_do: Flags) -> None:
        """Where one lease holds everyone, says that each stay needs all of it. That raises the bound."""
        stays, cells = self._stays, np.flatnonzero(one_will_do)
        group, row_start = stays.option_group, stays.option_offer * one_will_do.shape[1]
        first, end = (np.searchsorted(cells, row_start + slot[group]) for slot in (stays.first, stays.end))
        if (total := int((end - first).sum())) <= _MOST_TIGHTENING_ROWS:
            option = np.arange(len(group)).repeat(end - first)
            cell = cells[np.arange(total) + (end - (end - first).cumsum())[option]]
            rows = self._matrix.constraints(total, -np.inf, 0)
            self._matrix.put(rows, self._assigned[option], 1)
            self._matrix.put(rows, self._running.ravel()[cell], -stays.count[group[option]])
