"""One broker of three fails, or all do; or they delete the input that has been read."""

from tests.faults.cluster_storm import ClusterStorm
from tests.faults.kinds.data import flush_redis


def kill_broker(storm: ClusterStorm) -> None:
    broker = storm.key_broker()
    broker.kill()
    storm.outage(is_survived=True)
    broker.start()


def restart_broker(storm: ClusterStorm) -> None:
    broker = storm.key_broker()
    broker.stop()
    storm.hold(1, then=storm.await_answers)
    broker.start()


def hang_broker(storm: ClusterStorm) -> None:
    with storm.key_broker().frozen():
        storm.outage(is_survived=True)


def kill_all_brokers(storm: ClusterStorm) -> None:
    storm.kafka.kill()
    storm.hold(0, then=storm.kafka.start)


def expire_input(storm: ClusterStorm) -> None:
    """Redis is flushed too, so every partition must be recovered without its past events."""
    rig = storm.rig
    read = {partition: checkpoint.offset for partition, checkpoint in rig.checkpoints().items()}
    storm.input.catch_up()
    rig.trim(rig.topics.input, read)
    flush_redis(storm)


FAULTS = {
    "broker killed": kill_broker,
    "broker restarted": restart_broker,
    "broker hung": hang_broker,
    "all brokers killed": kill_all_brokers,
    "input expired": expire_input,
}
