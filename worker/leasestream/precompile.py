"""Compiles every kernel ahead of need. A few events through the engine show the types of their arguments."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from leasestream.engine.dispatcher import Dispatcher
from leasestream.kernels import Kernel, all_kernels, loader
from leasestream.model.catalog import Catalog, Facility, Offer, Region
from leasestream.model.events import Arrival
from leasestream.policies.registry import DEFAULT_POLICY, POLICIES

log = logging.getLogger(__name__)

#: Seconds to wait for another process that is compiling. After that it is taken to be stuck.
_LOCK_TIMEOUT = 600

Calls = dict[Kernel[..., Any], tuple[Any, ...]]


def compile_kernels() -> None:
    """Has this process run on machine code from here on, even if the cache cannot be written."""
    failures: list[OSError] = []
    fill_cache(failures.append)
    if failures:
        log.warning(loader.cache.cannot_write(failures[0]))


def fill_cache(on_write_error: Callable[[OSError], None]) -> int:
    """Loads the kernels that the cache has, compiles and stores the rest, and returns how many those were."""
    cache, compiled = loader.cache, 0
    with suppress(OSError):  # A read-only cache may have them all.
        cache.create()
    with cache.lock(_LOCK_TIMEOUT):
        for kernel, arguments in sample_calls().items():
            code = kernel.machine_code(arguments)
            if not code.load(cache.read):
                compiled += 1
                try:
                    cache.write(code.key, code.compile())
                except OSError as error:
                    on_write_error(error)
            kernel.run = code.run
    return compiled


def sample_calls() -> Calls:
    """The arguments of one call of each kernel, beginning with those of the default policy."""
    calls: Calls = {}

    def record(kernel: Kernel[..., Any], *arguments: Any) -> Any:
        calls.setdefault(kernel, arguments)
        return kernel.plain(*arguments)

    before = {kernel: kernel.run for kernel in all_kernels}
    try:
        for kernel in before:
            kernel.run = partial(record, kernel)
        for policy in dict.fromkeys([DEFAULT_POLICY, *POLICIES]):
            _decide_a_few_days(policy, stays=False)
            _decide_a_few_days(policy, stays=True)
    finally:
        for kernel, run in before.items():
            kernel.run = run
    if missed := [f"{it.plain.__module__}.{it.plain.__name__}" for it in before if it not in calls]:
        raise RuntimeError(f"no event in {__name__} reaches {', '.join(missed)}; add one that does")
    return calls


def _decide_a_few_days(policy: str, stays: bool) -> None:
    """With `stays` there is one place, so some clients are turned away."""
    limit = 1 if stays else None
    offer = Offer(prices={"day": 2, "week": 5}, dormant_fee=1, capacity=limit, max_leases=limit)
    region = Region(
        cost_per_km=1,
        lease_types={"day": 1, "week": 7},
        facilities={"f": Facility(lat=0, lon=0, services={"s": offer})},
        stays=stays,
        refusal_cost=100,
    )
    dispatcher = Dispatcher(Catalog(regions={"r": region}), policy)
    for number in range(6):
        time = datetime(2025, 1, 1) + timedelta(hours=12 * number)
        list(dispatcher.feed(Arrival(id=str(number), region="r", time=time, services=["s"], lat=0, lon=0.01)))
    list(dispatcher.finish())
