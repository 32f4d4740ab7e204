"""Events a second through Kafka: the worker, Quix Streams and a plain faust agent, one after the other.

Each drains a topic that was filled beforehand. The rate comes from the broker's own time stamps on the
answers, leaving out the first tenth, so nobody pays for starting up or for being watched.
"""

import bisect
import contextlib
import hashlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.rig import Rig
from benchmarks.workload import Workload
from tests.services.jars import cache_folder
from tests.services.programs import running

PEERS = Path(__file__).resolve().parent / "peers"
MOST_EVENTS_FOR_FAUST = 50_000


def against_peers(workload: Workload, rig: Rig) -> Iterator[Figure]:
    count, few = workload.arrivals, min(workload.arrivals, MOST_EVENTS_FOR_FAUST)
    quix_python = _quix_environment()
    source, short_source = rig.topic(), rig.topic()
    rig.send(source, workload.lines())
    rig.send(short_source, workload.lines(few))

    # The worker goes first, while Kafka's JVM is least warm.
    target, before = rig.topic(), rig.redis.info()
    ours, answer_bytes = _rate(rig, target, count, rig.worker(workload, source, target))
    after = rig.redis.info()
    target = rig.topic()
    contender = running([quix_python, PEERS / "quix_counter.py", rig.kafka, source, target])
    quix, _ = _rate(rig, target, count, contender)
    target = rig.topic()
    contender = running([sys.executable, PEERS / "faust_forward.py", rig.kafka, short_source, target])
    faust, _ = _rate(rig, target, few, contender)

    for peer, rate, least in (("a plain faust agent", faust, 10), ("Quix Streams", quix, 1)):
        yield Figure(f"worker, to {peer}", f"{ours:,.0f}, {rate:,.0f} events/s", ours / rate, at_least=least)

    def per_event(*counters: str) -> float:
        return sum(after[counter] - before[counter] for counter in counters) / count

    basis = "in the worker's run"
    yield Figure("Redis CPU per event", basis, per_event("used_cpu_user", "used_cpu_sys") * 1e6, "µs")
    yield Figure("sent to Redis per event", basis, per_event("total_net_input_bytes"), "bytes")
    basis = f"{workload.log.stat().st_size / count:.0f} bytes in, {answer_bytes:.0f} out, uncompressed"
    yield Figure(
        "through Kafka per event", basis, workload.log.stat().st_size / count + answer_bytes, "bytes"
    )


def _rate(
    rig: Rig, target: str, count: int, contender: contextlib.AbstractContextManager
) -> tuple[float, float]:
    """Answers a second, and the bytes of an answer. It fails unless every event has a committed answer."""
    stamps, size = [], 0
    with contextlib.closing(rig.reader(target)) as reader, contender as program:
        reader.await_quiet(count, program)
        for message, _ in reader.answers(count):
            stamps.append(message.timestamp()[1] / 1000)
            size += len(message)
    stamps.sort()
    warm = stamps[count // 10]
    if stamps[-1] == warm:
        raise RuntimeError("too few arrivals to take a rate")
    return (count - bisect.bisect_right(stamps, warm)) / (stamps[-1] - warm), size / count


def _quix_environment() -> Path:
    """A Python that has Quix Streams, installed on first use."""
    requirements = PEERS / "quix-requirements.txt"
    folder = cache_folder() / f"quix-{hashlib.sha256(requirements.read_bytes()).hexdigest()[:12]}"
    python, installed = folder / "bin" / "python", folder / "installed"
    if not (installed.exists() and python.exists()):
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--requirement", requirements], check=True)
        installed.touch()
    return python
