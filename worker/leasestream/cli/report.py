"""`leasestream report`: one HTML page about a log."""

import os
from contextlib import closing

import click

from leasestream.analysis.optimum.demand import Hindsight
from leasestream.cli.bills import bill_in_words, shared_currency
from leasestream.cli.hindsight import note_lease_ends, search_if_possible, time_limit_option
from leasestream.cli.log_options import log_options
from leasestream.cli.options import catalog_option, policy_option, seed_option
from leasestream.cli.progress import progress_bar
from leasestream.files.logs.log import Log
from leasestream.files.output.describe import by_cause
from leasestream.files.output.destination import open_output
from leasestream.files.wording import printable
from leasestream.model.catalog import Catalog
from leasestream.model.errors import LeasestreamError
from leasestream.report.study import Study


@click.command()
@catalog_option
@policy_option
@seed_option
@click.option("--out", metavar="FILE", default="report.html", help="Where to write the page.")
@time_limit_option(60, "For the optimum. 0 leaves it out.")
@log_options
def command(log: Log, catalog: Catalog, policy: str, seed: int, out: str, time_limit: float) -> None:
    """Decide a log, and write a page on its spend and leases that works offline."""
    study = Study(catalog, policy, seed)
    with open_output(out) as file, closing(Hindsight(catalog)) as hindsight:
        with progress_bar(log):
            study.read(log.events(catalog), log.refuse, *([hindsight.add] if time_limit else []))
        if log.unreadable and study.is_empty:
            raise LeasestreamError(f"{log.name}: no row could be used, so no report was written")
        note_lease_ends(study.lease_ends)
        optimum = search_if_possible(hindsight, time_limit) if time_limit else None
        file.write(study.page(os.path.basename(log.name), optimum).encode())
    click.echo(
        f"bill ({policy}): {bill_in_words(study.bills[policy], shared_currency(study.currencies))}", err=True
    )
    if study.rejections:
        click.echo(f"rejected: {by_cause(study.rejections)}", err=True)
    if out != "-":
        click.echo(f"wrote {printable(out)}; open it in a browser", err=True)
