"""A trace's graph as GraphML, with every facility that is on a path to one of the client's services."""

from dataclasses import asdict, replace
from typing import Any, BinaryIO

import networkx as nx

from leasestream.analysis.trace.result import Trace, TracedEdge
from leasestream.files.wording import printable


def write_graphml(trace: Trace, file: BinaryIO) -> None:
    about = {key: getattr(trace, key) for key in ("client", "region", "day", "policy", "r")}
    graph = nx.MultiDiGraph(**_plain(about | {"seed": str(trace.seed), "notes": " ".join(trace.notes)}))
    ids: dict[tuple[str, str], str] = {}

    def node(kind: str, name: str, **more: float) -> str:
        graph.add_node(
            it := ids.setdefault((kind, name), f"n{len(ids)}"), kind=kind, label=printable(name), **more
        )
        return it

    links: list[tuple[str, str, dict[str, Any]]] = []
    client, connections = node("client", trace.client), dict[str, TracedEdge]()
    for call in trace.services:
        service = node("service", call.service)
        for branch in call.branches:
            facility = node("facility", branch.facility, threshold=branch.threshold)
            connections[facility] = _joined(connections.get(facility), branch.connection)
            links += [(facility, service, asdict(lease)) for lease in branch.leases]
            if branch.dormant_fee:
                is_new = ("virtual client", branch.facility) not in ids
                start, virtual = (
                    node("virtual client", branch.facility),
                    node("virtual facility", branch.facility),
                )
                links += [
                    (start, to, {"kind": "virtual", "weight": 0.0}) for to in (facility, virtual) if is_new
                ]
                links.append((virtual, service, {"kind": "dormant fee", "weight": branch.dormant_fee}))
    links += [(client, facility, asdict(edge)) for facility, edge in connections.items()]
    graph.add_edges_from((tail, head, f"e{n}", _plain(data)) for n, (tail, head, data) in enumerate(links))
    nx.write_graphml(graph, file, named_key_ids=True)


def _joined(earlier: TracedEdge | None, later: TracedEdge) -> TracedEdge:
    """A connection edge over several calls of Edge-selection, which share it."""
    if earlier is None:
        return later
    on_path, bought = earlier.on_path or later.on_path, earlier.bought or later.bought
    return replace(
        later, before=earlier.before, cuts=earlier.cuts + later.cuts, on_path=on_path, bought=bought
    )


def _plain(data: dict[str, Any]) -> dict[str, Any]:
    """The attributes as XML can hold them, with no nulls and no control characters."""
    return {key: printable(it) if isinstance(it, str) else it for key, it in data.items() if it is not None}
