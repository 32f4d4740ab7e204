"""`leasestream init`: a catalog to start from."""

import os
from importlib.resources import files

import click

from leasestream.files.output.destination import open_output
from leasestream.files.wording import printable
from leasestream.model.errors import UsageError

_EXAMPLES = {".yaml": "catalog.yaml", ".yml": "catalog.yaml", ".toml": "catalog.toml", ".csv": "prices.csv"}


@click.command()
@click.argument("path", metavar="[FILE]", default="catalog.yaml")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def command(path: str, force: bool) -> None:
    """Write a commented catalog to start from.

    FILE is catalog.yaml unless given. It may end in .yaml, .toml or .csv, or be - for standard output.
    """
    suffix = ".yaml" if path == "-" else os.path.splitext(path)[1].lower()
    name = printable(path)
    if suffix not in _EXAMPLES:
        raise UsageError(f"{name}: give a name that ends in .yaml, .toml or .csv")
    if os.path.lexists(path) and not force:
        raise UsageError(f"{name} already exists; choose another name, or pass --force to replace it")
    with open_output(path) as file:
        file.write(files("leasestream.files.catalogs").joinpath("starters", _EXAMPLES[suffix]).read_bytes())
    if path != "-":
        click.echo(f"wrote {name}; edit it, then run: leasestream check {name}", err=True)
