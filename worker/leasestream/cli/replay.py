"""`leasestream replay`: decisions for a log, with no services."""

import gc
import os
import signal
import sys
from collections.abc import Iterator

import click
import orjson
from click.core import ParameterSource

from leasestream.cli.log_options import log_options
from leasestream.cli.options import optional_catalog_option, policy_option, seed_option
from leasestream.cli.progress import progress_bar
from leasestream.cli.state_files import state_option
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.document import StateDocument
from leasestream.files.logs.log import Log
from leasestream.files.logs.replay import Replay
from leasestream.files.output.describe import money
from leasestream.files.output.destination import open_output
from leasestream.files.output.spreadsheet import DECISION_COLUMNS, csv_header, decisions_as_csv
from leasestream.files.wording import counted, listed, printable
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Record
from leasestream.model.errors import LeasestreamError

#: A few late arrivals are normal. From this many, or this share, the log's order is worth a word.
_MANY_LATE, _MANY_LATE_SHARE = 100, 0.01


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

    EVENTS is JSON Lines, a JSON array, CSV, TSV or xlsx, gzipped or not, or - for standard input.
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
                for chunk in _as_csv(runs) if as_csv else map(_as_json_lines, runs):
                    file.write(chunk)
                    file.flush()
            if log.unreadable and not replay.has_taken_any:
                log.report("\n".join(_summary(replay)))
                raise LeasestreamError(f"{log.name}: no row could be used, so no decisions were written")
    except BrokenPipeError:
        # The reader has what it wanted, as with `| head`. Python must not try the pipe again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    log.report("\n".join(_summary(replay)))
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


def _as_json_lines(records: list[Record]) -> bytes:
    return b"\n".join(map(orjson.dumps, records)) + b"\n"


def _as_csv(runs: Iterator[list[Record]]) -> Iterator[bytes]:
    """The header waits for the first decisions, so that a log that is refused gives no output."""
    yield csv_header(DECISION_COLUMNS) + decisions_as_csv(next(runs, []))
    yield from map(decisions_as_csv, runs)


def _summary(replay: Replay) -> Iterator[str]:
    log, tally, bill = replay.log, replay.tally(), replay.bill
    read = counted(log.rows, "row")
    if log.extra_arrivals or log.empty_rows:
        empty = f" ({log.empty_rows:,} with a count of 0)" if log.empty_rows else ""
        read += f"{empty} for {counted(log.rows - log.empty_rows + log.extra_arrivals, 'arrival')}"
    others = (
        (tally.cancellations, "cancellation", None),
        (tally.lease_ends, "lease end", None),
        (tally.ticks_and_changes, "tick or catalog change", "ticks or catalog changes"),
    )
    yield (
        f"{read}: {tally.served:,} served, {tally.rejected:,} rejected, {tally.repeated:,} repeated, "
        f"{tally.unreadable:,} unreadable{''.join(f', {counted(*it)}' for it in others if it[0])}"
    )
    if tally.moved or tally.turned_away:
        yield f"after places were lost: {counted(tally.moved, 'move')}, {tally.turned_away:,} turned away"
    policies = sorted({region.policy_name for region in replay.dispatcher.regions.values()})
    currencies = {region.catalog.currency for region in replay.dispatcher.regions.values()}
    currency = currencies.pop() if len(currencies) == 1 else None
    yield (
        f"bill ({', '.join(policies) or replay.dispatcher.policy}): {money(bill.total)}"
        f"{f' {printable(currency)}' if currency else ''} = {money(bill.leases)} leases + "
        f"{money(bill.connections)} connections + {money(bill.dormant_fees)} dormant fees"
        + (f" + {money(bill.refusals)} refusals" if bill.refusals else "")
        + (f" - {money(-bill.refunds)} refunds" if bill.refunds else "")
    )
    if len(named := sorted(filter(None, currencies))) > 1:
        yield f"note: this bill adds up amounts in {listed(named)}"
    if rejection := replay.first_rejection:
        yield printable(f"first rejection: {rejection['client']}: {rejection['message']}")
    if stranger := replay.first_stranger:
        yield printable(
            f"note: {stranger['client']} gives a cost for {stranger['unknown_facility']!r}, which is not "
            "in the catalog and was ignored; mend the name if it is misspelt"
        )
    if ignored := replay.first_ignored_stay:
        yield printable(
            f"note: {ignored['client']} gives a start or days, which were ignored; to keep places for whole "
            f"stays, set `stays: true` in the region {ignored['region']!r}"
        )
    if tally.late:
        many = tally.late >= min(_MANY_LATE, _MANY_LATE_SHARE * (tally.served + tally.rejected))
        advice = (
            "; the log is out of order, and --sort sorts it by time" if many and not log.is_sorted else ""
        )
        yield f"note: {counted(tally.late, 'arrival')} came late, on a day after their own{advice}"
