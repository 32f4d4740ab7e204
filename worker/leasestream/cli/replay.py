"""`leasestream replay`: decisions for a log, with no services."""

import gc
import signal
import sys
from collections.abc import Iterator

import click
from click.core import ParameterSource

from leasestream.cli.log_options import log_options
from leasestream.cli.options import optional_catalog_option, policy_option, seed_option
from leasestream.cli.progress import progress_bar
from leasestream.cli.replay_summary import summary
from leasestream.cli.state_files import state_option
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.document import StateDocument
from leasestream.files.logs.log import Log
from leasestream.files.logs.replay import Replay
from leasestream.files.output.destination import ClosedByReader, open_output
from leasestream.files.output.spreadsheet import DECISION_COLUMNS, csv_header, decisions_as_csv
from leasestream.files.wording import counted
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Record, json_lines
from leasestream.model.errors import LeasestreamError


@click.command()
@optional_catalog_option
@state_option("--state", "Go on from this state, from learn or export-state. It has its own catalog.")
@policy_option
@seed_option
@click.option("--out", metavar="FILE", help="Write decisions here, not to standard output. May end in .gz.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["jsonl", "csv"]),
    help="Of the decisions. The default is csv if --out ends in .csv, and else jsonl.",
)
@click.option("--keep-open", is_flag=True, help="Leave each region's last day open, as a worker does.")
@log_options
def command(
    log: Log,
    catalog: Catalog | None,
    state: StateDocument | None,
    policy: str,
    seed: int,
    out: str | None,
    form: str | None,
    keep_open: bool,
) -> None:
    """Decide a log of arrivals, and print the bill.

    EVENTS is one or more files of JSON Lines, JSON, CSV, TSV, xlsx or Parquet, packed with gzip or zip or
    not, or - for standard input.
    """
    as_csv = _wants_csv(out, form)
    replay = Replay(log, _dispatcher(catalog, state, policy, seed))
    # Ending by an exception lets the unfinished output be removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Events and decisions form no cycles, so frequent collections would only cost time.
    gc.freeze()
    gc.set_threshold(100_000)
    shares_terminal = out in (None, "-") and sys.stdout.isatty()
    try:
        with open_output(out) as file:
            with progress_bar(log, wanted=not shares_terminal):
                runs = replay.decisions(keep_open)
                for chunk in _as_csv(runs) if as_csv else map(json_lines, runs):
                    file.write(chunk)
                    file.flush()
            if log.unreadable and not replay.has_taken_any:
                log.report("\n".join(summary(replay)))
                raise LeasestreamError(f"{log.name}: no row could be used, so no decisions were written")
    except ClosedByReader:  # It has what it wanted, as with `| head`.
        sys.exit(0)
    log.report("\n".join(summary(replay)))
    if replay.unclosed:
        raise LeasestreamError(replay.unclosed.message)
    stays, last_day = (0, None) if keep_open else replay.stays_ahead()
    if stays:
        log.report(
            f"note: the log ends with {counted(stays, 'stay')} not yet over, and leases are bought only on "
            f"their day; for the whole bill, end each region's log with a tick on {last_day}"
        )


def _dispatcher(catalog: Catalog | None, state: StateDocument | None, policy: str, seed: int) -> Dispatcher:
    if state is None:
        if catalog is None:
            raise click.UsageError("Missing option '--catalog'.")
        return Dispatcher(catalog, policy, seed)
    dispatcher = Dispatcher.from_document(state)
    regions = dispatcher.regions.values()
    current = state.catalog.regions | {region.name: region.catalog for region in regions}
    agrees = {
        "catalog": catalog in (None, state.catalog) or (catalog and catalog.regions == current),
        "policy": policy in (state.policy, *(region.policy_name for region in regions)),
        "seed": seed in (state.seed, *(region.seed for region in regions)),
    }
    for name, is_same in agrees.items():
        if not is_same and click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT:
            raise click.UsageError(
                f"the state has another {name}; leave --{name} out, or change it by an event"
            )
    return dispatcher


def _wants_csv(out: str | None, form: str | None) -> bool:
    name = (out or "").lower().removesuffix(".gz")
    if name.endswith((".xlsx", ".xls", ".tsv")):
        raise click.BadParameter("for a spreadsheet, give a name that ends in .csv", param_hint="--out")
    return form == "csv" or (form is None and name.endswith(".csv"))


def _as_csv(runs: Iterator[list[Record]]) -> Iterator[bytes]:
    """Yields CSV. The header waits for the first decisions, so that a refused log gives no output."""
    yield csv_header(DECISION_COLUMNS) + decisions_as_csv(next(runs, []))
    yield from map(decisions_as_csv, runs)
