"""The engine inside this process, so that start-up hides nothing: wide catalogs, day closes, memory."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import orjson

from benchmarks.figures import Figure
from benchmarks.workload import Workload
from leasestream.engine.dispatcher import Dispatcher
from leasestream.files.logs.messages import parse_event
from leasestream.model.decisions import Record


class Run(NamedTuple):
    microseconds_per_event: float
    longest_close_seconds: float


def wider_catalog(workload: Workload) -> Iterator[Figure]:
    epidemic = workload.epidemic
    fifth = workload.varied(arrivals=workload.arrivals // 5)
    many_regions = workload.varied(regions=10 * epidemic.regions)
    for what, narrow, wide, target in (
        ("facilities", fifth, fifth.varied(facilities=10 * epidemic.facilities), 12),
        ("regions, same total traffic", workload, many_regions, 1.5),
        (
            "regions, same traffic in each",
            workload.varied(arrivals=workload.arrivals // 10),
            many_regions,
            1.5,
        ),
    ):
        before, after = _run(narrow).microseconds_per_event, _run(wide).microseconds_per_event
        basis = f"{after:.1f} µs, {before:.1f} µs"
        yield Figure(f"10 times the {what}: time per event", basis, after / before, at_most=target)


def longest_close(workload: Workload) -> Iterator[Figure]:
    seconds = _run(workload).longest_close_seconds
    yield Figure("longest day close", "in the engine, over the whole log", seconds * 1000, "ms")


def remembered_ids(workload: Workload) -> Iterator[Figure]:
    """What each arrival of one region's open day adds, in the process and in the state that is stored."""
    one_day = workload.varied(arrivals=workload.arrivals // 20, days=1, regions=1)
    dispatcher = Dispatcher(one_day.epidemic.catalog())
    first, *lines = one_day.lines()
    list(dispatcher.feed(parse_event(first)))
    dispatcher.changes()
    tracemalloc.start()
    for line in lines:
        list(dispatcher.feed(parse_event(line)))
    stored = sum(len(value or b"") for fields in dispatcher.changes().values() for value in fields.values())
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    basis = f"{len(lines):,} ids of up to {len(orjson.loads(lines[-1])['id'])} characters"
    yield Figure("a remembered id, in the worker", basis, held / len(lines), "bytes")
    yield Figure("a remembered id, as stored", basis, stored / len(lines), "bytes")


@cache
def _run(workload: Workload) -> Run:
    """Reads, decides and serialises every event, with the default policy."""
    dispatcher, lines = Dispatcher(workload.epidemic.catalog()), list(workload.lines())
    longest = 0.0
    started = time.process_time()
    for line in lines:
        event, done = parse_event(line), False
        out: list[Record] = []
        while not done:
            step_started = time.perf_counter()
            done = dispatcher.step(event, out)
            if not done:
                longest = max(longest, time.perf_counter() - step_started)
        for record in out:
            orjson.dumps(record)
    return Run((time.process_time() - started) * 1e6 / len(lines), longest)
