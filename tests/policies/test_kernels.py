"""Compiling the kernels changes no decision, and needs no writable folder."""

import os
import subprocess
import sys

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.policies import kernels
from leasestream.policies.registry import POLICIES
from tests.worlds import World


def everything(world, policy):
    dispatcher = Dispatcher(world.catalog, policy)
    return [record for event in world.events for record in dispatcher.feed(event)], dispatcher.changes()


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_compiled_and_interpreted_kernels_give_the_same_decisions_and_state(policy, seed, monkeypatch):
    world = World(seed, wild=seed == 3)
    compiled = everything(world, policy)
    for kernel in kernels._kernels:
        monkeypatch.setattr(kernel, "run", kernel.plain)
    assert everything(world, policy) == compiled


def test_compile_kernels_leaves_nothing_for_an_event_to_wait_for():
    assert [kernel.plain.__name__ for kernel in kernels._kernels if len(kernel.run.signatures) != 1] == []


def test_a_short_run_never_loads_the_compiler(tmp_path):
    program = (
        "import sys; from tests.worlds import World, decide; world = World(1, arrivals=10);"
        "print(len(decide(world.catalog, world.events, 'robust')) > 10, 'numba' in sys.modules)"
    )
    environment = os.environ | {"LEASESTREAM_CACHE_DIR": str(tmp_path)}
    result = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert result.stdout == "True False\n", result.stderr
