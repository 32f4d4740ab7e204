"""The only broker, or the only Redis, goes away and comes back."""

from collections.abc import Callable

from tests.faults.storm import Storm


def _restart(storm: Storm, stop: Callable[[], None], start: Callable[[], None]) -> None:
    stop()
    storm.hold(storm.random.uniform(0, 2))
    start()


def terminate_without_kafka(storm: Storm) -> None:
    storm.rig.kafka.stop()
    assert storm.any_worker().terminate() == 0
    storm.rig.kafka.start()
    storm.start_worker()


FAULTS = {
    "Kafka restarted, with a SIGTERM meanwhile": terminate_without_kafka,
    "Kafka killed": lambda it: _restart(it, it.rig.kafka.kill, it.rig.kafka.start),
    "Redis restarted": lambda it: _restart(it, it.rig.redis_server.stop, it.rig.redis_server.start),
    "Redis killed": lambda it: _restart(it, it.rig.redis_server.kill, it.rig.redis_server.start),
}
