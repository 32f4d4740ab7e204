"""The paper's r: the least of 2 * ceil(log2(n + m * l_max + 1)) uniform draws.

A stream does not know n, so n counts the clients of the current period (an aligned interval of the longest
lease type), and further draws join as it grows. Every draw is a hash of the seed, the region, the period
and the facility, so there is no generator state to save.
"""

import hashlib

import numpy as np
import orjson

from leasestream.inventory.market import Ints
from leasestream.policies.base import Setting
from leasestream.policies.edge_selection.cuts import ONE

#: Rows of `Thresholds.current`: actual facilities, and the virtual ones that stand for dormant fees.
ACTUAL, VIRTUAL = 0, 1


class Thresholds:
    """Draws a threshold from 1 to ONE for each [row, facility]. If `shared`, all are the one r."""

    def __init__(self, setting: Setting, shared: bool) -> None:
        self._setting = setting
        self._shared = shared
        self._longest = int(setting.inventory.market.lengths[-1])
        self._virtual_clients = len(setting.inventory.market.facilities) * self._longest
        self._period = self._draws = -1
        #: As `current` last gave them.
        self.least: Ints = np.zeros((2, len(setting.inventory.market.facilities)), np.int64)

    def period(self, day: int) -> int:
        """The first day of the period that holds `day`."""
        return day - (day - self._setting.first_day) % self._longest

    def clients_alike(self, clients: int) -> int:
        """How many clients in a row, from this number on, have the same thresholds."""
        n = clients + self._virtual_clients
        return (1 << n.bit_length()) - n

    def current(self, period: int, clients: int) -> Ints:
        draws = 2 * (clients + self._virtual_clients).bit_length()
        if draws != self._draws or period != self._period:
            self._period, self._draws = period, draws
            self._draw(period, draws)
        return self.least

    def _draw(self, period: int, draws: int) -> None:
        setting = self._setting
        names = [None] if self._shared else setting.inventory.market.facilities.names
        keys = (orjson.dumps([str(setting.seed), setting.region, period, name]) for name in names)
        stream = b"".join(hashlib.shake_128(key).digest(16 * draws) for key in keys)
        uniforms = np.frombuffer(stream, "<u8").reshape(len(names), draws, 2) % np.uint64(ONE)
        least = uniforms.min(axis=1, initial=ONE).T.astype(np.int64) + 1
        self.least[:] = least[ACTUAL] if self._shared else least
