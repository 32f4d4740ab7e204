"""Bounds each region in turn, from below by proof and from above by a plan, until its time is up."""

import time
from contextlib import closing

from leasestream.analysis.optimum.bookings.search import BookingSearch
from leasestream.analysis.optimum.bounds import Bounds, Optimum, RegionOptimum, Watcher, tidy
from leasestream.analysis.optimum.demand import Demand, Hindsight
from leasestream.analysis.optimum.highs import Highs
from leasestream.analysis.optimum.unlimited.search import UnlimitedSearch

__all__ = ["Bounds", "Optimum", "RegionOptimum", "find_optimum"]


def find_optimum(
    log: Hindsight, seconds: float, gap: float = 0.0, watch: Watcher = lambda *_: None
) -> Optimum:
    """Bounds each region's optimum to within `gap`. However few the `seconds`, each gets a plan."""
    deadline = time.monotonic() + seconds
    found = {}
    with closing(Highs()) as highs:
        waiting = sorted(log.regions.items(), key=lambda item: -_effort(item[1]))
        effort = sum(_effort(demand) for _, demand in waiting)
        while waiting:  # The smallest goes first, and passes on the time that it does not need.
            name, demand = waiting.pop()
            now = time.monotonic()
            until = now + (deadline - now) * _effort(demand) / effort
            effort -= _effort(demand)
            search = BookingSearch if demand.can_run_short else UnlimitedSearch
            found[name] = search(name, demand, gap, highs, watch).run(until)
    return Optimum(
        tidy(sum(region.lower_bound for region in found.values())),
        tidy(sum(region.best_known for region in found.values())),
        dict(sorted(found.items())),
    )


def _effort(demand: Demand) -> int:
    return demand.requests + 20 * len(demand.slots)
