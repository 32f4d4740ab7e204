"""Faults, one after another, on workers that are fed all the while."""

import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from leasestream.policies.registry import DEFAULT_POLICY
from tests.faults.feeder import Feeder
from tests.faults.listener import Listener
from tests.faults.outcome import InputCopy, Outcome, judge
from tests.services.hosts import LOOPBACK, Machine
from tests.stream.rig import Rig, Worker

#: Seconds between looks at something that costs a worker or a server a request.
LOOK = 0.2


@dataclass(frozen=True)
class Strike:
    """In seconds: how long something was held down or cut, how long it all took, and the longest wait.

    `longest_send` is the longest that the producer waited for Kafka, which no worker could have shortened.
    """

    kind: str
    held: float
    took: float
    longest_wait: float
    longest_send: float


class Storm:
    """Two workers, a feeder and a listener. A fault is a function of a storm, which mends what it broke.

    `pause` is the seconds between the feeder's trickles.
    """

    first_policy = DEFAULT_POLICY

    def __init__(
        self, rig: Rig, log: list[bytes], seed: int, sabotage: str = "none", pause: float = 0.05
    ) -> None:
        self.rig = rig
        self.random = random.Random(seed)
        self.trap = rig.folder / "trap"
        #: The catalog whose capacities hold.
        self.catalog = rig.catalog
        self.input = InputCopy(rig)
        self._log, self._pause = log, pause
        self._through = ("tests.faults.launcher", str(self.trap), sabotage)
        self._held = 0.0
        self.listener: Listener | None = None
        #: Is told whom a fault strikes.
        self.tell: Callable[[str], None] = print

    def __enter__(self) -> Self:
        self._start_first_workers()
        self.wait_until(self.rig.checkpoints, "the group to be bootstrapped")
        self.listener = Listener(self.rig)
        self.feeder = self._new_feeder()
        self.listener.start()
        self.feeder.start()
        try:
            self.await_flow()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.feeder.abandon()
        self.listener.stop()

    def _start_first_workers(self) -> None:
        self.start_worker()
        self.start_worker()

    def _new_feeder(self) -> Feeder:
        return Feeder(self.rig, self._log, pause=self._pause, on_send=self.listener.expect)

    def strike(self, kind: str, fault: Callable[[Any], None]) -> Strike:
        """Returns once all that the fault held up is answered, so every wait is put down to its own fault."""
        began, self._held = time.monotonic(), 0.0
        self.listener.longest_wait = self.listener.longest_read = self.feeder.longest_send = 0.0
        fault(self)
        self.await_flow()
        seconds = self._held, time.monotonic() - began, self.listener.longest_wait, self.feeder.longest_send
        strike = Strike(kind, *(round(it, 2) for it in seconds))
        self.tell(
            f"{strike}; an answer was read up to {self.listener.longest_read:.1f} s after it was written"
        )
        return strike

    def outcome(self) -> Outcome:
        self.feeder.finish()
        self.rig.wait_for_catch_up()
        self.input.catch_up()
        log, heard = self.input, self.listener.heard
        return judge(
            self.rig, self.feeder, log, heard, first_policy=self.first_policy, capacities=self.catalog
        )

    def start_worker(self, *options: str) -> Worker:
        return self.rig.start_worker(*options, through=self._through, machine=self.free_machine())

    def free_machine(self) -> Machine:
        return LOOPBACK

    def running(self) -> Sequence[Worker]:
        return [worker for worker in self.rig.workers if worker.should_run]

    def any_worker(self) -> Worker:
        worker = self.random.choice(self.running())
        self.tell(f"strikes the worker at {worker.machine.address}")
        return worker

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        self.rig.wait_until(condition, what, LOOK)

    def await_flow(self) -> None:
        """Every worker has its partitions in hand, and all that was sent up to then is answered."""
        self.wait_until(lambda: all(worker.is_ready() for worker in self.running()), "ready workers")
        self.await_answers()

    def await_answers(self) -> None:
        now = time.monotonic()
        self.rig.wait_until(lambda: self.listener.has_answers_past(now), "answers")

    def hold(self, seconds: float, then: Callable[[], object] = lambda: None) -> None:
        """Lets a fault last for that long, and until `then` returns."""
        began = time.monotonic()
        time.sleep(seconds)
        then()
        self.tell(f"held for {time.monotonic() - began:.1f} s")
        self._held += time.monotonic() - began
