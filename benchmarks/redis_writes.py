"""Bytes that Redis receives for one small batch, as the region and its window of ids grow."""

import contextlib
import itertools
import statistics
import time
from collections.abc import Iterator

from benchmarks.figures import Figure
from benchmarks.rig import Rig
from benchmarks.workload import Workload

BATCH, BATCHES = 10, 25
#: If writes followed the size of the state, these ratios would be near 10 and 100.
MOST_GROWTH = 2


def per_batch(workload: Workload, rig: Rig) -> Iterator[Figure]:
    ids = max(workload.arrivals // 1000, 10)
    facilities = workload.epidemic.facilities
    small = _bytes(workload, rig, ids, facilities)
    for what, large in (
        ("10 times the facilities", _bytes(workload, rig, ids, 10 * facilities)),
        ("100 times the ids", _bytes(workload, rig, 100 * ids, facilities)),
    ):
        basis = f"{large:,.0f}, {small:,.0f} bytes for {BATCH} arrivals"
        yield Figure(f"sent to Redis per batch, {what}", basis, large / small, at_most=MOST_GROWTH)


def _bytes(workload: Workload, rig: Rig, ids: int, facilities: int) -> float:
    """The median for a batch, in one region that has already served `ids` arrivals today."""
    one_day = workload.varied(arrivals=ids + BATCH * BATCHES, days=1, regions=1, facilities=facilities)
    lines, source, target = one_day.lines(), rig.topic(), rig.topic()
    received = []
    with contextlib.closing(rig.reader(target)) as reader, rig.worker(one_day, source, target):
        for size in [ids] + [BATCH] * BATCHES:
            rig.send(source, itertools.islice(lines, size))
            list(reader.answers(size))
            time.sleep(0.02)  # Whatever the worker writes after publishing belongs to this batch.
            received.append(rig.redis.info("stats")["total_net_input_bytes"])
    return statistics.median(after - before for before, after in itertools.pairwise(received))
