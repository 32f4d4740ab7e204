"""A log with its catalog, as files in a folder."""

import gzip
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import orjson

Json = dict[str, Any]

#: The one region of every log that `write_log` writes.
REGION = "main"


@dataclass(frozen=True)
class Log:
    """The paths of a catalog and of its events, which are JSON Lines, gzipped or not."""

    catalog: Path
    events: Path

    @classmethod
    def in_folder(cls, folder: Path) -> "Log":
        """The log in a folder, under the names that `write_log` or `leasestream simulate` gives."""

        def either(usual: str, simulated: str) -> Path:
            is_simulated = (folder / simulated).exists() and not (folder / usual).exists()
            return folder / (simulated if is_simulated else usual)

        return cls(either("catalog.json", "catalog.yaml"), either("events.jsonl.gz", "events.jsonl"))

    def lines(self) -> list[bytes]:
        """The lines of the events file, unpacked."""
        content = self.events.read_bytes()
        return (gzip.decompress(content) if self.events.suffix == ".gz" else content).splitlines()

    def digest(self) -> str:
        """A hash of the catalog and the events, which does not depend on how they were packed."""
        content = [*self.catalog.read_bytes().splitlines(), *self.lines()]
        return hashlib.sha256(b"\n".join(content)).hexdigest()[:16]


def write_log(folder: Path, region: Json, events: Iterable[Json]) -> None:
    """Writes a catalog of one region, and its events in order of time."""
    log = Log.in_folder(folder)
    log.catalog.write_bytes(orjson.dumps({"regions": {REGION: region}}, option=orjson.OPT_INDENT_2))
    lines = (orjson.dumps(event | {"region": REGION}) for event in sorted(events, key=itemgetter("time")))
    log.events.write_bytes(gzip.compress(b"\n".join(lines) + b"\n", mtime=0))
