"""From an arrival being sent to its committed answer being read, under steady traffic."""

import contextlib
import itertools
import statistics
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

import orjson

from benchmarks.figures import Figure
from benchmarks.rig import Rig
from benchmarks.workload import Workload

EVENTS_PER_SECOND = 1000
MOST_EVENTS = 30_000
WARM_UP_EVENTS = 1000


def at_steady_rate(workload: Workload, rig: Rig) -> Iterator[Figure]:
    count = min(MOST_EVENTS, workload.arrivals // 4)
    lines = iter(list(workload.lines(WARM_UP_EVENTS + count)))
    source, target = rig.topic(), rig.topic()
    due: dict[str, float] = {}
    with (
        contextlib.closing(rig.reader(target)) as reader,
        rig.worker(workload, source, target),
        ThreadPoolExecutor() as pool,
    ):
        rig.send(source, itertools.islice(lines, WARM_UP_EVENTS))
        list(reader.answers(WARM_UP_EVENTS))
        sending = pool.submit(rig.queue, source, _paced(lines, due))
        waits = [(time.perf_counter() - due[answer["client"]]) * 1000 for _, answer in reader.answers(count)]
        sending.result()

    percentiles = statistics.quantiles(waits, n=100)
    basis = f"{count:,} arrivals at {EVENTS_PER_SECOND:,} a second"
    yield Figure("sent to answer read: median", basis, percentiles[49], "ms")
    yield Figure("sent to answer read: p99", f"longest {max(waits):.0f} ms", percentiles[98], "ms")


def _paced(lines: Iterable[bytes], due: dict[str, float]) -> Iterator[bytes]:
    """Notes when each line was due, not when it left, so that a stall counts against all that it delays."""
    started = time.perf_counter()
    for number, line in enumerate(lines):
        due[orjson.loads(line)["id"]] = moment = started + number / EVENTS_PER_SECOND
        time.sleep(max(0, moment - time.perf_counter()))
        yield line
