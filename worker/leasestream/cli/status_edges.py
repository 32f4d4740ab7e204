"""Prints a region's edge values and leases, for `status --edges`."""

from typing import Any

import click

from leasestream.cli.text_table import print_table
from leasestream.files.output.describe import money, printable

_NAMES = ("facility", "service", "lease_type")
_HEADERS = ("facility", "service", "lease type")
_RULES = {
    "paper": "r = {r:.4f}. An edge is owned once its value reaches r.",
    "robust": "Each facility has its own threshold, and r = {r:.4f} is the least, virtual ones included.\n"
    "The owned edge is the one at which the values, summed from the longest type down, reach it.",
}


def print_edges(region: dict[str, Any]) -> None:
    policy, owner = region["policy"], region["edges_of"]
    name = printable(region["region"])
    click.echo(f"region {name}: policy {policy}, seed {region['seed']}, open day {region['open_day']}")
    if owner is None:
        click.echo(
            f"{policy} runs no Edge-selection, so it has no edge values. paper, robust and adaptive do."
        )
    else:
        if owner != policy:
            click.echo(f"The edges are those of its shadow, which runs {owner} on leases of its own.")
        click.echo(_RULES[owner].format(r=region["r"]) + "\n")
        print_table(
            (*_HEADERS, ">weight", ">value", ">threshold", "owned"),
            (
                [
                    *(edge[key] for key in _NAMES),
                    money(edge["weight"]),
                    f"{edge['value']:.4f}",
                    f"{edge['threshold']:.4f}",
                    "yes" if edge["owned"] else "no",
                ]
                for edge in region["edges"]
            ),
        )
    _print_leases("Running leases", region["leases"])
    if owner not in (None, policy):
        _print_leases("The shadow's leases, which nobody pays for", region["shadow_leases"])


def _print_leases(title: str, leases: list[dict[str, Any]]) -> None:
    click.echo(f"\n{title}: {len(leases):,}")
    if leases:
        print_table((*_HEADERS, "last day"), ([lease[key] for key in (*_NAMES, "end")] for lease in leases))
