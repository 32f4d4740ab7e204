"""`leasestream optimum`: what the log would have cost with hindsight."""

import time
from contextlib import closing

import click
import orjson

from leasestream.analysis.comparison import feed_all
from leasestream.analysis.optimum.demand import Hindsight
from leasestream.analysis.optimum.search import Bounds, Optimum
from leasestream.cli.bills import bill_as_json, bill_in_words, table
from leasestream.cli.hindsight import bounds_as_json, note_lease_ends, search, time_limit_option
from leasestream.cli.log_options import log_options
from leasestream.cli.options import catalog_option
from leasestream.cli.progress import progress_bar
from leasestream.files.logs.log import Log
from leasestream.files.output.describe import money
from leasestream.files.wording import counted
from leasestream.model.catalog import Catalog

_COUNTS = ("served", "left_out", "turned_away", "cut_short")


@click.command()
@catalog_option
@time_limit_option(120, "Stop after this long, reading included, with the bounds found so far.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@log_options
def command(log: Log, catalog: Catalog, time_limit: float, as_json: bool) -> None:
    """Find the least that a log could have cost with hindsight.

    Prints a proven lower bound and the cost of the best plan found. The optimum lies between the two.
    """
    deadline = time.monotonic() + time_limit
    with closing(Hindsight(catalog)) as hindsight:
        with progress_bar(log):
            feed_all(log.events(catalog), [hindsight.add], log.refuse)
        note_lease_ends(hindsight.lease_ends)
        optimum = search(hindsight, deadline - time.monotonic())
    if as_json:
        regions = {
            name: bounds_as_json(region) | {count: getattr(region, count) for count in _COUNTS}
            for name, region in optimum.regions.items()
        }
        click.echo(
            orjson.dumps(bounds_as_json(optimum) | {"bill": bill_as_json(optimum.bill), "regions": regions})
        )
    else:
        _print(optimum)


def _print(optimum: Optimum) -> None:
    named: list[tuple[str, Bounds]] = [*optimum.regions.items()]
    if len(named) != 1:
        named.append(("all regions", optimum))
    rows = [
        (name, money(found.lower_bound), money(found.best_known), f"{found.gap:.3%}") for name, found in named
    ]
    click.echo(table([("region", "lower bound", "best known", "gap"), *rows]))
    click.echo(f"best known: {bill_in_words(optimum.bill)}")
    if optimum.turned_away:
        click.echo(f"turned away: {counted(optimum.turned_away, 'client')} whom a run could find full")
    if left_out := sum(region.left_out for region in optimum.regions.values()):
        click.echo(f"left out: {counted(left_out, 'arrival')} that cannot be served in full")
