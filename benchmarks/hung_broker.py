"""The longest wait for an answer when one broker of three hangs under traffic, each broker in turn."""

import contextlib
import itertools
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import orjson

from benchmarks.figures import Figure
from benchmarks.rig import Rig
from benchmarks.workload import Workload
from tests.services.cluster import KafkaCluster
from tests.services.redis import Redis

EVENTS_PER_SECOND = 20
#: The broker hangs for this long, and the traffic goes on as long.
SECONDS = 60


def longest_wait(workload: Workload) -> Iterator[Figure]:
    waits = [_with_one_hung(workload, node) for node in (1, 2, 3)]
    basis = f"{', '.join(f'{wait:.0f}' for wait in waits)} s, by broker"
    yield Figure("longest wait with a broker hung", basis, max(waits), "s")


def _with_one_hung(workload: Workload, node: int) -> float:
    count = EVENTS_PER_SECOND * SECONDS
    lines, due = iter(list(workload.lines(200 + count))), {}

    def paced() -> Iterator[bytes]:
        for line in lines:
            due[orjson.loads(line)["id"]] = time.perf_counter()
            yield line
            time.sleep(1 / EVENTS_PER_SECOND)

    with KafkaCluster() as cluster, Redis() as redis, ThreadPoolExecutor() as pool:
        rig = Rig(cluster, redis, replicas=3)
        source, target = rig.topic(), rig.topic()
        with contextlib.closing(rig.reader(target)) as reader, rig.worker(workload, source, target):
            rig.send(source, itertools.islice(lines, 200))
            list(reader.answers(200))
            with cluster.nodes[node].frozen():
                sending = pool.submit(rig.queue, source, paced())
                waits = [time.perf_counter() - due[answer["client"]] for _, answer in reader.answers(count)]
                sending.result()
    return max(waits)
