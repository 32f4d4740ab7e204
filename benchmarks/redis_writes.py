"""Bytes that Redis receives for one small batch, as the region, its ids and its bookings grow."""

import contextlib
import itertools
import statistics
import time
from collections.abc import Iterable, Iterator

from benchmarks.figures import Figure
from benchmarks.rig import Rig
from benchmarks.workload import Workload

BATCH, BATCHES = 10, 25
#: Long enough for the save that follows a batch.
_SAVE_SECONDS = 0.7


def per_batch(workload: Workload, rig: Rig) -> Iterator[Figure]:
    ids = max(workload.arrivals // 1000, 10)
    facilities = workload.epidemic.facilities
    small = _bytes(workload, rig, ids, facilities=facilities)
    for what, large in (
        ("10 times the facilities", _bytes(workload, rig, ids, facilities=10 * facilities)),
        ("100 times the ids", _bytes(workload, rig, 100 * ids, facilities=facilities)),
    ):
        basis = f"{large:,.0f}, {small:,.0f} bytes for {BATCH} arrivals"
        yield Figure(f"sent to Redis per batch, {what}", basis, large / small)


def with_live_bookings(workload: Workload, rig: Rig) -> Iterator[Figure]:
    live = max(workload.arrivals // 10, 1000)
    small = _bytes_with_stays(workload, rig, live // 100)
    before = rig.redis.info("memory")["used_memory"]
    large = _bytes_with_stays(workload, rig, live)
    held = rig.redis.info("memory")["used_memory"] - before
    basis = f"{large:,.0f}, {small:,.0f} bytes for {BATCH} bookings"
    yield Figure(
        f"sent to Redis per batch, {live:,} live bookings to {live // 100:,}",
        basis,
        large / small,
    )
    yield Figure("a live booking, in Redis's memory", f"{held / 1e6:,.1f} MB in all", held / live, "bytes")


def _bytes(workload: Workload, rig: Rig, ids: int, facilities: int) -> float:
    one_day = workload.varied(arrivals=ids + BATCH * BATCHES, days=1, regions=1, facilities=facilities)
    return _median_batch(rig, one_day, one_day.lines(), ids)


def _bytes_with_stays(workload: Workload, rig: Rig, live: int) -> float:
    booked = workload.booked_ahead(live + BATCH * BATCHES)
    return _median_batch(rig, booked, booked.lines(), live)


def _median_batch(rig: Rig, catalog_of: Workload, events: Iterable[bytes], before: int) -> float:
    """The bytes for a batch, in one region that has already answered `before` of the events today."""
    lines, source, target = iter(events), rig.topic(), rig.topic()
    received = []
    with contextlib.closing(rig.reader(target)) as reader, rig.worker(catalog_of, source, target):
        for size in [before] + [BATCH] * BATCHES:
            rig.send(source, itertools.islice(lines, size))
            list(reader.answers(size))
            time.sleep(_SAVE_SECONDS)
            received.append(rig.redis.info("stats")["total_net_input_bytes"])
    return statistics.median(after - before for before, after in itertools.pairwise(received))
