"""How many places are taken at each offer on each day, in the form in which that is stored."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import orjson

from leasestream.policies.table import Table

_BLOCK_DAYS = 32


@dataclass(slots=True)
class Block:
    """`taken[i]` is for the day whose ordinal is `first + i`."""

    facility: str
    service: str
    first: int
    taken: list[int]


class Occupancy:
    """By the names of offers, so it holds through a catalog change."""

    def __init__(self, name: str) -> None:
        self.table: Table[Block] = Table(name, lambda row: Block(**row))

    def add(self, facility: str, service: str, first: int, last: int, clients: int) -> None:
        offer = orjson.dumps([facility, service]).decode()
        for start in range(first - first % _BLOCK_DAYS, last + 1, _BLOCK_DAYS):
            key = f"{start}:{offer}"
            block = self.table.rows.get(key) or Block(facility, service, start, [0] * _BLOCK_DAYS)
            for day in range(max(first - start, 0), min(last + 1 - start, _BLOCK_DAYS)):
                block.taken[day] += clients
            self.table.put(key, block)

    def from_day(self, day: int) -> Iterator[Block]:
        """What is taken on that day and later, without the empty days at either end of a block."""
        for block in self.table.rows.values():
            days = [i for i in range(max(day - block.first, 0), _BLOCK_DAYS) if block.taken[i]]
            if days:
                yield replace(block, first=block.first + days[0], taken=block.taken[days[0] : days[-1] + 1])

    def forget_before(self, day: int) -> None:
        if day % _BLOCK_DAYS == 0:
            for key in [key for key, block in self.table.rows.items() if block.first < day]:
                self.table.drop(key)

    def copy_from(self, other: "Occupancy", day: int) -> None:
        self.table.clear()
        for key, block in other.table.rows.items():
            if block.first + _BLOCK_DAYS > day:
                self.table.put(key, replace(block, taken=list(block.taken)))
