"""The only broker, or the only Redis, goes away and comes back."""

from collections.abc import Callable

from tests.faults.storm import Storm
from tests.services.kafka import ONE_SMALL_NODE


def _restart(storm: Storm, stop: Callable[[], None], start: Callable[[], None]) -> None:
    stop()
    storm.hold(storm.random.uniform(0, 2))
    start()


def terminate_without_kafka(storm: Storm) -> None:
    storm.rig.kafka.stop()
    assert storm.any_worker().terminate() == 0
    storm.rig.kafka.start()
    storm.start_worker()


def hang_kafka(storm: Storm) -> None:
    """For longer than the broker's session. As it wakes, it may tell its clients that there is no broker."""
    with storm.rig.kafka.frozen():
        storm.hold(ONE_SMALL_NODE["broker.session.timeout.ms"] / 1000 + 3)


FAULTS = {
    "Kafka restarted, with a SIGTERM meanwhile": terminate_without_kafka,
    "Kafka killed": lambda it: _restart(it, it.rig.kafka.kill, it.rig.kafka.start),
    "Kafka hung": hang_kafka,
    "Redis restarted": lambda it: _restart(it, it.rig.redis_server.stop, it.rig.redis_server.start),
    "Redis killed": lambda it: _restart(it, it.rig.redis_server.kill, it.rig.redis_server.start),
}
