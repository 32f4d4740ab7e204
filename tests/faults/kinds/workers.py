"""Workers that are killed, frozen and stopped, or that are dealt other partitions."""

import signal
import time
from collections.abc import Callable
from functools import partial

from tests.faults.launcher import CLAIM_STEPS, COMMIT_STEPS
from tests.faults.storm import Storm
from tests.stream.rig import TIMEOUT_SECONDS, Worker


def _trapped(storm: Storm, step: str, signal_name: str, lure: Callable[[], object] = lambda: None) -> Worker:
    trap = storm.trap
    draft = trap.with_suffix(".draft")
    draft.write_text(f"{step} {signal_name}")
    draft.rename(trap)
    lure()

    def sprung() -> list[Worker]:
        return [it for it in storm.running() if trap.with_name(f"{trap.name}.{it.process.pid}").exists()]

    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not sprung():  # Not `wait_until`, which objects to a worker that dies.
        assert time.monotonic() < deadline, f"no worker has reached the step {step!r}"
        time.sleep(0.02)
    [worker] = sprung()
    trap.with_name(f"{trap.name}.{worker.process.pid}").unlink()
    return worker


def kill_in_commit(step: str, storm: Storm) -> None:
    assert _trapped(storm, step, "SIGKILL").exit_status() == -signal.SIGKILL
    storm.start_worker()


def kill_in_claim(step: str, storm: Storm) -> None:
    assert _trapped(storm, step, "SIGKILL", lure=storm.rig.redis.flushall).exit_status() == -signal.SIGKILL
    storm.start_worker()


def freeze(step: str, storm: Storm) -> None:
    """The worker sleeps until the other has taken everything over and published, then carries on."""
    frozen = _trapped(storm, step, "SIGSTOP")
    [other] = (worker for worker in storm.running() if worker is not frozen)

    def has_taken_over() -> bool:
        return len(other.logged("assigned")[-1]["partitions"]) == storm.feeder.partitions and other.is_ready()

    def await_takeover() -> None:
        storm.wait_until(has_taken_over, "the other worker to take over")
        storm.await_answers()

    storm.hold(0, then=await_takeover)
    joins = len(frozen.logged("assigned"))
    frozen.process.send_signal(signal.SIGCONT)
    storm.wait_until(lambda: len(frozen.logged("assigned")) > joins, "the woken worker to join again")


def terminate(storm: Storm) -> None:
    assert storm.any_worker().terminate() == 0
    storm.start_worker()


def terminate_in_rebalance(storm: Storm) -> None:
    """A rebalance lasts until every member has answered, so freezing one holds it open."""
    frozen, leaving = storm.random.sample(storm.running(), 2)
    joining = storm.start_worker()
    storm.rig.wait_until(lambda: joining.logged("started"), "a third worker")
    frozen.process.send_signal(signal.SIGSTOP)
    storm.wait_until(lambda: "joining" in leaving.get("/readyz")[1] or joining.is_ready(), "a rebalance")
    assert leaving.terminate() == 0
    frozen.process.send_signal(signal.SIGCONT)


def join_and_leave(storm: Storm) -> None:
    storm.start_worker()
    storm.await_flow()
    assert storm.any_worker().terminate() == 0


def add_partition(storm: Storm) -> None:
    rig, feeder = storm.rig, storm.feeder
    rig.grow_topic(rig.topics.output, rig.broker.existing_topic(rig.topics.output).partitions + 1)
    rig.grow_topic(rig.topics.input, feeder.partitions + 1)
    feeder.add_partition()
    storm.wait_until(lambda: len(rig.checkpoints()) == feeder.partitions, "its owner")


FAULTS = {
    **{f"kill -9 once {step}": partial(kill_in_commit, step) for step in COMMIT_STEPS},
    **{f"kill -9 once {step}": partial(kill_in_claim, step) for step in CLAIM_STEPS},
    **{f"freeze once {step}": partial(freeze, step) for step in COMMIT_STEPS[:-1]},
    "SIGTERM": terminate,
    "SIGTERM in a rebalance": terminate_in_rebalance,
    "join and leave": join_and_leave,
    "partition added": add_partition,
}
