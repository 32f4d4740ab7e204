"""What a remembered id and a live booking cost: while they are held, and at the worker's peak."""

import contextlib
import re
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.rig import Rig
from benchmarks.workload import Workload
from leasestream.engine.dispatcher import Dispatcher
from leasestream.files.logs.messages import parse_event
from leasestream.model.decisions import json_lines
from tests.services.programs import Program

_LOOKS = 50


def remembered_ids(workload: Workload) -> Iterator[Figure]:
    one_day = workload.varied(arrivals=workload.arrivals // 4, days=1, regions=1)
    for length in (8, 200):
        held = _bytes_for_an_id(one_day, length)
        basis = f"from {min(held):.1f} bytes, as {one_day.arrivals // 2:,} grow to {one_day.arrivals:,}"
        yield Figure(f"a remembered id of {length} characters, at most", basis, max(held), "bytes")


def _bytes_for_an_id(one_day: Workload, length: int) -> list[float]:
    """The growth of all that Python holds, for each id since the first save, after each of many saves."""
    dispatcher, held = Dispatcher(one_day.epidemic.catalog()), []
    step = one_day.arrivals // _LOOKS
    lines = [json_lines([event | {"id": event["id"].rjust(length, "x")}]) for event in one_day.events()]
    tracemalloc.start()
    for line in lines:  # Fills pydantic's cache of strings, whose size is fixed.
        parse_event(line)
    for count, line in enumerate(lines, 1):
        dispatcher.queue(parse_event(line))
        if count % step == 0:
            dispatcher.flush()
            dispatcher.changes()
            if count == step:
                at_first = tracemalloc.get_traced_memory()[0]
            elif count >= one_day.arrivals // 2:
                held.append((tracemalloc.get_traced_memory()[0] - at_first) / (count - step))
    tracemalloc.stop()
    return held


def at_its_peak(workload: Workload, rig: Rig) -> Iterator[Figure]:
    idle = _peak(workload.varied(arrivals=1000, days=1), rig)
    yield Figure("worker's peak memory, with next to no state", "8 regions", idle / 1e6, "MB")
    for what, large in (
        ("remembered id", workload.varied(days=1)),
        ("live booking", workload.booked_ahead(workload.arrivals // 10)),
    ):
        peak = _peak(large, rig)
        basis = f"{peak / 1e6:,.0f} MB with {large.arrivals:,}"
        yield Figure(f"added to that peak by a {what}", basis, (peak - idle) / large.arrivals, "bytes")


def peak_of(worker: Program) -> int:
    """The most bytes that the process has held so far. Needs Linux."""
    status = Path(f"/proc/{worker.process.pid}/status").read_text()
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def _peak(workload: Workload, rig: Rig) -> int:
    """The higher of two workers': one drains the topic, and the next takes its state over."""
    source, target, peaks = rig.topic(), rig.topic(), []
    lines = list(workload.lines())
    with contextlib.closing(rig.reader(target)) as reader:
        for part in (lines[:-100], lines[-100:]):
            rig.send(source, part)
            with rig.worker(workload, source, target) as worker:
                for _ in reader.answers(len(part)):
                    pass
                peaks.append(peak_of(worker))
                worker.stop()
    return max(peaks)
