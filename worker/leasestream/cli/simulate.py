"""`leasestream simulate`: a made-up epidemic to try the product on."""

import math
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import click
import orjson
import yaml
from click.core import ParameterSource

from leasestream.analysis.simulate import Epidemic
from leasestream.analysis.simulate.live import live_arrivals
from leasestream.cli.options import load_with_locations, places_option
from leasestream.files.output.destination import open_output
from leasestream.files.wording import counted, printable
from leasestream.model.catalog import Catalog
from leasestream.model.errors import UsageError

CATALOG, EVENTS = "catalog.yaml", "events.jsonl"
_AT_LEAST_ONE = click.IntRange(min=1)

force_option = click.option("--force", is_flag=True, help="Replace a different catalog or log in FOLDER.")


@click.command()
@click.argument("folder", metavar="[FOLDER]", default="epidemic", type=click.Path(file_okay=False))
@click.option("--arrivals", type=click.IntRange(0, 10**15), default=Epidemic.arrivals, help="In all.")
@click.option("--days", type=_AT_LEAST_ONE, default=Epidemic.days)
@click.option("--regions", type=click.IntRange(1, 100_000), default=Epidemic.regions)
@click.option("--facilities", type=_AT_LEAST_ONE, default=Epidemic.facilities, help="In each region.")
@click.option("--services", type=_AT_LEAST_ONE, default=Epidemic.services)
@click.option("--seed", type=int, default=Epidemic.seed, help="The same seed gives the same files.")
@click.option("--start", type=click.DateTime(["%Y-%m-%d"]), default=Epidemic.start.isoformat())
@click.option(
    "--stays", is_flag=True, help="Beds with capacities, stays, advance bookings and cancellations."
)
@force_option
@click.option(
    "--live",
    "rate",
    metavar="RATE",
    type=float,
    help="Write no files. Print RATE arrivals a second, stamped now, until stopped or --arrivals is reached.",
)
@click.option("--catalog", metavar="FILE", help="With --live: make the arrivals for this catalog.")
@places_option
def command(
    folder: str,
    start: datetime,
    stays: bool,
    force: bool,
    rate: float | None,
    catalog: str | None,
    **sizes: int,
) -> None:
    """Write a simulated epidemic into FOLDER, as catalog.yaml and events.jsonl.

    FOLDER is epidemic unless given. With --live, print arrivals for `leasestream send -` instead.
    """
    epidemic = Epidemic(start=start.date(), stays=stays, **sizes)
    if stays and catalog is not None:
        raise UsageError("--stays does not go with --catalog; set `stays: true` in the catalog's regions")
    if rate is not None:
        endless = click.get_current_context().get_parameter_source("arrivals") is ParameterSource.DEFAULT
        regions = load_with_locations(catalog) if catalog else epidemic.catalog()
        _print_live(regions, rate, epidemic.seed, None if endless else epidemic.arrivals)
        return
    if catalog is not None:
        raise UsageError("--catalog is only for --live; without it, the epidemic brings its own catalog")
    write_epidemic(epidemic, Path(folder), force)
    click.echo(
        f"wrote {counted(epidemic.arrivals, 'arrival')} and their catalog; to decide them, run:", err=True
    )
    click.echo(f"leasestream replay {inputs_in(Path(folder))} --out decisions.jsonl", err=True)


def write_epidemic(epidemic: Epidemic, folder: Path, force: bool) -> None:
    """Writes the catalog and the log. Without `force`, a file is replaced only by the same content."""
    contents = {folder / CATALOG: _catalog_text, folder / EVENTS: _event_lines}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            if path.exists() and not force and not _holds(path, content(epidemic)):
                raise UsageError(
                    f"{printable(str(path))} exists with other content; name another folder, or pass --force"
                )
    except OSError as error:
        raise UsageError(f"cannot use {printable(str(error.filename))}: {error.strerror}") from None
    with ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(open_output(path)).writelines(content(epidemic))


def _catalog_text(epidemic: Epidemic) -> Iterator[bytes]:
    content = epidemic.catalog().model_dump(mode="json", exclude_defaults=True)
    yield yaml.safe_dump(content, sort_keys=False, default_flow_style=None).encode()


def _event_lines(epidemic: Epidemic) -> Iterator[bytes]:
    return (orjson.dumps(event, option=orjson.OPT_APPEND_NEWLINE) for event in epidemic.events())


def _holds(path: Path, parts: Iterator[bytes]) -> bool:
    with path.open("rb") as file:
        return all(file.read(len(part)) == part for part in parts) and not file.read(1)


def inputs_in(folder: Path) -> str:
    """The arguments that give a command the epidemic in the folder."""
    arguments = [str(folder / EVENTS), "--catalog", str(folder / CATALOG)]
    return printable(subprocess.list2cmdline(arguments) if os.name == "nt" else shlex.join(arguments))


def _print_live(catalog: Catalog, rate: float, seed: int, count: int | None) -> None:
    if not 0.001 <= rate < math.inf:
        raise UsageError("--live takes a number of arrivals a second, from 0.001 up")
    for event in live_arrivals(catalog, rate, seed, count):
        sys.stdout.buffer.write(orjson.dumps(event, option=orjson.OPT_APPEND_NEWLINE))
        sys.stdout.buffer.flush()
