"""What is kept of a run, beside its workers' logs, to find out why it went wrong."""

import signal
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.kafka.broker import connect_kafka
from tests.faults.cluster_storm import ClusterStorm
from tests.faults.results import Result


@contextmanager
def keeping_evidence(storm: ClusterStorm, result: Result) -> Iterator[Callable[[str], None]]:
    """Gives a function that notes each step in run.log. A failure in the block goes into `result`."""
    folder, steps = storm.rig.folder, ["the start"]

    def write(text: str) -> None:
        with (folder / "run.log").open("a") as file:
            print(f"{datetime.now(UTC):%FT%T.%f}", text, file=file)

    def note(step: str) -> None:
        steps.append(step)
        write(step)

    storm.tell = write
    try:
        yield note
    except Exception as error:
        result.failure = f"in {steps[-1]}: {(str(error) or repr(error)).splitlines()[0][:200]}"
        write(traceback.format_exc())
        if storm.listener:
            unanswered = storm.listener.unanswered()
            write(f"{len(unanswered)} events have no answer; the oldest are {unanswered[:20]}")
            _note_the_flow(storm, write)
        for worker in storm.running():  # All stacks first: a hung worker is slow to refuse its metrics.
            worker.process.send_signal(signal.SIGUSR1)
        for worker in storm.running():
            with suppress(OSError, IndexError):  # It has ended, or does not serve HTTP yet.
                (folder / f"metrics-{worker.machine.address}.txt").write_text(worker.get("/metrics")[1])
        time.sleep(1)
    finally:
        groups = {
            "broker": storm.kafka.servers,
            "redis": storm.redis.nodes,
            "sentinel": storm.redis.sentinels,
        }
        for name, servers in groups.items():
            for number, server in enumerate(servers, 1):
                (folder / f"{name}-{number}-{server.machine.address}.log").write_text(server.host.output())
        for number, worker in enumerate(storm.rig.workers):
            write(
                f"worker {number} ran at {worker.machine.address}; its exit status is {worker.process.poll()}"
            )


def _note_the_flow(storm: ClusterStorm, write: Callable[[str], None]) -> None:
    """How far events have come, from the run's producer to its consumer, as a new client sees it."""
    write(f"{storm.feeder.undelivered()} messages have not been taken by Kafka")
    try:
        with connect_kafka(KafkaAccess(storm.kafka.address)) as broker:
            for topic in map(broker.existing_topic, (storm.rig.topics.input, storm.rig.topics.output)):
                committed = broker.ends(topic, committed=True)
                write(f"{topic.name} ends at {broker.ends(topic)}, and is committed up to {committed}")
    except ServiceError as error:
        write(str(error))
    write(f"decisions have been heard up to {storm.listener.heard_to}")
