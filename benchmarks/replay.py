"""`leasestream replay` as a whole process: against a bare JSON loop, and as the job grows."""

import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.workload import Workload
from leasestream.policies.registry import DEFAULT_POLICY
from tests.services.programs import run

HERE = Path(__file__).resolve().parent
RUNS = 2


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def against_json(workload: Workload) -> Iterator[Figure]:
    cases = [
        (f"`replay` with `{policy}`", workload, policy) for policy in ("paper", "robust", DEFAULT_POLICY)
    ]
    for what, log, policy in [
        *cases,
        (f"{cases[-1][0]} and stays", workload.varied(stays=True), DEFAULT_POLICY),
    ]:
        loop = _best(HERE / "peers" / "json_loop.py", log.log, log.scratch / "out.jsonl").seconds
        seconds = _replay(log, policy).seconds
        yield Figure(f"{what}, to the JSON loop", f"{seconds:.1f} s, {loop:.1f} s", seconds / loop)


def longer_log(workload: Workload) -> Iterator[Figure]:
    """The short log has the same traffic a day, so memory should hardly differ."""
    tenth = workload.varied(arrivals=workload.arrivals // 10, days=workload.epidemic.days // 10)
    yield from _growth("10 times the events", workload, tenth)


def wider_catalog(workload: Workload) -> Iterator[Figure]:
    epidemic = workload.epidemic
    tenth = workload.varied(arrivals=workload.arrivals // 10, days=epidemic.days // 10)
    yield from _growth("10 times the facilities", tenth.varied(facilities=10 * epidemic.facilities), tenth)
    more_regions = tenth.varied(arrivals=workload.arrivals, regions=10 * epidemic.regions)
    yield from _growth("10 times the regions, each as busy", more_regions, tenth)


def more_live_bookings(workload: Workload) -> Iterator[Figure]:
    many, few = (workload.booked_ahead(workload.arrivals // part) for part in (5, 50))
    yield from _growth("10 times the live bookings", many, few)


def _growth(what: str, large: Workload, small: Workload) -> Iterator[Figure]:
    after, before = _replay(large, DEFAULT_POLICY), _replay(small, DEFAULT_POLICY)
    basis = f"{after.seconds:.1f} s, {before.seconds:.1f} s"
    yield Figure(f"{what}: time", basis, after.seconds / before.seconds)
    basis = f"{after.megabytes:.0f} MB, {before.megabytes:.0f} MB"
    yield Figure(f"{what}: peak memory", basis, after.megabytes / before.megabytes)


@cache
def _replay(workload: Workload, policy: str) -> Usage:
    options = ["--catalog", workload.catalog, "--policy", policy, "--out", workload.scratch / "out.jsonl"]
    return _best("-m", "leasestream", "replay", workload.log, *options)


def _best(*arguments: str | Path) -> Usage:
    """The quickest of a few runs of Python with these arguments."""
    runs = []
    for _ in range(RUNS):
        output = run([sys.executable, HERE / "stopwatch.py", sys.executable, *arguments])
        seconds, peak = map(float, output.splitlines()[-1].split())
        runs.append(Usage(seconds, peak / 1e6))
    return min(runs)
