"""Prints a trace in the order of the paper's Algorithm 1."""

from collections.abc import Iterator

import click

from leasestream.analysis.trace.result import Branch, Cut, ServiceTrace, Trace
from leasestream.cli.text_table import print_table
from leasestream.files.output.describe import describe, money
from leasestream.files.wording import counted, listed, printable

#: Without --all: the facilities of a service, the cuts at each end of step i, and the edges of a cut.
_MOST_FACILITIES, _CUTS_AT_EACH_END, _MOST_EDGES = 8, 5, 4


def _say(*lines: str) -> None:
    click.echo("\n".join(map(printable, lines)))


def print_trace(trace: Trace, in_full: bool) -> None:
    _say(f"Client {trace.client} in {trace.region} on {trace.day}: policy {trace.policy}, seed {trace.seed}")
    for note in trace.notes:
        _say(note)
    if not trace.decisions:
        _say("It repeats an earlier arrival, so it gets no answer and Edge-selection does not run.")
    elif not trace.services:
        _say(f"It is rejected before Edge-selection runs: {trace.decisions[-1]['message']}")
    else:
        for call in trace.services:
            _say("", f"Edge-selection({trace.client}, {call.service})")
            _print_cuts(call, trace.r is not None, in_full)
            _print_choice(call, trace.r, in_full)
        _say("", "The engine made the same choice as this networkx reference, with the same lease values:")
        _say(*(f"  {describe(record)}" for record in trace.decisions))


def _print_cuts(call: ServiceTrace, is_paper: bool, in_full: bool) -> None:
    if not call.cuts:
        reason = "Owned edges already make a path" if is_paper and call.flow < 1 else "The flow is already 1"
        return _say(f"i.   {reason}, so no cut is needed.")
    _say("i.   While the maximum flow is under 1, raise the values on a minimum cut Q.")
    rows = [
        [str(number), f"{cut.flow:.4f}", f"{len(cut.edges):,}", _edges_of(cut, in_full)]
        for number, cut in enumerate(call.cuts, 1)
    ]
    if not in_full and (hidden := len(rows) - 2 * _CUTS_AT_EACH_END) > 1:
        rows[_CUTS_AT_EACH_END:-_CUTS_AT_EACH_END] = [
            ["...", "", "", f"{hidden:,} more cuts; --all has them"]
        ]
    print_table(
        (">    cut", ">flow", ">|Q|", "new values: FACILITY is a connection, FACILITY/TYPE a lease"), rows
    )
    _say(f"     After {counted(len(call.cuts), 'cut')}, the flow is {call.flow:.4f}.")


def _edges_of(cut: Cut, in_full: bool) -> str:
    edges = sorted(cut.edges, key=lambda edge: -edge.value)[: None if in_full else _MOST_EDGES]
    named = [f"{'/'.join(filter(None, (it.facility, it.lease_type)))} {it.value:.4f}" for it in edges]
    return ", ".join(named + [f"{len(cut.edges) - len(edges):,} more"] * (len(edges) < len(cut.edges)))


def _print_choice(call: ServiceTrace, r: float | None, in_full: bool) -> None:
    if r is None:
        _say("ii.  Own the edges that reach their facility's r. Leases count summed from the longest down.")
    else:
        _say(f"ii.  Own the edges whose value has reached r = {r:.4f}.")
    branches = call.main_branches(None if in_full else _MOST_FACILITIES)
    print_table(
        ("   facility", "edge", ">weight", ">before", ">after", ">r", ">cuts", ""),
        (row for branch in branches for row in _rows_of(branch)),
    )
    if hidden := len(call.branches) - len(branches):
        _say(f"     Left out: {counted(hidden, 'facility', 'facilities')}. --all has them.")
    if call.step == "ii":
        through = listed((branch.facility for branch in call.branches if branch.has_owned_path), 4)
        _say(f"     Owned paths lead through {through}", f"     The cheapest goes {call.outcome()}.")
        _say("iii. Not needed.")
    else:
        _say("     They make no path.", f"iii. The shortest path goes {call.outcome()}.")


def _rows_of(branch: Branch) -> Iterator[list[str]]:
    for edge in (branch.connection, *branch.leases):
        marks = ["owned"] * edge.owned + ["bought" if edge.bought else "used"] * edge.on_path
        yield [
            f"   {branch.facility}" if edge is branch.connection else "",
            edge.name,
            money(edge.weight),
            *("-" if it is None else f"{it:.4f}" for it in (edge.before, edge.after, branch.threshold)),
            str(edge.cuts),
            ", ".join(marks),
        ]
