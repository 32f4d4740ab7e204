"""How many places are taken at each offer on each day, in the form in which that is stored."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from operator import add

import orjson

from leasestream.inventory.table import Table

_BLOCK_DAYS = 32


@dataclass(slots=True)
class Block:
    """One offer's places on 32 days. `taken[i]` is for the day whose ordinal is `first + i`."""

    facility: str
    service: str
    first: int
    taken: list[int]


class Occupancy:
    """Counts places by the names of offers, so it outlasts a catalog. It has no block that is all empty."""

    def __init__(self, name: str) -> None:
        self._table: Table[Block] = Table(name, lambda row: Block(**row))
        #: The calendar that is drawn from it keeps its own count, and hands that over when this is called.
        self.catch_up: Callable[[], None] = lambda: None

    @property
    def table(self) -> Table[Block]:
        self.catch_up()
        return self._table

    def add(self, facility: str, service: str, first: int, last: int, places: int) -> None:
        """Counts more places, or fewer, at an offer that is not on the calendar."""
        for block, days in self._blocks(facility, service, first, last):
            self._change(block, days, [taken + places for taken in block.taken[days]])

    def set(self, facility: str, service: str, first: int, taken: list[int]) -> None:
        """Replaces the counts of so many days from `first` on."""
        for block, days in self._blocks(facility, service, first, first + len(taken) - 1):
            self._change(
                block, days, taken[block.first + days.start - first : block.first + days.stop - first]
            )

    def _blocks(self, facility: str, service: str, first: int, last: int) -> Iterator[tuple[Block, slice]]:
        for start in range(first - first % _BLOCK_DAYS, last + 1, _BLOCK_DAYS):
            block = self._table.rows.get(_key(start, facility, service))
            days = slice(max(first - start, 0), min(last + 1 - start, _BLOCK_DAYS))
            yield block or Block(facility, service, start, [0] * _BLOCK_DAYS), days

    def _change(self, block: Block, days: slice, taken: list[int]) -> None:
        if block.taken[days] != taken:
            block.taken[days], key = taken, _key(block.first, block.facility, block.service)
            self._table.put(key, block)
            if not any(block.taken):
                self._table.drop(key)

    def from_day(self, day: int) -> Iterator[Block]:
        """What is taken on that day and later, without the empty days at either end of a block."""
        for block in self.table.rows.values():
            days = [i for i in range(max(day - block.first, 0), _BLOCK_DAYS) if block.taken[i]]
            if days:
                yield replace(block, first=block.first + days[0], taken=block.taken[days[0] : days[-1] + 1])

    def forget_before(self, day: int) -> None:
        if day % _BLOCK_DAYS == 0:
            for key in [key for key, block in self.table.rows.items() if block.first < day]:
                self._table.drop(key)

    def rename(self, rename: Callable[[Block], Block]) -> None:
        """Applies a change of spelling."""
        blocks = [*map(rename, self.table.rows.values())]
        self._table.clear()
        for block in blocks:
            if same := self._table.rows.get(key := _key(block.first, block.facility, block.service)):
                block.taken = [*map(add, block.taken, same.taken)]
            self._table.put(key, block)

    def copy_from(self, other: "Occupancy", day: int) -> None:
        self.table.clear()
        for key, block in other.table.rows.items():
            if block.first + _BLOCK_DAYS > day:
                self._table.put(key, replace(block, taken=list(block.taken)))


@lru_cache(maxsize=4096)
def _key(start: int, facility: str, service: str) -> str:
    return f"{start}:{orjson.dumps([facility, service]).decode()}"
