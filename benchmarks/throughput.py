"""Events a second through Kafka: the worker, Quix Streams and a plain faust agent, one after the other.

Each drains a topic that was filled beforehand. The rate comes from the broker's own time stamps on the
answers, leaving out the first tenth, so nobody pays for starting up or for being watched.
"""

import bisect
import contextlib
import sys
from collections.abc import Generator, Iterator
from pathlib import Path

from benchmarks.environments import python_with
from benchmarks.figures import Figure
from benchmarks.rig import Rig
from benchmarks.workload import Workload
from tests.services.programs import running

PEERS = Path(__file__).resolve().parent / "peers"
MOST_EVENTS_FOR_FAUST = 50_000


def against_peers(workload: Workload, rig: Rig) -> Iterator[Figure]:
    ours = yield from _against_quix("worker", workload, rig)
    few, source, target = min(workload.arrivals, MOST_EVENTS_FOR_FAUST), rig.topic(), rig.topic()
    rig.send(source, workload.lines(few))
    faust, _ = _rate(
        rig, target, few, running([sys.executable, PEERS / "faust_forward.py", rig.kafka, source, target])
    )
    yield Figure("worker, to a plain faust agent", f"{ours:,.0f}, {faust:,.0f} events/s", ours / faust)
    yield from _against_quix("worker with stays", workload.varied(stays=True), rig)


def _against_quix(what: str, workload: Workload, rig: Rig) -> Generator[Figure, None, float]:
    """Returns the worker's rate. The worker goes first, while Kafka's JVM is least warm."""
    quix_python = python_with("quix", PEERS / "quix-requirements.txt")
    source, lines = rig.topic(), list(workload.lines())
    count = len(lines)
    rig.send(source, lines)
    target, before = rig.topic(), rig.redis.info()
    ours, answer_bytes = _rate(rig, target, count, rig.worker(workload, source, target))
    after, target = rig.redis.info(), rig.topic()
    quix, _ = _rate(
        rig, target, count, running([quix_python, PEERS / "quix_counter.py", rig.kafka, source, target])
    )
    yield Figure(f"{what}, to Quix Streams", f"{ours:,.0f}, {quix:,.0f} events/s", ours / quix)

    def per_event(*counters: str) -> float:
        return sum(after[counter] - before[counter] for counter in counters) / count

    cpu = per_event("used_cpu_user", "used_cpu_sys") * 1e6
    yield Figure(
        f"{what}: to Redis per event", f"{cpu:.1f} µs of its CPU", per_event("total_net_input_bytes"), "bytes"
    )
    event_bytes = workload.log.stat().st_size / count
    basis = f"{event_bytes:.0f} bytes in, {answer_bytes:.0f} out, uncompressed"
    yield Figure(f"{what}: through Kafka per event", basis, event_bytes + answer_bytes, "bytes")
    return ours


def _rate(
    rig: Rig, target: str, count: int, contender: contextlib.AbstractContextManager
) -> tuple[float, float]:
    """Answers a second, and the bytes of an answer. It fails unless every event has a committed answer."""
    checkpoint_headers, size = [], 0
    with contextlib.closing(rig.reader(target)) as reader, contender as program:
        reader.await_quiet(count, program)
        for message, _ in reader.answers(count):
            checkpoint_headers.append(message.timestamp()[1] / 1000)
            size += len(message)
    checkpoint_headers.sort()
    warm = checkpoint_headers[count // 10]
    if checkpoint_headers[-1] == warm:
        raise RuntimeError("too few arrivals to take a rate")
    return (count - bisect.bisect_right(checkpoint_headers, warm)) / (
        checkpoint_headers[-1] - warm
    ), size / count
