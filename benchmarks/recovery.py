"""How long a worker takes to get its state back from Kafka alone, as the log behind that state grows."""

import contextlib
import json
import statistics
import time
from collections.abc import Iterator

from benchmarks.figures import Figure
from benchmarks.rig import PARTITIONS, Rig
from benchmarks.workload import Workload
from tests.services.programs import Program

#: The state holds 120 days of history, so it has stopped growing by the end of the shorter log.
DAYS = 150
FLUSHES = 5


def after_a_flush(workload: Workload, rig: Rig) -> Iterator[Figure]:
    short, long = (
        _seconds(workload.varied(arrivals=workload.arrivals // 10 * times, days=DAYS * times), rig)
        for times in (1, 10)
    )
    basis = f"{long[0]:.2f}, {short[0]:.2f} s for {long[1] / 1e6:.1f}, {short[1] / 1e6:.1f} MB of state"
    yield Figure("recovery after a flush, 10 times the log", basis, long[0] / short[0])


def _seconds(workload: Workload, rig: Rig) -> tuple[float, int]:
    """The median, over several restarts, of the slowest partition's claim; and the state's bytes."""
    source, target, took = rig.topic(), rig.topic(), []
    rig.send(source, workload.lines())
    with contextlib.closing(rig.reader(target)) as reader, rig.worker(workload, source, target) as worker:
        reader.await_quiet(workload.arrivals, worker)
    for _ in range(FLUSHES):
        rig.redis.flushall()
        with rig.worker(workload, source, target) as worker:
            worker.wait_until(lambda: len(_claims(worker)) == PARTITIONS)
            took.append(max(_claims(worker)))
            time.sleep(0.1)
    size = sum(len(value) for key in rig.redis.keys("*:region:*") for value in rig.redis.hvals(key))
    return statistics.median(took), size


def _claims(worker: Program) -> list[float]:
    lines = (json.loads(line) for line in worker.output.split("\n")[:-1] if line.startswith("{"))
    return [line["seconds"] for line in lines if line["message"] == "claimed"]
