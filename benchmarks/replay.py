"""`leasestream replay` as a whole process: against a bare JSON loop, and as the log grows."""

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
TIMES_THE_JSON_LOOP = {"paper": 4, "robust": 4, "adaptive": 6}
RUNS = 2


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def against_json(workload: Workload) -> Iterator[Figure]:
    loop = _best(HERE / "peers" / "json_loop.py", workload.log, workload.scratch / "out.jsonl").seconds
    for policy, target in TIMES_THE_JSON_LOOP.items():
        seconds = _replay(workload, policy).seconds
        basis = f"{seconds:.1f} s, {loop:.1f} s"
        yield Figure(f"`replay` with `{policy}`, to the JSON loop", basis, seconds / loop, at_most=target)


def longer_log(workload: Workload) -> Iterator[Figure]:
    """The short log has the same traffic a day, so memory should hardly differ."""
    tenth = workload.varied(arrivals=workload.arrivals // 10, days=workload.epidemic.days // 10)
    long, short = _replay(workload, DEFAULT_POLICY), _replay(tenth, DEFAULT_POLICY)
    basis = f"{long.seconds:.1f} s, {short.seconds:.1f} s"
    yield Figure("10 times the events: time", basis, long.seconds / short.seconds, at_most=11)
    basis = f"{short.megabytes:.0f} MB on the short log"
    yield Figure("10 times the events: peak memory", basis, long.megabytes, "MB", at_most=400)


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
