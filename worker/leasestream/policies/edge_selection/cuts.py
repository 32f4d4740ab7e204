"""Step i of Edge-selection: raise the values on minimum cuts until a flow of 1 gets through.

Between a client and a service the graph is one branch a facility: a connection edge, then
parallel lease edges. The rules, and why they hold:

1. Branches share no edge, so a minimum cut takes the side of lower value in each. A tie takes the connection,
   which gives the one minimum cut that lies nearest the client.
2. Values are whole numbers of 1/ONE, rounded down and capped at ONE. Sums are exact, so a tie here is a
   tie in any flow solver.
3. An edge of weight 0 has the value ONE from the start. It is then in no cut below ONE, and nothing is
   ever divided by its weight.
4. Each cut counts money in its own unit, 1/STEPS of its lightest edge. That edge grows by a fixed share
   whatever the prices, so the number of cuts does not grow with them, and the currency has no effect.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.market import Flags, Floats, Ints
from leasestream.kernels import helper

ONE = 1 << 48
STEPS = 4

#: Which side of a branch is cut.
NEITHER, CONNECTION, LEASES = 0, 1, 2


class Branches(NamedTuple):
    """Scratch buffers, by branch: its leases' total value, number and least weight, and the side cut."""

    total: Ints
    edges: Ints
    lightest: Floats
    side: Ints

    @classmethod
    def blank(cls, count: int) -> Self:
        return cls(
            np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count), np.zeros(count, np.int64)
        )


@helper
def raised(value: int, weight: float, unit: float, share: float) -> int:
    """The paper's v(1 + 1/w) + 1/(|Q|w), where w = STEPS * weight / unit and share = ONE / |Q|."""
    return min(ONE, value + int(unit / weight * (1 / STEPS) * (value + share)))


@helper
def sum_branches(
    connection_weight: Floats, lease_weight: Floats, lease_value: Ints, branches: Branches
) -> None:
    for f in range(len(connection_weight)):
        total, edges, lightest = 0, 0, math.inf
        for t in range(lease_weight.shape[1] if connection_weight[f] < math.inf else 0):
            if lease_weight[f, t] < math.inf:
                total += lease_value[f, t]
                edges += 1
                lightest = min(lightest, lease_weight[f, t])
        branches.total[f], branches.edges[f], branches.lightest[f] = total, edges, lightest


@helper
def minimum_cut(
    connection_weight: Floats, connection_value: Ints, branches: Branches
) -> tuple[int, int, float]:
    """Fills `side`. Returns the cut's value (capped at ONE), its number of edges and its least weight."""
    total, edges, lightest, side = branches
    flow, size, unit = 0, 0, math.inf
    for f in range(len(connection_weight)):
        if edges[f] == 0:
            side[f] = NEITHER
        elif connection_value[f] <= total[f]:
            side[f] = CONNECTION
            flow = min(ONE, flow + connection_value[f])
            size += 1
            unit = min(unit, connection_weight[f])
        else:
            side[f] = LEASES
            flow = min(ONE, flow + total[f])
            size += edges[f]
            unit = min(unit, lightest[f])
    return flow, size, unit


@helper
def raise_flow(
    connection_weight: Floats,
    connection_value: Ints,
    lease_weight: Floats,
    lease_value: Ints,
    given: Flags,
    branches: Branches,
) -> None:
    """A missing edge has infinite weight. A lease that is `given` is one more edge, of weight 0."""
    sum_branches(connection_weight, lease_weight, lease_value, branches)
    total, edges, _, side = branches
    for f in range(len(connection_weight)):
        if given[f] and connection_weight[f] < math.inf:
            total[f], edges[f] = ONE, 1
    while True:
        flow, size, unit = minimum_cut(connection_weight, connection_value, branches)
        if flow >= ONE or size == 0:
            return
        share = ONE / size
        for f in range(len(connection_weight)):
            if side[f] == CONNECTION:
                connection_value[f] = raised(connection_value[f], connection_weight[f], unit, share)
            elif side[f] == LEASES:
                total[f] = 0
                for t in range(lease_weight.shape[1]):
                    if lease_weight[f, t] < math.inf:
                        lease_value[f, t] = raised(lease_value[f, t], lease_weight[f, t], unit, share)
                        total[f] += lease_value[f, t]
