"""Kafka as it is run: replicated, with a broker that hangs, moves or is fenced, and with rules for topics."""

from pathlib import Path

from confluent_kafka import KafkaException

from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.kafka.topics import topic_config
from tests.services.cluster import KafkaCluster
from tests.services.kafka import Kafka
from tests.services.proxy import proxy
from tests.services.redis import Redis
from tests.stream.checker import NO_DAMAGE
from tests.stream.fixtures import CATALOG
from tests.stream.rig import Rig


def test_on_three_brokers_topics_get_three_replicas_and_answers_go_on_while_one_hangs(
    redis_server: Redis, tmp_path: Path, log: list[bytes]
) -> None:
    with KafkaCluster() as cluster, Rig(cluster, redis_server, tmp_path, CATALOG) as rig:
        rig.create_topic(rig.topics.dead_letters, 1)
        worker = rig.start_worker("--partitions=3")
        rig.wait_until(worker.is_ready, "the worker")
        for name in (rig.topics.input, rig.topics.output, rig.state_topic):
            assert rig.broker.existing_topic(name).replicas == 3
            assert topic_config(rig.broker, name)["min.insync.replicas"] == "2"
        [warning] = worker.logged("a topic has too few replicas, so a lost broker can lose its records")
        assert warning["topic"] == rig.topics.dead_letters
        rig.send(log[:1000])
        rig.wait_for_catch_up()

        # Each broker leads a partition of every topic, and this one is the group's coordinator too.
        described = rig.broker.admin.describe_consumer_groups([rig.name])[rig.name].result()
        hung = cluster.nodes[described.coordinator.id]
        others = ",".join(node.address for node in cluster.nodes.values() if node is not hung)
        with hung.frozen():
            cluster.address, rig.broker = others, Broker(KafkaAccess(others))
            rig.wait_until(
                lambda: rig.broker.refresh_brokers(rig.topics.input) or len(rig.broker.live) == 2,
                "Kafka to notice",
            )
            rig.send(log[1000:], rig.producer())
            assert rig.damage(log) == NO_DAMAGE
            rig.wait_until(worker.is_ready, "the worker to be ready again")


def test_a_managed_cluster_with_rules_of_its_own_whose_broker_moves(
    redis_server: Redis, tmp_path: Path, log: list[bytes]
) -> None:
    kafka = Kafka({"create.topic.policy.class.name": "ManagedPolicy"}, local=True)
    kafka.add_class(Path(__file__).parents[1] / "services" / "ManagedPolicy.java")
    with kafka, proxy(lambda: kafka.address) as address, Rig(kafka, redis_server, tmp_path, CATALOG) as rig:
        worker = rig.start_worker(f"--kafka={address}")
        rig.wait_until(worker.is_ready, "the worker")
        assert topic_config(rig.broker, rig.topics.dead_letters)["max.message.bytes"] == str(8 << 20)
        assert topic_config(rig.broker, rig.topics.input)["message.timestamp.type"] == "LogAppendTime"
        assert topic_config(rig.broker, rig.state_topic)["cleanup.policy"] == "compact"
        denied = {
            line["topic"]: line["denied"] for line in worker.logged("the cluster does not allow all settings")
        }
        assert denied[rig.topics.input] == {"retention.ms": -1}
        rig.send(log[:1000])
        rig.wait_for_catch_up()

        kafka.stop()
        kafka.move()
        kafka.start()
        rig.broker = Broker(KafkaAccess(kafka.address))
        rig.send(log[1000:], rig.producer())
        assert rig.damage(log) == NO_DAMAGE


def test_a_worker_outlives_metadata_that_lists_no_broker(
    redis_server: Redis, tmp_path: Path, log: list[bytes]
) -> None:
    def restart(settings: dict[str, object]) -> None:
        kafka.kill()
        kafka.settings = settings
        kafka.start()

    def lists_none() -> bool:
        try:
            rig.broker.refresh_brokers(rig.topics.input)
        except KafkaException as error:
            return "lists no broker" in str(error)
        return False

    with Kafka() as kafka, Rig(kafka, redis_server, tmp_path, CATALOG) as rig:
        rig.caught_up_worker(log[:500])
        # Its session now ends between any two heartbeats, and until the next it is fenced.
        restart({"broker.heartbeat.interval.ms": 3000, "broker.session.timeout.ms": 1500})
        for _ in range(3):
            rig.wait_until(lists_none, "the broker to be fenced")
            rig.wait_until(lambda: not lists_none(), "the broker to be back")
        restart({})
        rig.send(log[500:1000], rig.producer())
        assert rig.damage(log[:1000]) == NO_DAMAGE
