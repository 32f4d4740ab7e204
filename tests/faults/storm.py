"""Faults, one after another, on workers that are fed all the while."""

import random
import signal
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import orjson

from tests.faults.feeder import Feeder
from tests.faults.launcher import CLAIM_STEPS, COMMIT_STEPS
from tests.stream.checker import NO_DAMAGE, Damage
from tests.stream.rig import PATIENCE_SECONDS, Rig, Worker


@dataclass(frozen=True)
class Outcome:
    events: int
    decisions: int
    damage: Damage
    #: Sent but missing from the export, or there twice; likewise for garbage and the dead letters.
    miscounted_events: int
    miscounted_dead_letters: int

    @property
    def is_clean(self) -> bool:
        return self.damage == NO_DAMAGE and self.miscounted_events == self.miscounted_dead_letters == 0


class Storm:
    """Two workers, a feeder, and the faults. Each fault returns once output flows again."""

    def __init__(self, rig: Rig, log: list[bytes], seed: int, sabotage: str = "none") -> None:
        self.rig = rig
        self._random = random.Random(seed)
        self._trap = rig.folder / "trap"
        self._through = ("tests.faults.launcher", str(self._trap), sabotage)
        self.faults: dict[str, Callable[[], None]] = {
            **{f"kill -9 once {step}": partial(self._kill_in_commit, step) for step in COMMIT_STEPS},
            **{f"kill -9 once {step}": partial(self._kill_in_claim, step) for step in CLAIM_STEPS},
            **{f"freeze once {step}": partial(self._freeze, step) for step in COMMIT_STEPS[:-1]},
            "SIGTERM": self._terminate,
            "SIGTERM in a rebalance": self._terminate_in_rebalance,
            "join and leave": self._join_and_leave,
            "partition added": self._add_partition,
            "Kafka restarted, with a SIGTERM meanwhile": self._terminate_without_kafka,
            "Kafka killed": partial(self._restart, rig.kafka.kill, rig.kafka.start),
            "Redis restarted": partial(self._restart, rig.redis_server.stop, rig.redis_server.start),
            "Redis killed": partial(self._restart, rig.redis_server.kill, rig.redis_server.start),
            "Redis out of memory": self._fill_redis,
            "Redis rolled back": self._roll_back_redis,
            "Redis flushed": rig.redis.flushall,
        }
        self._start()
        self._start()
        rig.wait_until(lambda: rig.markers(), "the group to be founded")
        self.feeder = Feeder(rig, log)
        self.feeder.start()
        self._await_flow()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.feeder.abandon()

    def strike(self, fault: str) -> None:
        self.faults[fault]()
        self._await_flow()

    def outcome(self) -> Outcome:
        rig = self.rig
        self.feeder.finish()
        rig.settle()
        exported = rig.exported()
        ids = Counter(_id_of(message) for message in exported)
        ids.subtract(_id_of(message) for message in self.feeder.sent)
        letters = Counter(letter["original"] for letter in rig.records(rig.topics.dead_letters))
        return Outcome(
            events=len(self.feeder.sent),
            decisions=rig.progress(),
            damage=rig.damage(exported),
            miscounted_events=sum(map(abs, ids.values())),
            miscounted_dead_letters=abs(self.feeder.garbage - len(letters)) + letters.total() - len(letters),
        )

    def _start(self) -> Worker:
        return self.rig.start_worker(through=self._through)

    def _running(self) -> list[Worker]:
        return [worker for worker in self.rig.workers if worker.should_run]

    def _await_flow(self) -> None:
        """Every worker has its partitions in hand, and decisions are being published."""
        self.rig.wait_until(lambda: all(worker.is_ready() for worker in self._running()), "ready workers")
        self._await_decisions()

    def _await_decisions(self) -> None:
        counts: list[int] = []
        self.rig.wait_until(lambda: counts.append(self.rig.progress()) or counts[-1] > counts[0], "decisions")

    def _trapped(self, step: str, signal_name: str, lure: Callable[[], object] = lambda: None) -> Worker:
        draft = self._trap.with_suffix(".draft")
        draft.write_text(f"{step} {signal_name}")
        draft.rename(self._trap)
        lure()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self._trap.exists():
            assert time.monotonic() < deadline, f"no worker has reached the step {step!r}"
            time.sleep(0.02)
        [sprung] = self._trap.parent.glob(f"{self._trap.name}.*")
        sprung.unlink()
        return next(worker for worker in self._running() if sprung.suffix == f".{worker.process.pid}")

    def _kill_in_commit(self, step: str) -> None:
        assert self._trapped(step, "SIGKILL").exit_status() == -signal.SIGKILL
        self._start()

    def _kill_in_claim(self, step: str) -> None:
        assert self._trapped(step, "SIGKILL", lure=self.rig.redis.flushall).exit_status() == -signal.SIGKILL
        self._start()

    def _freeze(self, step: str) -> None:
        """The worker sleeps until the other has taken everything over and published, then carries on."""
        frozen = self._trapped(step, "SIGSTOP")
        [other] = (worker for worker in self._running() if worker is not frozen)

        def has_taken_over() -> bool:
            return (
                len(other.logged("assigned")[-1]["partitions"]) == self.feeder.partitions and other.is_ready()
            )

        self.rig.wait_until(has_taken_over, "the other worker to take over")
        self._await_decisions()
        joins = len(frozen.logged("assigned"))
        frozen.process.send_signal(signal.SIGCONT)
        self.rig.wait_until(lambda: len(frozen.logged("assigned")) > joins, "the woken worker to join again")

    def _terminate(self) -> None:
        assert self._random.choice(self._running()).terminate() == 0
        self._start()

    def _terminate_in_rebalance(self) -> None:
        """A rebalance lasts until every member has answered, so freezing one holds it open."""
        frozen, leaving = self._random.sample(self._running(), 2)
        joining = self._start()
        self.rig.wait_until(lambda: joining.logged("started"), "a third worker")
        frozen.process.send_signal(signal.SIGSTOP)
        self.rig.wait_until(
            lambda: "joining" in leaving.get("/readyz")[1] or joining.is_ready(), "a rebalance"
        )
        assert leaving.terminate() == 0
        frozen.process.send_signal(signal.SIGCONT)

    def _join_and_leave(self) -> None:
        self._start()
        self._await_flow()
        assert self._random.choice(self._running()).terminate() == 0

    def _add_partition(self) -> None:
        rig = self.rig
        rig.grow_topic(rig.topics.output, rig.broker.existing_topic(rig.topics.output).partitions + 1)
        rig.grow_topic(rig.topics.input, self.feeder.partitions + 1)
        self.feeder.add_partition()
        rig.wait_until(lambda: len(rig.markers()) == self.feeder.partitions, "its owner")

    def _restart(self, stop: Callable[[], None], start: Callable[[], None]) -> None:
        stop()
        time.sleep(self._random.uniform(0, 2))
        start()

    def _terminate_without_kafka(self) -> None:
        self.rig.kafka.stop()
        assert self._random.choice(self._running()).terminate() == 0
        self.rig.kafka.start()
        self._start()

    def _fill_redis(self) -> None:
        self.rig.redis.config_set("maxmemory", 1)
        try:
            self.rig.wait_until(
                lambda: not all(each.is_ready() for each in self._running()), "a refused write"
            )
            time.sleep(self._random.uniform(0, 2))
        finally:
            self.rig.redis.config_set("maxmemory", 0)

    def _roll_back_redis(self) -> None:
        """As a failover to a replica that lags: one consistent copy of the past replaces the present."""
        copy = self.rig.redis.eval(_DUMP_ALL, 0)
        self._await_decisions()
        time.sleep(self._random.uniform(0, 2))
        with self.rig.redis.pipeline() as transaction:
            transaction.flushall()
            for key, value in copy:
                transaction.restore(key, 0, value)
            transaction.execute()


_DUMP_ALL = """
local copy = {}
for i, key in ipairs(redis.call('KEYS', '*')) do copy[i] = {key, redis.call('DUMP', key)} end
return copy
"""


def _id_of(message: bytes) -> str:
    return orjson.loads(message)["id"]
