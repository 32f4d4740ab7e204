"""A town with one clinic, and commands that run in this process on files made for it."""

import json
import shlex
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from click.testing import CliRunner

from leasestream.cli.main import cli
from leasestream.model.errors import LeasestreamError
from tests.files.samples import write

#: A client at `HOME` is 0.1 degrees south of the clinic, and costs 11.12 to connect.
HOME = "41.8,-87.6"
REGION = {
    "timezone": "America/Chicago",
    "cost_per_km": 1,
    "lease_types": {"day": 1},
    "facilities": {
        "clinic": {
            "lat": 41.9,
            "lon": -87.6,
            "services": {"bed": {"prices": {"day": 50}}, "scan": {"prices": {"day": 70}}},
        }
    },
}


def booking(**changes: object) -> dict[str, Any]:
    """An object in leasestream's own shape. A key that is set to None is left out."""
    fields = {"id": "k1", "region": "town", "time": "2024-05-20T15:00:00Z", "service": "bed"}
    return {key: it for key, it in (fields | {"lat": 41.8, "lon": -87.6} | changes).items() if it is not None}


def lines(*objects: object) -> str:
    return "".join(json.dumps(it) + "\n" for it in objects)


def at_home(header: str, *rows: str) -> str:
    """A table whose rows all ask for a bed from `HOME`."""
    return f"{header},service,lat,lon\n" + "".join(f"{row},bed,{HOME}\n" for row in rows)


@dataclass
class Run:
    status: int
    said: str
    output: str

    def records(self, kind: str) -> list[dict[str, Any]]:
        return [it for it in map(json.loads, self.output.splitlines()) if it["type"] == kind]

    @property
    def days(self) -> list[str]:
        """Of the clients who were served, without the year."""
        return [it["day"][5:] for it in self.records("connection")]

    @property
    def clients(self) -> list[str]:
        return [it["client"] for it in self.records("connection")]

    @property
    def bill(self) -> float:
        return round(sum(json.loads(line).get("cost", 0) for line in self.output.splitlines()), 2)


def command(folder: Path, arguments: str) -> Run:
    with chdir(folder):
        result = CliRunner().invoke(cli, shlex.split(arguments))
    if isinstance(error := result.exception, LeasestreamError):
        return Run(error.exit_status, f"{result.stderr}error: {error}", result.stdout)
    if not isinstance(error, SystemExit | None):
        raise error
    return Run(result.exit_code, result.stderr, result.stdout)


def write_town(folder: Path, **keys: object) -> None:
    write(folder, "town.json", json.dumps({"regions": {"town": REGION | keys}}))


def replay(folder: Path, content: str | bytes, options: str = "", **keys: object) -> Run:
    """Of the file `log`. `keys` are added to the region."""
    write_town(folder, **keys)
    write(folder, "log", content)
    return command(folder, f"replay log --catalog town.json --policy cheapest {options}")
