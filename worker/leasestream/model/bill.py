"""Money spent, summed in decimal so that a total never drifts."""

from dataclasses import astuple, dataclass
from decimal import Context, Decimal
from functools import reduce

_add = Context(prec=60).add


def plus(total: Decimal, *costs: float) -> Decimal:
    """Adds each cost exactly as a decision prints it."""
    return reduce(_add, map(Decimal, map(repr, costs)), total)


@dataclass(frozen=True, slots=True)
class Bill:
    """Spend by kind. Bills can be added and subtracted."""

    leases: Decimal = Decimal(0)
    connections: Decimal = Decimal(0)
    dormant_fees: Decimal = Decimal(0)

    @property
    def total(self) -> Decimal:
        return _add(_add(self.leases, self.connections), self.dormant_fees)

    def __add__(self, other: "Bill") -> "Bill":
        return Bill(
            _add(self.leases, other.leases),
            _add(self.connections, other.connections),
            _add(self.dormant_fees, other.dormant_fees),
        )

    def __sub__(self, other: "Bill") -> "Bill":
        return self + Bill(*(amount.copy_negate() for amount in astuple(other)))
