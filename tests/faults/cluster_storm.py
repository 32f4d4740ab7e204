"""A storm on three brokers and Redis under Sentinel, with every part on a machine of its own."""

import json
from contextlib import closing
from ctypes import c_int32
from functools import reduce

from confluent_kafka.admin import AdminClient, ClusterMetadata, PartitionMetadata

from leasestream.stream.kafka.broker import with_retries
from leasestream.stream.partition.publisher import transactional_id
from leasestream.stream.state.offsets import checkpoint_group
from tests.faults.feeder import Feeder
from tests.faults.storm import Storm
from tests.services.cluster import KafkaCluster, RedisUnderSentinel
from tests.services.hosts import Machine
from tests.services.kafka import Kafka
from tests.services.network import Network
from tests.stream.rig import Rig
from tests.upgrade.releases import FORMAT_1, source_of

#: How many seconds an outage lasts, and in what share of cases. Each span outlasts further time-outs:
#: the group's session and the Sentinels' timeout; a broker's session and a request to Kafka; a request to
#: Redis and a worker's retries; a transaction.
_OUTAGES = {(1, 5): 0.5, (13, 15): 0.35, (32, 34): 0.12, (63, 65): 0.03}
_LONG_OUTAGE = 13
#: Fewer and larger trickles than on one broker, since each costs a replicated transaction.
_PAUSE = 0.4


class ClusterStorm(Storm):
    """It begins with workers of the format 1 release, so its first fault must be the upgrade.

    That release knows no capacities, stays or Sentinels, and its default policy decided otherwise.
    """

    first_policy = "robust"

    def __init__(
        self, rig: Rig, log: list[bytes], seed: int, network: Network, outage: float | None = None
    ) -> None:
        super().__init__(rig, log, seed, pause=_PAUSE)
        self.kafka: KafkaCluster = rig.kafka
        self.redis: RedisUnderSentinel = rig.redis_server
        self.network = network
        self._outages = {(outage, outage): 1.0} if outage else _OUTAGES
        self._machines = [network.add_machine() for _ in range(4)]

    def _start_first_workers(self) -> None:
        primary = self.redis.primary()
        url = f"redis://:{self.redis.PASSWORD}@{primary.machine.address}:{primary.port}/0"
        options = f"--redis={url}", f"--policy={self.first_policy}"
        for _ in range(2):
            self.rig.start_worker(*options, source=source_of(FORMAT_1), machine=self.free_machine())

    def _new_feeder(self) -> Feeder:
        feeder = super()._new_feeder()
        feeder.stays = False
        return feeder

    def free_machine(self) -> Machine:
        taken = {worker.machine for worker in self.rig.workers if worker.process.poll() is None}
        return next(machine for machine in self._machines if machine not in taken)

    def outage(self, *, is_survived: bool = False) -> None:
        """Lets a fault last. With `is_survived`, a long one ends only once answers have come."""
        [span] = self.random.choices(list(self._outages), list(self._outages.values()))
        seconds = self.random.uniform(*span)
        if is_survived and seconds >= _LONG_OUTAGE:
            self.hold(seconds, then=self.await_answers)
        else:
            self.hold(seconds)

    def await_flow(self) -> None:
        """And the servers could bear the next fault."""
        self.wait_until(self._is_replicated, "every replica in Kafka to be in sync")
        self.wait_until(self._has_standby, "Redis to have a replica that could take over")
        self.rig.redis.connection_pool.disconnect()
        super().await_flow()

    def _is_replicated(self) -> bool:
        metadata = self._metadata()
        return len(metadata.brokers) == 3 and all(len(it.isrs) == 3 for it in _partitions(metadata))

    def has_preferred_leaders(self) -> bool:
        return all(it.leader == it.replicas[0] for it in _partitions(self._metadata()))

    def _has_standby(self) -> bool:
        with closing(self.redis.replica().client()) as client:
            return client.info("replication").get("master_link_status") == "up" and self.redis.has_replica()

    def _metadata(self) -> ClusterMetadata:
        """Through a new client, since one that has lived through a fault may know of no broker."""
        return AdminClient({"bootstrap.servers": self.kafka.address, "log_level": 0}).list_topics(timeout=2)

    def key_broker(self) -> Kafka:
        """The one that has a role drawn by the seed: controller, a coordinator, or a partition's leader."""
        rig, partition = self.rig, self.random.randrange(3)
        role = self.random.choice(
            [
                None,
                ("__consumer_offsets", _coordinating_partition(rig.name)),
                ("__transaction_state", _coordinating_partition(transactional_id(rig.name, partition))),
                (self.random.choice([rig.topics.input, rig.topics.output, rig.state_topic]), partition),
            ]
        )
        return self._broker_in(role)

    def checkpoint_broker(self) -> Kafka:
        """It keeps the checkpoints' offsets, and as a rule leads a partition of the state topic too."""
        return self._broker_in(
            ("__consumer_offsets", _coordinating_partition(checkpoint_group(self.rig.name)))
        )

    def _broker_in(self, role: tuple[str, int] | None) -> Kafka:
        number = self._leader(*role) if role else self._controller()
        self.tell(f"strikes broker {number}, which leads {role or 'the controllers'}")
        return self.kafka.nodes[number]

    def _leader(self, topic: str, partition: int) -> int:
        return with_retries(self._metadata).topics[topic].partitions[partition].leader

    def _controller(self) -> int:
        """Brokers do not tell clients which it is, but each node writes it down."""
        files = (node.folder / "data/__cluster_metadata-0/quorum-state" for node in self.kafka.servers)
        views = [view for file in files if (view := json.loads(file.read_text()))["leaderId"] > 0]
        return max(views, key=lambda view: view["leaderEpoch"])["leaderId"]


def _partitions(metadata: ClusterMetadata) -> list[PartitionMetadata]:
    return [it for topic in metadata.topics.values() for it in topic.partitions.values()]


def _coordinating_partition(name: str) -> int:
    """Java's hash of the name, over the three partitions that KafkaCluster gives Kafka's own topics."""
    return abs(reduce(lambda code, letter: c_int32(31 * code + ord(letter)).value, name, 0)) % 3
