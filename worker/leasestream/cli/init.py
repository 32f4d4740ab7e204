"""`leasestream init`: a catalog to start from."""

import os
import shlex
from importlib.resources import files

import click

from leasestream.cli.log_options import open_log, reader_options
from leasestream.files.logs.drafting import BLANK, Draft
from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading_file import load_reading, write_reading
from leasestream.files.output.destination import open_output, refuse_overwrite
from leasestream.files.wording import counted, printable
from leasestream.model.errors import LeasestreamError, UsageError

_READING_FILE = "reading.yaml"
_EXAMPLES = {".yaml": "catalog.yaml", ".yml": "catalog.yaml", ".toml": "catalog.toml", ".csv": "prices.csv"}


@click.command()
@click.argument("path", metavar="[FILE]", default="catalog.yaml")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@click.option(
    "--log",
    "events",
    metavar="EVENTS",
    multiple=True,
    help="Draft it from this log, which is read with the options below. May be repeated.",
)
@reader_options
def command(
    path: str,
    force: bool,
    events: tuple[str, ...],
    options: ReadOptions,
    save_reading: str | None,
    dead_letters: str | None,
) -> None:
    """Write a commented catalog to start from, or draft one from a log.

    FILE is catalog.yaml unless given. It may end in .yaml, .toml or .csv, or be - for standard output.
    A draft is YAML. It has the log's regions, services and named locations, and leaves the prices to fill in.
    """
    suffix = ".yaml" if path == "-" else os.path.splitext(path)[1].lower()
    name = printable(path)
    if suffix not in _EXAMPLES or (events and _EXAMPLES[suffix] != "catalog.yaml"):
        raise UsageError(f"{name}: give a name that ends in .yaml{'' if events else ', .toml or .csv'}")
    if not events and (options != ReadOptions() or save_reading or dead_letters):
        raise UsageError("those options are for reading a log; name one with --log")
    refuse_overwrite("the catalog", path, *events, save_reading, dead_letters)
    _refuse_existing(path, force, "; to draft a catalog from it, pass it as --log" * (suffix == ".csv"))
    if events:
        refuse_overwrite("--save-reading", save_reading, *events)
        _draft(path, force, events, options, save_reading, dead_letters)
        return
    with open_output(path) as file:
        file.write(files("leasestream.files.catalogs").joinpath("starters", _EXAMPLES[suffix]).read_bytes())
    if path != "-":
        click.echo(f"wrote {name}; edit it, then run: leasestream check {name}", err=True)


def _refuse_existing(path: str, force: bool, hint: str = "") -> None:
    if path != "-" and os.path.lexists(path) and not force:
        raise UsageError(
            f"{printable(path)} already exists; choose another name, or pass --force to replace it{hint}"
        )


def _draft(
    path: str,
    force: bool,
    events: tuple[str, ...],
    options: ReadOptions,
    reading: str | None,
    dead_letters: str | None,
) -> None:
    draft = Draft(options)
    with open_log(events, draft.lenient_options, dead_letters) as log:
        for event in log.events(None, is_draft=True):
            draft.add(event)
        if not draft.arrivals:
            raise LeasestreamError(f"{log.name}: no row could be used, so no catalog was written")
        for remark in draft.remarks():
            log.note(remark)
        options = draft.options(needs_region=log.has_lines)
        if reading is None and path != "-" and options != ReadOptions():
            reading = os.path.join(os.path.dirname(path), _READING_FILE)
            if not (os.path.isfile(reading) and not force and load_reading(reading) == options):
                _refuse_existing(reading, force, "; --save-reading names that file")
        with open_output(path) as file:
            file.write(draft.as_yaml().encode())
        if reading:
            write_reading(options, reading)
        if path != "-":
            arguments = shlex.join([*events, "--catalog", path, *(["--reading", reading] if reading else [])])
            written = f"{path} and {reading}" if reading else path
            next_step = f"fill in each {BLANK} and the time zone, then run: leasestream report {arguments}"
            log.report(printable(f"wrote {written} from {counted(draft.arrivals, 'arrival')}; {next_step}"))
