"""Jobs that must grow no faster than their size: many leases due at once, many held leases, many regions."""

import asyncio
import gc
import time
import tracemalloc
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import date, timedelta
from types import SimpleNamespace

import orjson

from benchmarks.figures import Figure
from benchmarks.http_bookings import TOKEN, Caller
from benchmarks.memory import peak_of
from benchmarks.rig import PARTITIONS, Rig
from benchmarks.workload import Workload
from leasestream import Catalog, Engine
from leasestream.stream.kafka.routing import home_partition

FIRST_DAY = date(2025, 3, 1)
#: Each job is timed at the size given and at a third of it. Linear growth gives a ratio of 3.
LEASES_DUE, HELD_LEASES, REGIONS = 3000, 10_000, 10_000
#: The morning that another partition's bookings are timed beside.
SLOW_MORNING = 20_000


def _region(capacity: int | None = None) -> dict:
    """Three facilities of two services. With a capacity, it has stays too."""
    offer = {"prices": {"day": 100, "week": 500, "month": 1800}, "dormant_fee": 5, "capacity": capacity}
    facilities = {name: {"services": {"ward": offer, "icu": offer}} for name in "abc"}
    return {
        "lease_types": {"day": 1, "week": 7, "month": 30},
        "facilities": facilities,
        "stays": bool(capacity),
    }


def _event(region: str, day: int = 0, **fields: object) -> dict:
    return {"region": region, "time": f"{FIRST_DAY + timedelta(day)}T09:00:00Z", **fields}


def _booking(region: str, number: int, day: int = 0, **fields: object) -> dict:
    return _event(region, day, id=str(number), services=["ward"], costs={"a": 1, "b": 5, "c": 9}, **fields)


def _bookings_for_tomorrow(region: str, count: int) -> list[dict]:
    return [_booking(region, number, start=str(FIRST_DAY + timedelta(1)), days=3) for number in range(count)]


def _seconds(job: Callable[[], object]) -> float:
    gc.collect()
    started = time.process_time()
    job()
    return time.process_time() - started


def _growth(what: str, size: int, seconds_for: Callable[[int], float]) -> Figure:
    small, large = seconds_for(size // 3), seconds_for(size)
    return Figure(f"{what}: {size:,} to {size // 3:,}", f"{large:.2f} s, {small:.2f} s", large / small)


def leases_falling_due(_: Workload) -> Iterator[Figure]:
    def morning(leases: int) -> float:
        engine = Engine(Catalog(regions={"r": _region(capacity=1)}))
        for booking in _bookings_for_tomorrow("r", leases):
            engine.feed(booking)
        return _seconds(lambda: engine.feed(_event("r", 1, type="tick")))

    yield _growth("leases due on one morning", LEASES_DUE, morning)


def held_leases(_: Workload) -> Iterator[Figure]:
    def change(leases: int) -> float:
        region = _region(capacity=1)
        region["facilities"]["a"]["services"]["ward"] = region["facilities"]["a"]["services"]["ward"] | {
            "max_leases": leases
        }
        days = [FIRST_DAY + timedelta(number) for number in range(leases)]
        held = [{"facility": "a", "service": "ward", "start": it, "end": it + timedelta(30)} for it in days]
        engine = Engine(Catalog(regions={"r": region}))
        engine.feed(_booking("r", 0))
        return _seconds(
            lambda: engine.feed(_event("r", type="catalog", catalog=region | {"held_leases": held}))
        )

    yield _growth("held leases in one catalog event", HELD_LEASES, change)


def many_regions(_: Workload) -> Iterator[Figure]:
    saved = {}

    def add(regions: int) -> float:
        engine = Engine(Catalog(regions={"r": _region()}))
        events = [_event(f"r{number}", type="catalog", catalog=_region()) for number in range(regions)]
        seconds = _seconds(lambda: [engine.feed(event) for event in events])
        saved[regions] = engine.save()
        return seconds

    yield _growth("regions added", REGIONS, add)
    yield _growth("regions restored", REGIONS, lambda count: _seconds(lambda: Engine.restore(saved[count])))
    for what, capacity, days in (("", None, 3), (" with stays", 5, 3), (" after a year", None, 365)):
        yield Figure(
            f"a quiet region{what}, in the engine", "3 facilities, 3 bookings", _held(capacity, days), "kB"
        )


def _held(capacity: int | None, days: int, regions: int = 20) -> float:
    """The kilobytes that Python holds for each region, with its saved state."""
    names = [f"r{number}" for number in range(regions)]
    catalog = Catalog(regions=dict.fromkeys(names, _region(capacity)))
    tracemalloc.start()
    engine = Engine(catalog)
    for day in (0, days // 2, days - 1):
        for name in names:
            engine.feed(_booking(name, day, day))
    engine.save()
    gc.collect()
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return held / regions / 1000


def _with_catalog(workload: Workload, regions: dict) -> SimpleNamespace:
    path = workload.scratch / f"catalog-of-{len(regions)}.json"
    path.write_bytes(orjson.dumps({"regions": regions}))
    return SimpleNamespace(catalog=path)


def beside_a_slow_step(workload: Workload, rig: Rig) -> Iterator[Figure]:
    other = next(
        name for name in "abcdefgh" if home_partition(name, PARTITIONS) != home_partition("r", PARTITIONS)
    )
    caller, source, target = Caller(), rig.topic(), rig.topic()
    catalog = _with_catalog(workload, {"r": _region(capacity=1), other: _region()})
    first, *bookings = (orjson.dumps(_booking(other, number)) for number in range(150))
    with rig.worker(catalog, source, target, *caller.options), closing(rig.reader(target)) as reader:
        asyncio.run(caller.first_answer(first))
        rig.send(source, map(orjson.dumps, _bookings_for_tomorrow("r", SLOW_MORNING)))
        for _ in reader.answers(SLOW_MORNING + 1):
            pass
        rig.send(source, [orjson.dumps(_event("r", 1, type="tick"))])
        waits = asyncio.run(caller.waits(bookings, 10))
    basis = f"while {SLOW_MORNING:,} leases fall due in another partition"
    yield Figure("longest wait of a booking over HTTP", basis, max(waits) / 1000, "s")


def many_regions_in_a_worker(workload: Workload, rig: Rig) -> Iterator[Figure]:
    peaks = []
    for regions in (10, REGIONS):
        names = [f"r{number}" for number in range(regions)]
        caller, source, target = Caller(), rig.topic(), rig.topic()
        catalog = _with_catalog(workload, dict.fromkeys(names, _region()))
        rig.send(source, (orjson.dumps(_booking(name, day, day)) for day in range(3) for name in names))
        with (
            rig.worker(catalog, source, target, *caller.options) as worker,
            closing(rig.reader(target)) as reader,
        ):
            for _ in reader.answers(3 * regions):
                pass
            time.sleep(2)  # Redis is written a moment after Kafka.
            request = urllib.request.Request(
                f"http://{caller.address}/regions/r7", None, {"Authorization": f"Bearer {TOKEN}"}
            )
            started = time.perf_counter()
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
            seconds = time.perf_counter() - started
            peaks.append(peak_of(worker))
    yield Figure("`/regions/NAME`", f"with {REGIONS:,} regions", seconds * 1000, "ms")
    basis = f"{peaks[1] / 1e6:,.0f} MB with {REGIONS:,}"
    yield Figure(
        "added to the worker's peak by a quiet region", basis, (peaks[1] - peaks[0]) / REGIONS / 1000, "kB"
    )
