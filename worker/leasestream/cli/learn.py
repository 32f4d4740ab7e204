"""`leasestream learn`"""

import click

from leasestream.cli.log_options import log_options
from leasestream.cli.options import catalog_option, policy_option, seed_option
from leasestream.cli.progress import progress_bar
from leasestream.cli.state_files import write_state
from leasestream.engine.history import History
from leasestream.files.logs.log import Log
from leasestream.files.wording import counted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.policies.registry import DEFAULT_POLICY


@click.command()
@catalog_option
@policy_option
@seed_option
@click.option("--out", metavar="FILE", required=True, help="Write the state here. May end in .gz.")
@log_options
def command(log: Log, catalog: Catalog, policy: str, seed: int, out: str) -> None:
    """Learn demand from past bookings, and buy nothing for them.

    Start from the result with `replay --state`, or with `import-state` before a group's first worker.
    """
    history = History(catalog, policy, seed)
    with progress_bar(log):
        for event in log.events(catalog):
            try:
                history.add(event)
            except EventError as error:
                log.refuse(error)
    present = history.dispatcher()
    regions = history.dry_run.regions.values()
    if not (arrivals := sum(region.counts.served for region in regions)):
        raise LeasestreamError(f"{log.name}: no arrival could be served, so nothing was learned; try replay")
    write_state(present.document(), out)
    log.report(f"learned from {counted(arrivals, 'arrival')} in {counted(len(regions), 'region')}")
    if policy != DEFAULT_POLICY:
        log.report(f"note: only {DEFAULT_POLICY} forecasts, so {policy} will decide as it would without this")
