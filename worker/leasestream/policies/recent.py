"""Each offer's sums over the last so many days, in a space that does not grow with the days."""

import numpy as np

from leasestream.inventory.market import Floats, Ints

#: A longer window keeps several days in one slot, and forgets up to two slots' worth of days early.
_MOST_SLOTS = 64


class RecentSums:
    def __init__(self, windows: Ints, offers: tuple[int, ...]) -> None:
        #: For each window: its first slot, its number of slots, and the days in one.
        self._rings: list[tuple[int, int, int]] = []
        slots = 0
        for days in windows.tolist():
            width = max(1, -(-days // _MOST_SLOTS))
            self._rings.append((slots, days // width, width))
            slots += days // width
        self.slots: Floats = np.zeros((slots, *offers))

    def add(self, day: int, amounts: Floats) -> None:
        """Once for each day, in order."""
        for first, count, width in self._rings:
            if count:
                slot = self.slots[first + day // width % count]
                slot[:] = slot + amounts if day % width else amounts

    def sums(self) -> Floats:
        """As [service, facility, window]."""
        return np.stack([self.slots[first : first + count].sum(axis=0) for first, count, _ in self._rings], 2)
