"""Dormancies as part of a mixed-integer program, in which `idle` says that no bought lease runs in a cell.

Each idle cell lies in exactly one spell, and no other cell in any. A spell is

    one slot                     at its fee, which may be 0
    a whole dormancy             at its price
    the first part of a dormancy at its price and the recall fee; the next cell must not be idle

A row says that `idle` differs from the slot before by the spells that start or end there. Those rows form a
network: once `idle` is whole, the spells can be too.
"""

from collections.abc import Iterator

import numpy as np

from leasestream.analysis.optimum.matrix import Matrix
from leasestream.analysis.optimum.supply import Flags, Floats, Ints, Supply


def add_spells(matrix: Matrix, supply: Supply, idle: Ints, may_lease: Flags, ceiling: float) -> None:
    """Adds the spells that cost up to `ceiling`. Arrays are indexed [slot, offer with a dormancy]."""
    slots = len(idle)
    flow = matrix.constraints(idle.size, 0, 0).reshape(idle.shape)
    matrix.put(flow.ravel(), idle.ravel(), -1)
    matrix.put(flow[1:].ravel(), idle[:-1].ravel(), 1)
    recall = np.full(idle.shape, -1)
    recall[may_lease] = matrix.constraints(int(may_lease.sum()), -np.inf, 1)
    matrix.put(recall[may_lease], idle[may_lease], 1)
    for length, cost, is_recalled in _spells(supply, may_lease):
        first, offer = np.nonzero(cost <= ceiling)
        spells, end = matrix.variables(cost[first, offer]), first + length
        matrix.put(flow[first, offer], spells, 1)
        matrix.put(flow[end[end < slots], offer[end < slots]], spells[end < slots], -1)
        if is_recalled:
            matrix.put(recall[end, offer], spells, 1)


def _spells(supply: Supply, may_lease: Flags) -> Iterator[tuple[int, Floats, bool]]:
    """Yields each kind of spell: its length, its cost by first slot and offer, and if a recall ends it.

    A dormancy is left out, at an infinite cost, where the daily fees would be no dearer.
    """
    fee, price = supply.fee[:, supply.has_dormancy], supply.dormancy_price[:, supply.has_dormancy]
    recall_fee = supply.recall_fee[:, supply.has_dormancy][supply.versions]
    yield 1, fee, False
    on_sale = [
        (np.arange(lease_type.first, lease_type.last + 1), supply.ends(lease_type), prices)
        for lease_type, prices in zip(supply.lease_types, price, strict=True)
        if np.isfinite(prices).any()
    ]
    fees = np.zeros(fee.shape)
    for length in range(1, max((int((ends - firsts).max()) for firsts, ends, _ in on_sale), default=0) + 1):
        fees[: len(fee) - length + 1] += fee[length - 1 :]
        whole, part = np.full((2, *fee.shape), np.inf)
        for firsts, ends, prices in on_sale:
            for cost, fitting in ((whole, ends - firsts == length), (part, ends - firsts > length)):
                cost[firsts[fitting]] = np.minimum(cost[firsts[fitting]], prices)
        part[:-length] += np.where(may_lease, recall_fee, np.inf)[length:]
        for cost, is_recalled in ((whole, False), (part, True)):
            yield length, np.where((fee > 0) & (cost < fees), cost, np.inf), is_recalled
