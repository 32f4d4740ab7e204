"""The simulated logs that every contender gets, each written once in a run."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import orjson

from leasestream.analysis.simulate import Epidemic


@dataclass(frozen=True)
class Workload:
    epidemic: Epidemic
    scratch: Path

    @classmethod
    def standard(cls, arrivals: int, scratch: Path) -> "Workload":
        return cls(Epidemic(arrivals=arrivals, days=365, regions=8, facilities=20, services=3), scratch)

    def varied(self, **changes: int) -> "Workload":
        return Workload(replace(self.epidemic, **changes), self.scratch)

    @property
    def arrivals(self) -> int:
        return self.epidemic.arrivals

    @property
    def catalog(self) -> Path:
        return _written(self) / "catalog.json"

    @property
    def log(self) -> Path:
        return _written(self) / "events.jsonl"

    def lines(self, limit: int | None = None) -> Iterator[bytes]:
        with self.log.open("rb") as log:
            yield from map(bytes.rstrip, itertools.islice(log, limit))


@cache
def _written(workload: Workload) -> Path:
    folder = workload.scratch / f"workload-{hash(workload.epidemic):x}"
    folder.mkdir()
    (folder / "catalog.json").write_text(workload.epidemic.catalog().model_dump_json())
    with (folder / "events.jsonl").open("wb") as log:
        log.writelines(orjson.dumps(event) + b"\n" for event in workload.epidemic.events())
    return folder
