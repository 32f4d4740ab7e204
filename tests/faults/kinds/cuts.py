"""Network partitions. Packets vanish in both directions, and nobody is told."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, closing

from tests.faults.cluster_storm import ClusterStorm
from tests.faults.kinds.data import flush_redis
from tests.faults.kinds.failovers import await_promotion
from tests.services.server import Server
from tests.stream.rig import Worker

Parts = Iterable[Server | Worker]


def _cut(storm: ClusterStorm, these: Parts, those: Parts) -> AbstractContextManager[None]:
    return storm.network.cut([part.machine for part in these], [part.machine for part in those])


def worker_from_broker(storm: ClusterStorm) -> None:
    with _cut(storm, [storm.any_worker()], [storm.key_broker()]):
        storm.outage()


def worker_from_kafka(storm: ClusterStorm) -> None:
    with _cut(storm, [storm.any_worker()], storm.kafka.servers):
        storm.outage(is_survived=True)


def worker_from_primary(storm: ClusterStorm) -> None:
    with _cut(storm, [storm.any_worker()], [storm.redis.primary()]):
        storm.outage()


def worker_from_sentinels(storm: ClusterStorm) -> None:
    """From some or all. Its connections to the primary are closed, since only a new one needs a Sentinel."""
    sentinels = storm.random.sample(storm.redis.sentinels, storm.random.randint(1, 3))
    with _cut(storm, [storm.any_worker()], sentinels), closing(storm.redis.primary().client()) as primary:
        primary.client_kill_filter(_type="normal")
        storm.outage(is_survived=len(sentinels) < 3)


def broker_from_broker(storm: ClusterStorm) -> None:
    broker = storm.key_broker()
    other = storm.random.choice([it for it in storm.kafka.servers if it is not broker])
    with _cut(storm, [broker], [other]):
        storm.outage()


def broker_from_peers(storm: ClusterStorm) -> None:
    """Clients still reach it, and it goes on telling them that it leads its partitions."""
    broker = storm.key_broker()
    with _cut(storm, [broker], [it for it in storm.kafka.servers if it is not broker]):
        storm.outage()


def claim_beside_stale_broker(storm: ClusterStorm) -> None:
    """The broker that is cut off still serves the checkpoints that it had. Claims must not go back to those.

    So once the others have moved on, a new worker is given that broker's address, and Redis is flushed.

    librdkafka asks for news from the brokers that it used last. So if this one led all the partitions of the
    feeder or the listener, as it may soon after a restart, they would stay with it however the workers fared.
    """
    storm.wait_until(storm.has_preferred_leaders, "the leaders to be spread over the brokers")
    storm.await_answers()
    broker = storm.checkpoint_broker()

    def replace_worker() -> None:
        storm.any_worker().kill()
        new = storm.start_worker(f"--kafka={broker.address}")
        storm.wait_until(lambda: new.logged("assigned"), "the new worker to join")
        flush_redis(storm)

    with _cut(storm, [broker], [it for it in storm.kafka.servers if it is not broker]):
        storm.hold(2, then=storm.await_answers)
        storm.hold(2, then=replace_worker)


def primary_from_replica(storm: ClusterStorm) -> None:
    """Then the primary dies, so the replica is promoted without the latest saves."""
    primary, replica = storm.redis.primary(), storm.redis.replica()
    with _cut(storm, [primary], [replica]):
        storm.hold(storm.random.uniform(1, 5))
        primary.kill()
        await_promotion(storm, replica)
    storm.hold(1, then=storm.await_answers)
    primary.start()


def split_brain(storm: ClusterStorm) -> None:
    """There are two primaries, and the workers reach both. What they save to the old one is thrown away."""
    primary, replica = storm.redis.primary(), storm.redis.replica()
    with _cut(storm, [primary], [replica, *storm.redis.sentinels]):
        await_promotion(storm, replica)
        storm.outage(is_survived=True)


FAULTS = {
    "worker cut from one broker": worker_from_broker,
    "worker cut from all brokers": worker_from_kafka,
    "worker cut from Redis primary": worker_from_primary,
    "worker cut from Sentinels": worker_from_sentinels,
    "broker cut from one broker": broker_from_broker,
    "broker cut from both others": broker_from_peers,
    "broker cut from both others, then Redis flushed": claim_beside_stale_broker,
    "Redis primary cut from replica, then killed": primary_from_replica,
    "Redis primary cut from replica and Sentinels": split_brain,
}
