"""The raw public tables, fetched once and kept in the cache folder as CSV files."""

import csv
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.environments import cached_path, python_with
from benchmarks.quality.errors import LogError

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
EXPORT = Path(__file__).with_name("export.py")

Row = dict[str, str]


def tables_folder() -> Path:
    """The folder of CSV files, filled on first use. It appears whole or not at all."""
    folder = cached_path("quality-tables", REQUIREMENTS, EXPORT)
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        exported = Path(scratch, "tables")
        exported.mkdir()
        try:
            subprocess.run([python_with("quality-data", REQUIREMENTS), "-I", EXPORT, exported], check=True)
        except subprocess.CalledProcessError as error:
            raise LogError(
                f"the packages of {REQUIREMENTS} could not be installed or read; check that pip can "
                "install them, or leave their logs out with --log simulated"
            ) from error
        if not folder.is_dir():
            exported.rename(folder)
    return folder


def rows(table: str) -> Iterator[Row]:
    """The rows of the table with this name, each by its headers."""
    with (tables_folder() / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)
