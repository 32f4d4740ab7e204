"""The search for the optimum as commands run it: its time limit, and its progress on standard error."""

import math
import sys
import time
from collections.abc import Callable
from typing import Any

import click

from leasestream.analysis.optimum.demand import Hindsight
from leasestream.analysis.optimum.search import Bounds, Optimum, find_optimum
from leasestream.cli.options import Command
from leasestream.files.output.describe import money
from leasestream.files.wording import counted, printable
from leasestream.model.errors import LeasestreamError

_A_WEEK = 7 * 86_400
#: A gap that hardly shows in a ratio of three decimals.
FOR_COMPARING = 0.001
_WORTH_A_NOTE = 0.02


class _Seconds(click.FloatRange):
    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float:
        seconds: float = super().convert(value, param, ctx)
        if math.isnan(seconds):
            self.fail("give a number of seconds", param, ctx)
        return min(seconds, _A_WEEK)


def time_limit_option(default: float, words: str) -> Callable[[Command], Command]:
    return click.option("--time-limit", metavar="SECONDS", type=_Seconds(min=0), default=default, help=words)


def search(log: Hindsight, seconds: float, gap: float = 0.0) -> Optimum:
    """Finds the optimum and shows progress: one changing line on a terminal, else one every few seconds."""
    on_terminal = sys.stderr.isatty()
    erase = "\r\x1b[K" if on_terminal else ""
    began = shown = time.monotonic()

    def show(region: str, bounds: Bounds) -> None:
        nonlocal shown
        if time.monotonic() - shown >= (0.2 if on_terminal else 5):
            shown = time.monotonic()
            line = f"optimum, {shown - began:.0f} s: {printable(region)[:20]} >= {money(bounds.lower_bound)}"
            if math.isfinite(bounds.best_known):
                line += f", gap {bounds.gap:.3%}"
            click.echo(erase + line, err=True, nl=not on_terminal)

    try:
        optimum = find_optimum(log, seconds, gap, show)
    finally:
        click.echo(erase, err=True, nl=False)
    if cut_short := sum(region.cut_short for region in optimum.regions.values()):
        click.echo(
            f"note: the optimum ends {counted(cut_short, 'stay')} at a catalog change that may take "
            "places away, so it can lie below what any run could reach",
            err=True,
        )
    if optimum.gap > _WORTH_A_NOTE:
        advice = "a longer --time-limit may narrow that"
        click.echo(f"note: the optimum is known only to within {optimum.gap:.1%}; {advice}", err=True)
    return optimum


def search_if_possible(log: Hindsight, seconds: float) -> Optimum | None:
    """Finds the optimum, or gives None, for commands that have something to show without it."""
    try:
        return search(log, seconds, FOR_COMPARING)
    except LeasestreamError as error:
        click.echo(f"note: the optimum is left out: {error}", err=True)
        return None


def note_lease_ends(passed_over: int) -> None:
    if passed_over:
        click.echo(
            f"note: the comparison passed over {counted(passed_over, 'lease_end event')}, since each names a "
            "lease of one run; use replay to see what they cost",
            err=True,
        )


def bounds_as_json(bounds: Bounds) -> dict[str, Any]:
    return {"lower_bound": bounds.lower_bound, "best_known": bounds.best_known, "gap": bounds.gap}
