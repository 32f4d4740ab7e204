"""Measures what each policy pays on each log, and compares the bills and decisions with a record.

The exit status is 1 if a bill got worse, an audit failed, or a recorded log has changed or no longer runs.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import click
from pydantic import ValidationError

from benchmarks.quality.comparison import Verdict, compare, describe
from benchmarks.quality.errors import LogError
from benchmarks.quality.logs import suite
from benchmarks.quality.logs.log import Log
from benchmarks.quality.logs.tables import tables_folder
from benchmarks.quality.measurement import Measurement
from benchmarks.quality.record import COMMITTED, Record, Result
from benchmarks.quality.report import report
from leasestream import POLICIES

#: For each log's name, the function that gives its files.
Logs = dict[str, Callable[[], Log]]


def choose_logs(patterns: Sequence[str], folders: Sequence[Path]) -> Logs:
    """The logs of the suite and of the folders that a pattern matches, or all if there is no pattern."""
    logs: Logs = {name: partial(suite.build, name) for name in suite.BUILDERS}
    for folder in folders:
        further = suite.further_logs(folder)
        if not further:
            raise click.UsageError(f"--more: {folder} has no subfolder; put each log into one of its own")
        if taken := further.keys() & logs.keys():
            raise click.UsageError(f"--more: two logs are called {min(taken)}; rename {folder}")
        logs |= {name: partial(Log.in_folder, path) for name, path in further.items()}

    def matches(name: str, pattern: str) -> bool:
        return any(fnmatchcase(part, pattern) for part in (name, *name.split("/")))

    for pattern in patterns:
        if not any(matches(name, pattern) for name in logs):
            raise click.UsageError(f"--log: no log matches {pattern!r}; choose from {', '.join(logs)}")
    return {name: log for name, log in logs.items() if any(matches(name, it) for it in patterns or ["*"])}


def read_record(path: Path) -> Record:
    """The record in a file. One that cannot be read is a usage error."""
    try:
        return Record.read(path)
    except ValidationError as error:
        raise click.UsageError(f"{path} is not a record; delete it and pass --update. {error}") from None


def measure_all(logs: Logs, measurement: Measurement) -> tuple[dict[str, Result], dict[str, LogError]]:
    """The result of each log that could be run, and the error of each other."""
    started, results, errors = time.monotonic(), {}, {}
    for name, files in logs.items():
        click.echo(f"{time.monotonic() - started:4.0f} s  measuring {name}", err=True)
        try:
            results[name] = measurement.measure(name, files())
        except LogError as error:
            errors[name] = error
    return results, errors


def print_paths(logs: Logs) -> None:
    """Builds the logs, and prints their files and the folder of raw tables."""
    try:
        for name, files in logs.items():
            log = files()
            click.echo(f"{name}: {log.catalog} {log.events}")
        if any(name.startswith("real/") for name in logs):
            click.echo(f"raw tables: {tables_folder()}")
    except LogError as error:
        raise click.ClickException(str(error)) from None


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option(
    "--log",
    "patterns",
    multiple=True,
    metavar="NAME",
    help="Only this log, group or pattern. May be repeated.",
)
@click.option(
    "--policy", "chosen", multiple=True, type=click.Choice(POLICIES), help="Only this one. May be repeated."
)
@click.option(
    "--more",
    multiple=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Further logs: each subfolder has catalog.json, events.jsonl.gz and perhaps reference.json.",
)
@click.option(
    "--record",
    "record_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Compare with this file, or update it, in place of the committed record.",
)
@click.option("--update", is_flag=True, help="Write the results into the record, even worse ones.")
@click.option("--audit", is_flag=True, help="Check each run's decisions with `leasestream audit`.")
@click.option(
    "--recompute-bounds", is_flag=True, help="Run `leasestream optimum` even where a bound is known."
)
@click.option("--time-limit", type=click.FloatRange(min=0), default=60, help="Seconds for each lower bound.")
@click.option(
    "--decisions",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep each run's decisions in this folder, to diff them.",
)
@click.option(
    "--paths", is_flag=True, help="Only build the logs, and print where they and the raw tables are."
)
def main(
    patterns: tuple[str, ...],
    chosen: tuple[str, ...],
    more: tuple[Path, ...],
    record_path: Path | None,
    update: bool,
    audit: bool,
    recompute_bounds: bool,
    time_limit: float,
    decisions: Path | None,
    paths: bool,
) -> None:
    logs = choose_logs(patterns, more)
    if paths:
        print_paths(logs)
        return
    if update and more and not record_path:
        raise click.UsageError("further logs do not belong in the committed record; add --record FILE")
    if record_path and not record_path.parent.is_dir():
        raise click.UsageError(f"--record: there is no folder {record_path.parent}; make it first")
    if record_path and not (update or record_path.exists()):
        raise click.UsageError(f"--record: there is no {record_path}; add --update to write it")
    path = record_path or COMMITTED
    record = read_record(path)
    policies = [policy for policy in POLICIES if policy in chosen or not chosen]

    with tempfile.TemporaryDirectory(prefix="leasestream-quality-") as scratch:
        measurement = Measurement(
            policies=policies,
            decisions=decisions or Path(scratch),
            records=(record, read_record(COMMITTED)),
            audit=audit,
            recompute_bounds=recompute_bounds,
            time_limit=time_limit,
        )
        results, errors = measure_all(logs, measurement)

    if results:
        click.echo(report(results, policies) + "\n")
    findings = compare(record, results, errors)
    if update:
        record.updated(results).write(path)
        # What was just recorded needs no advice to record it.
        shown = [finding for finding in findings if finding.verdict is not Verdict.UNRECORDED]
        click.echo(f"{describe(shown)}\nWrote {path}." if shown else f"Wrote {path}.")
        failed = any(finding.verdict in (Verdict.INVALID, Verdict.BROKEN) for finding in findings)
    else:
        click.echo(describe(findings))
        failed = any(finding.verdict.fails for finding in findings)
    sys.exit(1 if failed or not results else 0)


if __name__ == "__main__":
    main()
