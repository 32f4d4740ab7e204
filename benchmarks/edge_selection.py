"""The compiled Edge-selection against its networkx reference, on the same clients."""

import itertools
import time
from collections.abc import Iterator

from benchmarks.figures import Figure
from benchmarks.workload import Workload
from leasestream.engine.region import RegionEngine
from leasestream.engine.steps import Step
from leasestream.files.logs.messages import parse_event
from leasestream.model.catalog import Region
from leasestream.model.decisions import Record
from leasestream.model.events import Event
from leasestream.policies.base import Choice
from leasestream.policies.edge_selection.policy import EdgeSelection
from leasestream.policies.edge_selection.reference import ReferenceEdgeSelection

#: The reference is slow, so both get only a region's first clients.
MOST_CLIENTS = 200


def against_reference(workload: Workload) -> Iterator[Figure]:
    name, catalog = next(iter(workload.epidemic.catalog().regions.items()))
    in_region = (event for event in map(parse_event, workload.lines()) if event.region == name)
    events = list(itertools.islice(in_region, min(MOST_CLIENTS, workload.arrivals // 1000 + 5)))
    for policy in ("paper", "robust"):
        fast, decisions = _serve(EdgeSelection, policy, catalog, events)
        slow, expected = _serve(ReferenceEdgeSelection, policy, catalog, events)
        if decisions != expected:
            raise RuntimeError(f"{policy} and its reference decided differently")
        basis = f"{fast * 1e6:,.1f} µs, {slow * 1e6:,.0f} µs a client"
        yield Figure(f"Edge-selection (`{policy}`), to networkx", basis, slow / fast)


def _serve(version: type, policy: str, catalog: Region, events: list[Event]) -> tuple[float, list[Record]]:
    """Seconds in the policy's `choose` for each client alone, and the decisions without their wording."""

    class Timed(version):
        seconds = 0.0

        def choose(self, *clients: object) -> Choice:
            started = time.perf_counter()
            choice = super().choose(*clients)
            self.seconds += time.perf_counter() - started
            return choice

    region = RegionEngine.open(events[0].region, catalog, policy, 0, events[0], None)
    region.allocator.policy = timed = Timed(region.policy.setting, robust=policy == "robust")
    timed.open_day()
    decisions: list[Record] = []
    for event in events:
        region.take(event, Step(event, decisions, is_unbounded=True))
        region.flush()
    return timed.seconds / len(events), [record | {"explanation": None} for record in decisions]
