"""What is known of the optimum: a proof from below and a plan from above."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Generic, Protocol, TypeVar

from leasestream.analysis.optimum.demand import Demand
from leasestream.analysis.optimum.highs import Highs
from leasestream.analysis.optimum.supply import Floats, Supply
from leasestream.model.bill import Bill

#: A program up to this many variables is solved exactly. A larger one is solved to within `CLOSE_ENOUGH`.
_SMALL = 20_000
CLOSE_ENOUGH = 1e-4
_EXACT = 1e-9


@dataclass(frozen=True)
class Bounds:
    """A proven `lower_bound` on a log's cost, and the cost of the `best_known` plan."""

    lower_bound: float
    best_known: float

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.best_known if self.best_known else 0.0


@dataclass(frozen=True)
class RegionOptimum(Bounds):
    """One region's bounds and best plan.

    `daily_spend` has a row for each day from `first_day`: leases, connections, dormant fees and any refusals.
    """

    first_day: date
    daily_spend: Floats
    served: int
    left_out: int
    turned_away: int = 0
    #: The stays that count only up to a catalog change which may take their place away.
    cut_short: int = 0


@dataclass(frozen=True)
class Optimum(Bounds):
    regions: dict[str, RegionOptimum]

    @property
    def turned_away(self) -> int:
        return sum(region.turned_away for region in self.regions.values())

    @property
    def bill(self) -> Bill:
        """What the best known plan pays."""
        spends = (it.daily_spend.sum(axis=0).tolist() for it in self.regions.values())
        return sum((Bill(*(Decimal(repr(tidy(cost))) for cost in spend)) for spend in spends), Bill())


#: Told the region, and its bounds so far. The best known cost is infinite until there is a plan.
Watcher = Callable[[str, Bounds], None]


class _Priced(Protocol):
    @property
    def cost(self) -> float: ...


_Plan = TypeVar("_Plan", bound=_Priced)


class RegionSearch(ABC, Generic[_Plan]):
    """Keeps one region's best bound and plan. It is done once they are within `gap`."""

    _plan: _Plan

    def __init__(self, name: str, demand: Demand, gap: float, highs: Highs, watch: Watcher) -> None:
        self._name, self._demand, self._highs, self._watch = name, demand, highs, watch
        self._supply = Supply(demand.catalogs, demand.slots)
        self._gap, self._bound = gap, 0.0

    @abstractmethod
    def run(self, until: float) -> RegionOptimum:
        """Searches until it is done, or until the monotonic time `until`."""

    def _bounds(self) -> Bounds:
        cost, bound = tidy(self._plan.cost), tidy(self._bound)
        return Bounds(cost if bound >= cost * (1 - _EXACT) else bound, cost)

    def _note(self, plan: _Plan | None = None, bound: float = 0.0) -> None:
        if plan is not None and plan.cost < self._plan.cost:
            self._plan = plan
        self._bound = max(self._bound, bound)
        self._watch(self._name, self._bounds())

    def _is_done(self, until: float, enough: float = 0.0) -> bool:
        return self._bounds().gap <= max(self._gap, enough) or time.monotonic() >= until

    def _enough(self, variables: int, proves: bool = True) -> float:
        """The gap at which to stop solving a program of that size."""
        return max(self._gap, _EXACT if variables <= _SMALL and proves else CLOSE_ENOUGH)


def tidy(amount: float) -> float:
    """Rounds off an amount's last digits, which are the noise of floating-point sums."""
    return float(f"{amount:.13g}")


def part_way(until: float, share: float) -> float:
    now = time.monotonic()
    return now + (until - now) * share
