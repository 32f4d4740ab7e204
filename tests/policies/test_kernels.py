"""Compiling the kernels changes no decision, and holds up no caller."""

import os
import subprocess
import sys

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.policies.kernels import all_kernels
from leasestream.policies.registry import POLICIES
from tests.booking_worlds import BookingWorld
from tests.worlds import World, with_dormancies


def everything(world, policy):
    dispatcher = Dispatcher(world.catalog, policy)
    return [record for event in world.events for record in dispatcher.feed(event)], dispatcher.changes()


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("kind", ["plain", "wild", "dormancies", "bookings"])
def test_compiled_and_interpreted_kernels_give_the_same_decisions_and_state(policy, kind, monkeypatch):
    world = BookingWorld(1, arrivals=30) if kind == "bookings" else World(len(kind), wild=kind == "wild")
    if kind == "dormancies":
        with_dormancies(world)
    compiled = everything(world, policy)
    for kernel in all_kernels:
        monkeypatch.setattr(kernel, "run", kernel.plain)
    assert everything(world, policy) == compiled


def test_each_kernel_is_called_with_one_set_of_types_so_none_is_compiled_in_mid_run():
    assert [kernel.plain.__name__ for kernel in all_kernels if len(kernel.run.signatures) != 1] == []


def from_an_empty_cache(program, folder):
    """Returns once nothing holds the program's output open."""
    start = "import sys; from tests.worlds import World, decide; world = World(1, arrivals=10)\n"
    environment = os.environ | {"LEASESTREAM_CACHE_DIR": str(folder)}
    result = subprocess.run(
        [sys.executable, "-c", start + program], env=environment, capture_output=True, text=True, timeout=240
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.split()


def test_a_short_run_never_loads_the_compiler(tmp_path):
    program = "print(len(decide(world.catalog, world.events, 'robust')) > 10, 'numba' in sys.modules)"
    assert from_an_empty_cache(program, tmp_path) == ["True", "False"]


UNTIL_COMPILED = """
import time
from leasestream.policies.baselines import _serve
from leasestream.policies.kernels import compiler

first, runs = decide(world.catalog, world.events), 0
compiler.start()
while not hasattr(_serve.run, "signatures"):
    assert decide(world.catalog, world.events) == first
    runs += 1
    time.sleep(0.1)
assert decide(world.catalog, world.events) == first
print(runs > 1, "loaded" if _serve.run.stats.cache_hits else "compiled")
"""


def test_events_are_decided_while_another_process_compiles(tmp_path):
    assert from_an_empty_cache(UNTIL_COMPILED, tmp_path) == ["True", "loaded"]


def test_a_large_region_waits_for_kernels_that_are_cached_and_for_no_others(tmp_path):
    program = """
from leasestream.analysis.simulate import Epidemic
from leasestream.policies.baselines import _serve
from tests.analysis.logs import events_of

large = Epidemic(arrivals=1, days=1, regions=1, facilities=60, services=3)
decide(large.catalog(), events_of(large.events()), "cheapest")
print(hasattr(_serve.run, "signatures"))
"""
    assert from_an_empty_cache(program, tmp_path) == ["False"]
    from_an_empty_cache(UNTIL_COMPILED, tmp_path)
    assert from_an_empty_cache(program, tmp_path) == ["True"]


def test_where_no_process_can_be_started_a_thread_compiles(tmp_path):
    program = f"sys.executable = {str(tmp_path / 'missing')!r}" + UNTIL_COMPILED
    assert from_an_empty_cache(program, tmp_path) == ["True", "compiled"]


def test_a_program_that_ends_in_mid_compilation_leaves_no_process(tmp_path):
    program = """
import time
from leasestream.policies.kernels import compiler

decide(world.catalog, world.events, "adaptive")
compiler.start()
while not compiler._workshops:
    time.sleep(0.05)
print(next(iter(compiler._workshops))._process.pid)
"""
    [workshop] = from_an_empty_cache(program, tmp_path)
    assert not os.path.exists(f"/proc/{workshop}")
