"""Builds a mixed-integer program from whole arrays of variables and rows."""

import numpy as np
from numpy.typing import ArrayLike

from leasestream.analysis.optimum.highs import Milp
from leasestream.analysis.optimum.supply import Flags, Floats, Ints

#: Costs are scaled so that the known plan costs this much, which suits the solver's tolerances.
SCALED_COST = 1e6
_MOST_VARIABLES = 400_000


class TooLarge(Exception):
    """The program would take more memory and time than it is worth."""


class Matrix:
    def __init__(self) -> None:
        self.columns = self.rows = 0
        self._columns: list[tuple[Floats, Floats, Flags]] = []
        self._rows: list[tuple[Floats, Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []

    def variables(self, cost: Floats, most: ArrayLike = np.inf, whole: bool = False) -> Ints:
        self.columns += len(cost)
        if self.columns > _MOST_VARIABLES:
            raise TooLarge
        self._columns.append((cost, np.full(len(cost), most, float), np.full(len(cost), whole)))
        return np.arange(self.columns - len(cost), self.columns)

    def constraints(self, count: int, low: ArrayLike, high: ArrayLike) -> Ints:
        self.rows += count
        self._rows.append((np.full(count, low, float), np.full(count, high, float)))
        return np.arange(self.rows - count, self.rows)

    def put(self, rows: Ints, columns: Ints, value: ArrayLike) -> None:
        self._entries.append((rows, columns, np.full(len(rows), value, float)))

    def milp(self, scale: float, hint: Floats, gap: float) -> Milp:
        cost, most, whole = map(np.concatenate, zip(*self._columns, strict=True))
        low, high = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        order = columns.argsort(kind="stable")
        starts = np.searchsorted(columns[order], np.arange(self.columns)).astype(np.int32)
        matrix = starts, rows[order].astype(np.int32), values[order].astype(float)
        return Milp(cost * scale, most, whole.astype(np.int32), low, high, *matrix, hint, gap)


def with_only(milp: Milp, free: Flags) -> Milp:
    """The program in the `free` variables, with the others fixed as in its hint, which must give all."""
    lengths = np.diff(milp.starts, append=len(milp.rows))
    is_free = free.repeat(lengths)
    fixed = np.bincount(milp.rows, milp.values * milp.hint.repeat(lengths) * ~is_free, len(milp.low))
    kept, rows = np.unique(milp.rows[is_free], return_inverse=True)
    starts = (lengths[free].cumsum() - lengths[free]).astype(np.int32)
    variables = milp.cost[free], milp.most[free], milp.whole[free]
    matrix = starts, rows.astype(np.int32), milp.values[is_free]
    return Milp(
        *variables, (milp.low - fixed)[kept], (milp.high - fixed)[kept], *matrix, milp.hint[free], milp.gap
    )
