"""One region as a mixed-integer program.

    idle[cell]        1 if the cell is not covered; it costs the dormant fee
    lease[...]        a lease of one type on one offer from one slot; it costs the price
    connect[choice]   1 if the client uses that facility; it costs the connection, once
    get[request, choice] <= connect, and <= 1 - idle; each request's add up to 1

The cells stand in one line, offer after offer, and a lease covers a stretch of it. Row i says that the
cover of cell i differs from that of cell i - 1 by the leases that start or end there, so a lease has two
entries however long it is. Those rows form a network: once `idle` is whole, the leases can be too.

A cell that nobody needs and that has no fee is left out, and a cell may count as idle although a lease runs.
Neither holds for an offer with a dormancy. Its `idle` says exactly where no bought lease runs, and
`dormancy/program.py` prices that.
"""

import numpy as np

from leasestream.analysis.optimum.dormancy.program import add_spells
from leasestream.analysis.optimum.highs import Milp
from leasestream.analysis.optimum.matrix import SCALED_COST, Matrix, TooLarge
from leasestream.analysis.optimum.supply import Flags, Floats, Ints, Supply
from leasestream.analysis.optimum.unlimited.clients import Clients
from leasestream.analysis.optimum.unlimited.plan import UnlimitedPlan

#: With up to this many services, a client's cheapest connections are found without whole variables.
_EASY_BUNDLE = 2
#: Spells of dormancy are slow to solve, so a program with more such cells is not worth starting.
_MOST_CELLS_WITH_DORMANCY = 10_000


class Program:
    """The program for plans better than `known` that cover the `forced` cells and use only `allowed` ones."""

    def __init__(
        self, supply: Supply, groups: list[Clients], known: UnlimitedPlan, forced: Flags, allowed: Flags
    ) -> None:
        if supply.has_dormancy.sum() * len(supply.days) > _MOST_CELLS_WITH_DORMANCY:
            raise TooLarge
        self._supply, self._groups, self._known = supply, groups, known
        self._ceiling, self.scale = known.cost * (1 + 1e-9), SCALED_COST / known.cost
        self._matrix = Matrix()
        fee, held = np.where(supply.has_dormancy, 0, supply.fee).ravel(), supply.held.ravel()
        self._forced = forced | (fee > self._ceiling)
        usable = [self._usable(clients, allowed) for clients in groups]
        matters = (self._forced | (fee > 0)) & allowed
        for clients, mask in zip(groups, usable, strict=True):
            matters[clients.cell[mask]] = True
        matters = (matters & ~held).reshape(supply.fee.shape) | supply.has_dormancy
        offers, slots = np.nonzero(matters.T)
        self._cells = slots * (supply.blank + 1) + offers
        free = (held | ~self._forced)[self._cells]
        self._idle = np.full(len(fee), -1)
        self._idle[self._cells] = self._matrix.variables(fee[self._cells] * free, free, whole=True)
        self._add_leases(matters, allowed.reshape(matters.shape))
        if supply.has_dormancy.any():
            cells = np.arange(len(fee)).reshape(matters.shape)[:, supply.has_dormancy]
            add_spells(self._matrix, supply, self._idle[cells], allowed[cells], self._ceiling)
        self._connect = [self._add_clients(*pair) for pair in zip(groups, usable, strict=True)]

    @property
    def size(self) -> int:
        return self._matrix.columns

    def milp(self, gap: float) -> Milp:
        hint = (~self._known.schedule.covered | self._supply.held).ravel()[self._cells]
        return self._matrix.milp(self.scale, hint.astype(float), gap)

    def plan(self, solution: Floats) -> UnlimitedPlan:
        wanted = np.zeros(self._supply.fee.size, bool)
        wanted[self._cells] = solution[: len(self._cells)] < 0.5
        plan = UnlimitedPlan(self._supply, self._groups, wanted)
        for clients, paid, connect in zip(self._groups, plan.paid, self._connect, strict=True):
            if len(clients.cell) > _EASY_BUNDLE:
                used = (connect >= 0) & (solution[connect] > 0.5)
                np.minimum(paid, np.where(used, clients.cost, 0).sum(axis=0), out=paid)
        return plan

    def _usable(self, clients: Clients, allowed: Flags) -> Flags:
        """Marks the choices that cost no more than the whole known plan, or than the forced cells offer."""
        most = np.minimum(clients.connections(self._forced[clients.cell]), self._ceiling / clients.count)
        usable: Flags = allowed[clients.cell] & (clients.cost <= most * (1 + 1e-9))
        return usable

    def _add_leases(self, matters: Flags, allowed: Flags) -> None:
        supply, matrix, count = self._supply, self._matrix, len(self._cells)
        # Each cell's cover is 1 - idle + spare, and 0 before the line and after it.
        step = np.zeros(count + 1)
        step[0] -= 1
        step[-1] += 1
        rows = matrix.constraints(count + 1, step, step)
        idle, spare = self._idle[self._cells], matrix.variables(np.zeros(count))
        for columns, sign in ((idle, -1), (spare, 1)):
            matrix.put(rows[:-1], columns, sign)
            matrix.put(rows[1:], columns, -sign)
        is_exact = supply.has_dormancy[self._cells % (supply.blank + 1)]
        none_spare_if_idle = matrix.constraints(int(is_exact.sum()), -np.inf, 1)
        for columns in (idle, spare):
            matrix.put(none_spare_if_idle, columns[is_exact], 1)

        # How many cells before each position in the line may not be covered.
        barred = np.append(0, (~allowed.ravel()[self._cells]).cumsum())
        totals = matters.sum(axis=0)
        before = np.vstack([np.zeros_like(totals), matters.cumsum(axis=0)]) + totals.cumsum() - totals
        for lease_type, price in zip(supply.lease_types, supply.price, strict=True):
            first, end = before[lease_type.first : lease_type.last + 1], before[supply.ends(lease_type)]
            # A lease is best put off until it is needed, unless its price is about to change.
            timely = matters[lease_type.first : lease_type.last + 1].copy()
            timely[-1] = True
            useful = timely & (end > first) & (price <= self._ceiling) & (barred[end] == barred[first])
            leases = matrix.variables(price[np.nonzero(useful)[1]])
            matrix.put(rows[first[useful]], leases, -1)
            matrix.put(rows[end[useful]], leases, 1)

    def _add_clients(self, clients: Clients, usable: Flags) -> Ints:
        matrix, services = self._matrix, len(usable)
        reached = usable.any(axis=0)
        connect = np.full(reached.shape, -1)
        cost = (clients.cost * clients.count)[reached]
        connect[reached] = matrix.variables(cost, 1, whole=services > _EASY_BUNDLE)
        for cells, mask in zip(clients.cell, usable, strict=True):
            gets = connect[mask]
            if services > 1:
                gets = matrix.variables(np.zeros(len(gets)), 1)
                rows = matrix.constraints(len(gets), -np.inf, 0)
                matrix.put(rows, gets, 1)
                matrix.put(rows, connect[mask], -1)
            matrix.put(matrix.constraints(len(clients.count), 1, 1)[np.nonzero(mask)[1]], gets, 1)
            unsure = ~self._forced[cells[mask]]
            rows = matrix.constraints(int(unsure.sum()), -np.inf, 1)
            matrix.put(rows, gets[unsure], 1)
            matrix.put(rows, self._idle[cells[mask][unsure]], 1)
        return connect
