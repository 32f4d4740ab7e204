"""Money spent, summed in decimal so that a total never drifts."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from decimal import Context, Decimal
from functools import reduce

import orjson

_add = Context(prec=60).add


def plus(total: Decimal, *costs: float) -> Decimal:
    """Adds each cost exactly as a decision prints it."""
    printed = orjson.dumps(costs, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode()
    return reduce(_add, map(Decimal, printed.split(",")), total) if costs else total


def exact_sum(costs: Iterable[float]) -> float:
    """Adds up costs without the stray digits of binary addition."""
    return float(plus(Decimal(0), *costs))


@dataclass(frozen=True, slots=True)
class Bill:
    """Spend by kind. Bills can be added and subtracted."""

    leases: Decimal = Decimal(0)
    connections: Decimal = Decimal(0)
    #: Daily fees, dormancies and recalls.
    dormant_fees: Decimal = Decimal(0)
    #: For clients who were turned away.
    refusals: Decimal = Decimal(0)
    #: For cancelled and moved stays and for ended leases. It is 0 or less.
    refunds: Decimal = Decimal(0)

    @property
    def total(self) -> Decimal:
        return reduce(_add, self.amounts)

    @property
    def amounts(self) -> tuple[Decimal, ...]:
        return self.leases, self.connections, self.dormant_fees, self.refusals, self.refunds

    def __add__(self, other: "Bill") -> "Bill":
        return Bill(*map(_add, self.amounts, other.amounts))

    def __sub__(self, other: "Bill") -> "Bill":
        return self + Bill(*(amount.copy_negate() for amount in other.amounts))


KINDS_OF_SPEND = tuple(field.name for field in fields(Bill))
