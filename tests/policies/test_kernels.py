"""Compiling the kernels changes no decision, and keeps Python's check of indices."""

import numpy as np
import pytest

from leasestream import kernels
from leasestream.engine.dispatcher import Dispatcher
from leasestream.inventory.calendar import Calendar, add_leased
from leasestream.kernels import Kernel, LeanKernel, all_kernels, helper
from leasestream.policies.registry import POLICIES
from tests.booking_worlds import BookingWorld
from tests.compiled import check_types
from tests.worlds import World, with_dormancies

pytestmark = pytest.mark.slow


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


def test_in_tests_a_kernel_refuses_other_types_than_it_was_compiled_for():
    check_types()
    counts = np.zeros((4, 1, 1), np.int32)
    with pytest.raises(TypeError, match="No matching definition"):
        add_leased.run(Calendar(counts[::2], counts, counts, np.ones((1, 1), np.int64)), 0, 0, 0, 1)


@helper
def read(values, index):
    return values[index]


def read_and_write(values, source, target):
    values[target] = read(values, source)


@pytest.mark.parametrize("kind", [Kernel, LeanKernel])
def test_an_index_out_of_range_raises_in_a_loaded_kernel_and_in_its_helper(kind, monkeypatch):
    monkeypatch.setattr(kernels, "all_kernels", [])
    values = np.arange(3.0)
    stored = kind(read_and_write).machine_code((values, 0, 0)).compile()
    code = kind(read_and_write).machine_code((values, 0, 0))
    assert code.load(lambda key: stored)
    code.run(values, -1, 0)
    for source, target in [(3, 0), (-4, 0), (0, 3), (0, -4)]:
        with pytest.raises(IndexError, match="index is out of bounds"):
            code.run(values, source, target)
    assert values.tolist() == [2, 1, 2]
