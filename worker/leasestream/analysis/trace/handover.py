"""Hands a region's state to the networkx reference for one client, and checks it against the engine."""

from collections import Counter
from collections.abc import Iterator

import networkx as nx
import numpy as np

from leasestream.analysis.trace.result import Branch, Cut, RaisedEdge, ServiceTrace, Trace, TracedEdge
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.lookup import Refusal
from leasestream.engine.region import RegionEngine
from leasestream.engine.steps import Step
from leasestream.files.wording import quoted
from leasestream.inventory.batch import Batch, stay_of
from leasestream.inventory.calendar import fits
from leasestream.inventory.market import NO_LEASE, OfferId
from leasestream.model.decisions import Record
from leasestream.model.errors import LeasestreamError
from leasestream.model.events import Arrival, Tick
from leasestream.policies.edge_selection.cuts import ONE
from leasestream.policies.edge_selection.reference import (
    CLIENT,
    Edge,
    ReferenceEdgeSelection,
    Selection,
    edges,
    minimum_cut,
)


def trace_arrival(dispatcher: Dispatcher, arrival: Arrival) -> Trace:
    """Has the reference serve the arrival, and then the dispatcher. Raises EventError if it is refused."""
    dispatcher.feed(Tick(region=arrival.region, time=arrival.time, received_at=arrival.received_at))
    region = dispatcher.find_or_open(arrival)
    trace = Trace(arrival.id, region.name, region.open_day.isoformat(), region.policy_name, region.seed, [])
    if (batch := _batch_of(region, arrival)) is None:
        trace.decisions = dispatcher.feed(arrival)
        return trace
    reference = ReferenceEdgeSelection(region.policy.setting, robust=trace.policy == "robust")
    reference.restore(region.policy.state().arrays)
    graph, chosen = reference.add_client(batch, 0), {}
    for row, s in enumerate(batch.services.tolist()):
        # A supplier who has ended a lease may sell no other for a while. The reference knows no such rule.
        for node, service, key in list(graph.in_edges(("service", s), keys=True)):
            if not fits(reference.inventory.calendar, stay_of(batch, 0, row), node[1]):
                graph.remove_edge(node, service, key)
        before = {edge: edge.value for *_, edge in graph.edges(data="edge")}
        selection = reference.edge_selection(graph, ("service", s))
        trace.services.append(_service_trace(reference, graph, s, selection, before))
        facility, connection, lease = selection.path
        connection.purchased, chosen[s, facility[1]] = True, lease.lease_type
    trace.r = trace.services[0].branches[0].threshold if trace.policy == "paper" else None
    expected = set(_choices(reference, chosen))
    trace.decisions = dispatcher.feed(arrival)
    values = dispatcher.regions[region.name].policy.state().arrays["edge_values"]
    if expected != set(_decided(trace.decisions)) or not np.array_equal(values, reference.values):
        raise LeasestreamError(
            f"the reference and the engine differ on client {quoted(arrival.id)} in region "
            f"{quoted(region.name)}; this is a bug in leasestream, so report it with the log and the catalog"
        )
    return trace


def _batch_of(region: RegionEngine, arrival: Arrival) -> Batch | None:
    """The arrival as a policy sees it. None for a repeat or a rejection, which reach no policy."""
    instant = region.local_time.instant(arrival.time)
    request = region.admission.admit(arrival, instant, region.ledger.day, Step(arrival, []))
    if request is None or isinstance(request.location, Refusal):
        return None
    batch = region.allocator.batch_of([request])
    return None if region.allocator.lack_of_room(batch, 0, request) else batch


def _choices(reference: ReferenceEdgeSelection, chosen: dict[OfferId, int]) -> Iterator[tuple[str, ...]]:
    """The facility and service of each of the reference's paths, and again with the type of any lease."""
    for offer, lease_type in chosen.items():
        yield reference.market.names(offer)
        if lease_type != NO_LEASE and (order := reference.inventory.order(offer, lease_type)):
            yield *reference.market.names(offer), reference.market.types[order.lease_type]


def _decided(decisions: list[Record]) -> Iterator[tuple[str, ...]]:
    """The engine's decisions in the form of `_choices`."""
    for record in decisions:
        if record["type"] == "lease":
            yield record["facility"], record["service"], record["lease_type"]
        for to in record.get("assignments", ()):
            yield from ((to["facility"], service) for service in to["services"])


def _service_trace(
    reference: ReferenceEdgeSelection,
    graph: nx.MultiDiGraph,
    s: int,
    selection: Selection,
    before: dict[Edge, int],
) -> ServiceTrace:
    """Puts names to a call of Edge-selection, before its path is marked as purchased."""
    market, service, path = reference.market, ("service", s), selection.path
    in_cuts = Counter(edge for _, cut in selection.cuts for edge in cut)
    with_owned_path = {facility for facility, *_ in selection.owned}

    def type_of(edge: Edge) -> str | None:
        return None if edge.lease_type == NO_LEASE else market.types[edge.lease_type]

    def traced(edge: Edge, owned: bool) -> TracedEdge:
        name, on_path, values = type_of(edge), edge in path, (before[edge] / ONE, edge.value / ONE)
        marks = owned, on_path, on_path and not edge.purchased
        return TracedEdge(
            "lease" if name else "connection", name, edge.weight, *values, in_cuts[edge], *marks
        )

    branches, facility_of = [], dict[Edge, str]()
    for node in graph.successors(CLIENT):
        if not (parallel := edges(graph, node, service)):
            continue
        (connection,), r, offer = edges(graph, CLIENT, node), reference.r(node), (s, node[1])
        name, on_sale = market.facilities[node[1]], [edge for edge in parallel if type_of(edge)]
        owned = reference.owned_leases(on_sale, r)
        leases = [traced(edge, edge in owned) for edge in on_sale]
        if offer in reference.inventory.running:
            value = 1.0 if reference.inventory.given[offer] else None
            leases.append(TracedEdge("running", None, 0.0, value, value, 0, True, node == path[0], False))
        link = traced(connection, connection.purchased or connection.value >= r)
        branches.append(Branch(name, r / ONE, market.fee.item(offer), node in with_owned_path, link, leases))
        facility_of |= dict.fromkeys([connection, *parallel], name)
    cuts = [
        Cut(
            flow / ONE,
            [
                RaisedEdge(it, type_of(edge), cut[edge] / ONE)
                for edge, it in facility_of.items()
                if edge in cut
            ],
        )
        for flow, cut in selection.cuts
    ]
    flow = minimum_cut(graph, service)[0] / ONE
    return ServiceTrace(market.services[s], branches, cuts, flow, "ii" if selection.owned else "iii")
