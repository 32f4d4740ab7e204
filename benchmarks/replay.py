"""`leasestream replay` as a whole process: against a bare JSON loop, and as the job grows."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.workload import Workload
from leasestream.policies.registry import DEFAULT_POLICY
from tests.services.programs import run

HERE = Path(__file__).resolve().parent
RUNS = 2

#: Those of Python.
Arguments = list[str | Path]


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
        json_loop = [HERE / "peers" / "json_loop.py", log.log, log.scratch / "out.jsonl"]
        loop, seconds = (it.seconds for it in _best_in_turns(json_loop, _replay(log, policy)))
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
    after, before = _best_in_turns(_replay(large), _replay(small))
    basis = f"{after.seconds:.1f} s, {before.seconds:.1f} s"
    yield Figure(f"{what}: time", basis, after.seconds / before.seconds)
    basis = f"{after.megabytes:.0f} MB, {before.megabytes:.0f} MB"
    yield Figure(f"{what}: peak memory", basis, after.megabytes / before.megabytes)


def _replay(workload: Workload, policy: str = DEFAULT_POLICY) -> Arguments:
    options: Arguments = [
        "--catalog",
        workload.catalog,
        "--policy",
        policy,
        "--out",
        workload.scratch / "out.jsonl",
    ]
    return ["-m", "leasestream", "replay", workload.log, *options]


def _best_in_turns(*programs: Arguments) -> list[Usage]:
    """Each one's quickest run. They take turns, so that a drift in the machine's speed meets them alike."""
    rounds = [[_usage(arguments) for arguments in programs] for _ in range(RUNS)]
    return [min(usages) for usages in zip(*rounds, strict=True)]


def _usage(arguments: Arguments) -> Usage:
    output = run([sys.executable, HERE / "stopwatch.py", sys.executable, *arguments])
    seconds, peak = map(float, output.splitlines()[-1].split())
    return Usage(seconds, peak / 1e6)
