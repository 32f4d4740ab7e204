"""`leasestream audit`: whether a decision log keeps every rule."""

import codecs
from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain

import click
import orjson

from leasestream.analysis.admission import AdmittedLog
from leasestream.analysis.audit.walk import Verdict, audit
from leasestream.cli.bills import bill_as_json, bill_in_words
from leasestream.cli.log_options import log_options
from leasestream.cli.options import catalog_option
from leasestream.cli.progress import progress_bar
from leasestream.files.encodings import wide_encoding
from leasestream.files.logs.log import Log
from leasestream.files.output.destination import refuse_overwrite
from leasestream.files.source import InputFile
from leasestream.files.wording import counted, listed, printable
from leasestream.model.catalog import Catalog
from leasestream.model.errors import LeasestreamError, UsageError


@click.command()
@catalog_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@log_options
@click.argument("decisions", metavar="DECISIONS")
def command(log: Log, decisions: str, catalog: Catalog, as_json: bool) -> None:
    """Check decisions against their events and catalog, and print the bill.

    DECISIONS is JSON Lines, gzipped or not, or - for standard input. A broken rule gives exit status 1.
    """
    if log.path == decisions == "-":
        raise UsageError("EVENTS and DECISIONS cannot both be standard input; name a file for one")
    refuse_overwrite("--dead-letters", log.dead_letters, decisions)
    source = InputFile(decisions)
    with progress_bar(log):
        verdict = audit(AdmittedLog(catalog, log.events(catalog), log.refuse), _lines(source))
    if as_json:
        fault = asdict(verdict.fault) if verdict.fault else None
        result = {"ok": fault is None, "fault": fault, "bill": bill_as_json(verdict.bill)}
        click.echo(
            orjson.dumps(result | {"decisions": dict(verdict.counts), "open_regions": verdict.open_regions})
        )
    else:
        click.echo("\n".join(map(printable, _in_words(verdict, source.name))))
    if verdict.fault:
        raise LeasestreamError(f"{source.name} breaks the rule {verdict.fault.rule}")


def _lines(source: InputFile) -> Iterator[bytes]:
    try:
        with source:
            source.unpack()
            if encoding := wide_encoding(source.peek(4)):
                source.recode(encoding)
            for line in chain.from_iterable(source.lines()):
                yield line.removeprefix(codecs.BOM_UTF8)
    except LeasestreamError as error:
        raise type(error)(f"{source.name}: {error}") from None


def _in_words(verdict: Verdict, name: str) -> Iterator[str]:
    counts = verdict.counts
    if fault := verdict.fault:
        position = f"line {fault.line}" if fault.line else "at its end"
        region = f", region {fault.region!r}" if fault.region else ""
        yield f"broken rule {fault.rule}: {name}, {position}{region}: {fault.message}"
        yield f"bill up to there: {bill_in_words(verdict.bill)}"
        return
    rare = (
        ("booking_cancelled", "cancelled"),
        ("booking_moved", "moved"),
        ("turned_away", "turned away later"),
        ("dormancy", "declared dormant"),
        ("recall", "recalled"),
    )
    changes = "".join(f"{counts[kind]:,} {words}, " for kind, words in rare if counts[kind])
    yield (
        f"every rule holds for {counted(counts.total(), 'decision')}: {counted(counts['lease'], 'lease')}, "
        f"{counts['connection']:,} served, {counts['rejection']:,} rejected, {changes}"
        f"{counted(counts['day_closed'], 'day')} closed"
    )
    yield f"bill: {bill_in_words(verdict.bill)}"
    if verdict.open_regions:
        yield f"note: the last day is still open in {listed(verdict.open_regions)}, so its fees are to come"
