"""Algorithm 1 as a policy, as printed (`paper`) and mended (`robust`).

docs/algorithm.md gives each departure from the paper, and the proof.

                 paper                                robust
    threshold    one r for all edges                  one for each facility
    lease owned  its own value has reached r          the sum from the longest type down has reached it
    step i       skipped if an owned path exists      always run, so values never depend on thresholds
"""

import math
from typing import Self

import numpy as np

from leasestream.inventory.batch import Batch, Picks
from leasestream.inventory.inventory import Order
from leasestream.inventory.market import NO_LEASE, Ints, chosen_leases
from leasestream.policies.base import (
    Arrays,
    Choice,
    Explanation,
    Policy,
    Purchase,
    Setting,
    State,
    purchases_of,
)
from leasestream.policies.edge_selection.cuts import ONE
from leasestream.policies.edge_selection.graph import ConnectionEdges, Graph, LeaseEdges, phase_1, phase_2
from leasestream.policies.edge_selection.thresholds import ACTUAL, Thresholds


class EdgeSelection(Policy):
    def __init__(self, setting: Setting, robust: bool) -> None:
        super().__init__(setting)
        price, lengths = self.market.price, self.market.lengths
        #: The lease edges' values in each type's current aligned interval.
        self.values = self._fresh_values()
        self.thresholds = Thresholds(setting, shared=not robust)
        #: The actual clients of the current period.
        self.clients = 0
        cheapest = price.min(axis=2), lengths[price.argmin(axis=2)]
        edges = price, self.values, self.thresholds.least, self.inventory.given
        self._graph = Graph(*edges, *cheapest, robust, ConnectionEdges.blank(price.shape[1]))
        self._virtual_graph = self._graph._replace(connections=ConnectionEdges.blank(2))
        virtual_edges = np.full((2, len(lengths)), math.inf), np.zeros((2, len(lengths)), np.int64)
        self._virtual_leases = LeaseEdges(*virtual_edges, np.zeros(2, np.int64), np.zeros(2, np.bool_))

    def _fresh_values(self) -> Ints:
        return np.where(self.market.price == 0, ONE, 0)

    def _draw_thresholds(self, clients: int) -> Ints:
        return self.thresholds.current(self.thresholds.period(self.inventory.day), clients)

    def open_day(self) -> None:
        day, fresh = self.inventory.day, self._fresh_values()
        for t, length in enumerate(self.market.lengths.tolist()):
            if (day - self.setting.first_day) % length == 0:
                self.values[:, :, t] = fresh[:, :, t]
        if self.thresholds.period(day) == day:
            self.clients = 0

    def choose(self, batch: Batch, first: int, end: int) -> Choice:
        self._draw_thresholds(self.clients + 1)
        picks, end = Picks.blank(batch), min(end, first + self.thresholds.clients_alike(self.clients + 1))
        end = phase_1.run(batch, first, end, self.inventory.calendar, self._graph, picks)
        self.clients += end - first
        leases = picks.leases(batch, end - 1)
        return Choice(end, picks, purchases_of(self.inventory, leases, self._explain) if leases else ())

    def close_day(self) -> list[Purchase]:
        if not self.market.fees:
            return []
        self._draw_thresholds(self.clients)
        fee, lease_types = self.market.fee, np.full(self.market.fee.shape, NO_LEASE)
        phase_2.run(self.inventory.calendar, fee, self._virtual_graph, self._virtual_leases, lease_types)
        return purchases_of(self.inventory, chosen_leases(lease_types), self._explain)

    def _explain(self, order: Order) -> Explanation:
        if order.offer in self.inventory.running:
            return Explanation("The leases that run here are full, so the cheapest one on offer was added.")
        threshold = self.thresholds.least[ACTUAL, order.offer[1]]
        values = self.values[order.offer][order.lease_type :]
        value = min(ONE, values.sum()) if self._graph.is_robust else values[0]
        if value < threshold:
            return Explanation("No lease in reach had built up enough demand, so the cheapest way was taken.")
        return Explanation(
            f"Demand and fees have built up {value / ONE:.1%} of the case for this lease, "
            f"which passes its threshold of {threshold / ONE:.1%}."
        )

    def state(self) -> State:
        r = self._draw_thresholds(self.clients).min(initial=ONE) / ONE
        return State(
            {"edge_values": self.values, "period_clients": np.array([self.clients])}, (), {"r": float(r)}
        )

    def restore(self, arrays: Arrays) -> None:
        self.values[:], self.clients = arrays["edge_values"], int(arrays["period_clients"][0])

    def inherit(self, old: Self) -> None:
        self.clients = old.clients
        if np.array_equal(self.market.lengths, old.market.lengths):
            self.market.carry(old.market, old.values - old._fresh_values(), self.values)
            raised = np.maximum(self.values, self._fresh_values())
            self.values[:] = np.where(np.isfinite(self.market.price), raised, 0)
