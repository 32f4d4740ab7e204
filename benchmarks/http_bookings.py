"""Booking over HTTP: the wait under steady traffic, and from a worker that has compiled nothing yet."""

import asyncio
import statistics
import tempfile
import time
from collections.abc import Iterator

import aiohttp

from benchmarks.figures import Figure
from benchmarks.rig import Rig
from benchmarks.workload import Workload
from tests.services.server import free_port

TOKEN = "benchmark"
BOOKINGS_PER_SECOND, BOOKINGS, WARM_UP = 100, 3000, 1000
#: A cold worker is watched for long enough to compile everything.
COLD_PER_SECOND, COLD_SECONDS = 10, 90


class Caller:
    def __init__(self) -> None:
        self.address = f"127.0.0.1:{free_port()}"
        self.options = "--http", self.address, "--http-token", TOKEN

    def _session(self) -> aiohttp.ClientSession:
        return aiohttp.ClientSession(f"http://{self.address}", headers={"Authorization": f"Bearer {TOKEN}"})

    async def first_answer(self, line: bytes) -> None:
        """Tries until the worker listens."""
        async with self._session() as session:
            while True:
                try:
                    async with session.post(
                        "/bookings", data=line, headers={"Prefer": "wait=60"}
                    ) as response:
                        return response.raise_for_status()
                except aiohttp.ClientConnectionError:
                    await asyncio.sleep(0.05)

    async def waits(self, bodies: list[bytes] | list[None], per_second: float) -> list[float]:
        """In milliseconds, from when each was due. With no body, it probes /healthz."""

        async def wait_for(body: bytes | None, due: float) -> float:
            request = session.post("/bookings", data=body) if body else session.get("/healthz")
            async with request as response:
                await response.read()
                response.raise_for_status()
            return (time.perf_counter() - due) * 1000

        async with self._session() as session:
            started, calls = time.perf_counter(), []
            for number, body in enumerate(bodies):
                await asyncio.sleep((due := started + number / per_second) - time.perf_counter())
                calls.append(asyncio.create_task(wait_for(body, due)))
            return await asyncio.gather(*calls)


def at_steady_rate(workload: Workload, rig: Rig) -> Iterator[Figure]:
    caller, lines = Caller(), list(workload.lines(WARM_UP + BOOKINGS))
    with rig.worker(workload, rig.topic(), rig.topic(), *caller.options):
        asyncio.run(caller.first_answer(lines[0]))
        asyncio.run(caller.waits(lines[1:WARM_UP], BOOKINGS_PER_SECOND / 2))
        waits = asyncio.run(caller.waits(lines[WARM_UP:], BOOKINGS_PER_SECOND))
    percentiles, basis = (
        statistics.quantiles(waits, n=100),
        f"{len(waits):,} at {BOOKINGS_PER_SECOND} a second",
    )
    yield Figure("a booking over HTTP: median", basis, percentiles[49], "ms")
    yield Figure("a booking over HTTP: p99", f"longest {max(waits):.0f} ms", percentiles[98], "ms")


def from_an_empty_cache(workload: Workload, rig: Rig) -> Iterator[Figure]:
    caller, count = Caller(), COLD_PER_SECOND * COLD_SECONDS
    first, *lines = workload.lines(1 + count)

    async def watch() -> tuple[list[float], list[float]]:
        probes = caller.waits([None] * count, COLD_PER_SECOND)
        return await asyncio.gather(caller.waits(lines, COLD_PER_SECOND), probes)

    # The compile process may outlive the worker, and ends when it finds the folder gone.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        source, target, started = rig.topic(), rig.topic(), time.perf_counter()
        with rig.worker(workload, source, target, *caller.options, LEASESTREAM_CACHE_DIR=cache):
            asyncio.run(caller.first_answer(first))
            seconds = time.perf_counter() - started
            bookings, probes = asyncio.run(watch())
    basis = f"{COLD_PER_SECOND} a second for {COLD_SECONDS} s"
    yield Figure("empty cache: first answer", "from starting the worker", seconds, "s")
    yield Figure("empty cache: longest wait of a booking", basis, max(bookings) / 1000, "s")
    yield Figure("empty cache: longest wait of a probe", basis, max(probes) / 1000, "s")
