"""The simulated logs that every contender gets, each written once in a run."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache
from pathlib import Path

import orjson

from leasestream.analysis.simulate import Epidemic


@dataclass(frozen=True)
class Workload:
    epidemic: Epidemic
    scratch: Path
    #: If given, the arrivals are of this one day, and ask for stays of up to a week in the next two years.
    one_day: Epidemic | None = None

    @classmethod
    def standard(cls, arrivals: int, scratch: Path) -> "Workload":
        return cls(Epidemic(arrivals=arrivals, days=365, regions=8, facilities=20, services=3), scratch)

    def varied(self, **changes: int) -> "Workload":
        return Workload(replace(self.epidemic, **changes), self.scratch)

    def booked_ahead(self, bookings: int) -> "Workload":
        """One region, whose catalog has room for them all, and in which all of them stay live."""
        sized = replace(self.epidemic, regions=1, stays=True)
        return Workload(sized, self.scratch, replace(self.epidemic, arrivals=bookings, days=1, regions=1))

    def events(self) -> Iterator[dict]:
        if self.one_day is None:
            yield from self.epidemic.events()
            return
        pick, today = random.Random(0), self.one_day.start
        for event in self.one_day.events():
            yield event | {"start": today + timedelta(pick.randint(1, 730)), "days": pick.randint(1, 7)}

    @property
    def arrivals(self) -> int:
        return (self.one_day or self.epidemic).arrivals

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
    folder = workload.scratch / f"workload-{hash(workload):x}"
    folder.mkdir()
    (folder / "catalog.json").write_text(workload.epidemic.catalog().model_dump_json())
    with (folder / "events.jsonl").open("wb") as log:
        log.writelines(orjson.dumps(event) + b"\n" for event in workload.events())
    return folder
