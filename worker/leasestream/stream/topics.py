"""Creating topics, and what fits in them."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from aiokafka.codec import lz4_encode
from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import ConfigResource, ResourceType
from confluent_kafka.cimpl import NewTopic

from leasestream.model.limits import MAX_MESSAGE_BYTES
from leasestream.stream.broker import TIMEOUT, Broker, Topic, is_refusal
from leasestream.stream.errors import ServiceError

log = logging.getLogger(__name__)

#: The input is the record from which state is rebuilt, so none of it may expire.
INPUT_CONFIG = {"retention.ms": "-1", "max.message.bytes": str(2 * MAX_MESSAGE_BYTES)}
DEAD_LETTER_CONFIG = {"retention.ms": "-1", "max.message.bytes": str(4 * MAX_MESSAGE_BYTES)}

_KAFKA_DEFAULT_LIMIT = 1_048_588
#: A record's key, headers and framing, and the marker that may ride on it.
_ENVELOPE = 4096


def ensure_topics(broker: Broker, configs: Mapping[str, dict[str, str]], partitions: int) -> list[Topic]:
    """Creates those that are missing, with the broker's replication factor, or names them all."""
    refused = {}
    for name, config in configs.items():
        if broker.topic(name) is None:
            request = NewTopic(name, partitions, replication_factor=-1, config=config)
            try:
                broker.admin.create_topics([request], request_timeout=TIMEOUT)[name].result()
                log.info("created a topic", extra={"topic": name, "partitions": partitions})
            except KafkaException as error:
                if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    refused[name] = error.args[0].str()
    if refused:
        raise ServiceError(
            f"Kafka at {broker.access.address} is missing the topics {', '.join(refused)}, and would not "
            f"create them ({'; '.join(set(refused.values()))}); create them and start again"
        )
    topics = [broker.existing_topic(name) for name in configs]
    for topic in topics:
        broker.ends(topic)  # Waits until each partition has a leader.
    return topics


def keeps_everything(broker: Broker, topic: str) -> bool:
    config = _config(broker, topic)
    wanted = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}
    return all(config.get(name, value) == value for name, value in wanted.items())


def _config(broker: Broker, topic: str) -> dict[str, str]:
    """Empty if this user may not see it."""
    resource = ConfigResource(ResourceType.TOPIC, topic)
    try:
        entries = broker.admin.describe_configs([resource], request_timeout=TIMEOUT)[resource].result()
    except KafkaException as error:
        if is_refusal(error):
            return {}
        raise
    return {name: entry.value for name, entry in entries.items()}


@dataclass(frozen=True)
class Room:
    """How large a value a topic takes. Kafka measures it after compression."""

    size: int

    @classmethod
    def of(cls, broker: Broker, topic: str) -> "Room":
        limit = int(_config(broker, topic).get("max.message.bytes", _KAFKA_DEFAULT_LIMIT))
        return cls(max(limit - _ENVELOPE, limit // 2))

    def fits(self, value: bytes) -> bool:
        # Two builds of LZ4 compress a little differently, hence the tenth to spare.
        return len(value) <= self.size or len(lz4_encode(value, level=0)) <= self.size * 0.9

    def producer_settings(self) -> dict[str, int | str]:
        """Keeps every batch within the room; a value that is larger travels alone."""
        return {
            "compression.type": "lz4",
            "batch.size": min(self.size, 1_000_000),
            "message.max.bytes": 1_000_000_000,
            "queue.buffering.max.messages": 0,
            "delivery.report.only.error": True,
            "allow.auto.create.topics": "false",
        }
