"""Topics that the worker creates, is given, or loses, on a broker that compacts and creates by default."""

import random
from collections.abc import Iterator
from pathlib import Path

import pytest
from aiokafka.protocol.metadata import MetadataRequest
from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka import event_loop
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.kafka.broker import connect_kafka
from leasestream.stream.kafka.consumer import new_consumer
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.sender import Sender
from leasestream.stream.kafka.topics import SizeLimit, topic_config
from leasestream.stream.kafka.transactions import Transactions
from leasestream.stream.state.group import find_group_config
from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.stream.checker import NO_DAMAGE
from tests.stream.fixtures import CATALOG
from tests.stream.rig import Rig


@pytest.fixture
def rig(kafka: Kafka, redis_server: Redis, tmp_path: Path) -> Iterator[Rig]:
    """It has no topic yet."""
    with Rig(kafka, redis_server, tmp_path, CATALOG) as made:
        yield made


def configure(rig: Rig, topic: str, **config: object) -> None:
    rig.configure(topic, **config)
    wanted = {name.replace("_", "."): str(value) for name, value in config.items()}
    rig.wait_until(lambda: wanted.items() <= topic_config(rig.broker, topic).items(), "the settings")


def warnings(caplog: pytest.LogCaptureFixture) -> set[tuple[str, str]]:
    return {(it.topic, it.setting) for it in caplog.records if it.message == "a topic has an unsafe setting"}


def test_created_topics_keep_everything_and_later_settings_are_judged_by_what_they_lose(
    rig: Rig, caplog: pytest.LogCaptureFixture
) -> None:
    rig.join()
    source, output, letters = rig.topics.input, rig.topics.output, rig.topics.dead_letters
    for name in (source, output, letters):
        config = topic_config(rig.broker, name)
        kept = config["cleanup.policy"], config["retention.ms"], config["retention.bytes"]
        assert kept == ("delete", "-1", "-1")
    assert not warnings(caplog)

    configure(rig, source, cleanup_policy="compact")
    configure(rig, output, retention_ms=7 * 86_400_000, unclean_leader_election_enable="true")
    configure(rig, letters, retention_bytes=10**9, max_message_bytes=5000)
    group = rig.join()
    assert warnings(caplog) == {
        (source, "cleanup.policy"),
        (output, "retention.ms"),
        (output, "unclean.leader.election.enable"),
        (letters, "retention.bytes"),
        (letters, "max.message.bytes"),
    }

    configure(rig, output, cleanup_policy="compact")
    configure(rig, letters, cleanup_policy="compact,delete")
    for check in (rig.join, group.topic_checks.check):
        with pytest.raises(ServiceError, match=f"{output} has cleanup.policy=.*to delete.*{letters} has"):
            check()


def test_a_new_group_is_refused_topics_that_could_stop_it(rig: Rig) -> None:
    rig.create_topic(rig.topics.output, 1, cleanup_policy="delete", max_message_bytes=500)
    rig.create_topic(rig.state_topic, 1, message_timestamp_before_max_ms=5)
    with pytest.raises(ServiceError, match=r"max.message.bytes=500.*message.timestamp.before.max.ms=5"):
        rig.join()


def test_a_worker_with_another_codec_outlives_a_keyless_letter_and_does_not_bring_back_its_input(
    rig: Rig, log: list[bytes]
) -> None:
    worker = rig.start_worker("--partitions=1", "--kafka-compression=gzip")
    rig.wait_until(worker.is_ready, "the worker")
    # Compaction that is put off for a week is let through, and the topic then wants keys.
    configure(rig, rig.topics.dead_letters, cleanup_policy="compact", min_compaction_lag_ms=7 * 86_400_000)
    with rig.sending() as produce:
        produce(b"no event")
    rig.send(log[:100])
    assert rig.damage(log[:100]) == NO_DAMAGE
    assert [letter.key() for letter in rig.read(rig.topics.dead_letters)] == [b"0:0"]
    segment = next((rig.kafka.folder / "data" / f"{rig.topics.output}-0").glob("*.log"))
    assert segment.read_bytes()[22] & 0b111 == 1  # The first batch's codec: gzip.

    rig.broker.admin.delete_topics([rig.topics.input])[rig.topics.input].result()
    assert worker.exit_status() == 1
    assert rig.broker.topic(rig.topics.input) is None


def test_no_client_creates_a_topic_or_asks_about_all(rig: Rig, monkeypatch: pytest.MonkeyPatch) -> None:
    asked, build, list_topics = [], MetadataRequest.build, AdminClient.list_topics
    monkeypatch.setattr(MetadataRequest, "build", lambda it, to: asked.append(it._topics) or build(it, to))
    monkeypatch.setattr(
        AdminClient,
        "list_topics",
        lambda it, topic=None, timeout=-1: asked.append(topic) or list_topics(it, topic, timeout),
    )

    async def look_around() -> None:
        async with new_consumer(broker) as consumer:
            await consumer._client.force_metadata_update()
            await consumer._client.set_topics(["absent"])

    with connect_kafka(KafkaAccess(rig.kafka.address)) as broker:
        config = rig.join().config
        assert find_group_config(broker, rig.name) is None
        broker.refresh_brokers("absent")
        event_loop.run(look_around())
        sender = Sender(broker, broker.existing_topic(config.topics.input))
        sender._producer.list_topics("absent", timeout=10)
        with pytest.raises(KafkaException, match="UNKNOWN_TOPIC"):
            Transactions(broker, rig.name, ["absent"], "unused")
        rig.create_topic(f"{rig.name}-later", 1)  # The controller has by now done all that came before.
        assert broker.topic("absent") is None
    assert ["absent"] in asked
    assert None not in asked


@pytest.mark.parametrize(
    ("codec", "of_topic", "fits"),
    [
        ("zstd", "producer", True),
        ("snappy", "gzip", True),
        ("none", "zstd", False),
        ("lz4", "uncompressed", False),
    ],
)
def test_a_value_fits_only_if_it_does_with_the_codecs_of_both_producer_and_topic(
    rig: Rig, codec: str, of_topic: str, fits: bool
) -> None:
    rig.create_topic(rig.topics.input, 1, max_message_bytes=50_000, compression_type=of_topic)
    value = random.Random(0).randbytes(100) * 1000
    with connect_kafka(KafkaAccess(rig.kafka.address, compression=codec)) as broker:
        topic = broker.existing_topic(rig.topics.input)
        assert SizeLimit.of(broker, topic.name).fits(value) == fits
        if fits:
            with Sender(broker, topic) as sender:
                sender.send(value, "key")
            assert [record.value for record in Reader(broker).read(topic)] == [value]


def test_what_compaction_leaves_of_a_crashed_transaction_can_be_read(rig: Rig, log: list[bytes]) -> None:
    name = rig.topics.input
    rig.create_topic(name, 1, segment_ms=1, delete_retention_ms=0, min_cleanable_dirty_ratio=0)
    crashing = rig.producer(transactional_id=f"{rig.name}-sender")
    crashing.init_transactions()
    crashing.begin_transaction()
    rig.send(log[:5], crashing)
    rig.producer(transactional_id=f"{rig.name}-sender").init_transactions()

    def has_empty_control_batch() -> bool:
        with rig.sending() as produce:  # Closes a segment, which gives the cleaner another turn.
            produce(log[0], key="again")
        try:
            batch = min((rig.kafka.folder / "data" / f"{name}-0").glob("*.log")).read_bytes()
        except FileNotFoundError:
            return False
        return len(batch) >= 61 and bool(batch[22] & 0b100000) and not any(batch[57:61])

    rig.wait_until(has_empty_control_batch, "the cleaner", pause=0.2)
    topic = rig.broker.existing_topic(name)
    assert {record.key for record in Reader(rig.broker).read(topic)} == {b"again"}
    assert {record.key for record in Reader(rig.broker).backwards(topic, 0)} == {b"again"}
