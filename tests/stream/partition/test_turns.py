"""Partitions compute in turn, and a slow one does not hold the others up."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from leasestream.stream.partition.turns import Turns

#: Only a test that fails waits this long.
TIMEOUT = 60


def test_a_step_that_does_not_end_lets_the_others_by() -> None:
    turns = Turns(seconds=0.01)

    def step(number: int) -> int:
        with turns.take():
            return number

    with ThreadPoolExecutor(8) as pool, turns.take():
        assert list(pool.map(step, range(20), timeout=TIMEOUT)) == list(range(20))


@pytest.mark.parametrize(("seconds", "at_once"), [(TIMEOUT, 1), (0, 3)])
def test_one_thread_computes_at_a_time_and_only_a_few_if_all_overrun(seconds: int, at_once: int) -> None:
    turns, together, computing = Turns(seconds, max_threads=3), threading.Barrier(at_once), set()

    def step(number: int) -> int:
        with turns.take():
            computing.add(number)
            together.wait(TIMEOUT)
            time.sleep(0.005)  # Gives any other thread the chance to come in.
            seen = len(computing)
            together.wait(TIMEOUT)
            computing.remove(number)
            return seen

    with ThreadPoolExecutor(12) as pool:
        assert set(pool.map(step, range(12))) == {at_once}
