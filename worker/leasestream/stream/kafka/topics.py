"""Creating topics, and what fits in them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import ConfigResource, ResourceType
from confluent_kafka.cimpl import NewTopic

from leasestream.model.limits import MAX_MESSAGE_BYTES
from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.access import BROKER_TIMEOUT
from leasestream.stream.kafka.broker import REQUEST_TIMEOUT, Broker, Topic, is_refusal
from leasestream.stream.kafka.compression import DEFAULT_CODEC, compressed_size

log = logging.getLogger(__name__)

#: The size of a batch and of a fetch. A reader under a quota needs a whole batch to fit into ten seconds.
BATCH_BYTES = 256 * 1024
_KAFKA_DEFAULT_LIMIT = 1_048_588
#: A record's key, headers and framing, and the checkpoint that may ride on it.
_ENVELOPE = 4096
_REPLICAS = 3
_HOUR_MS = 3_600_000
_OBJECTIONS = (KafkaError.POLICY_VIOLATION, KafkaError.INVALID_CONFIG, KafkaError.INVALID_REPLICATION_FACTOR)


@dataclass(frozen=True)
class TopicPlan:
    """The settings of a new topic. Each `preferred` one lists values from the best down, and is optional."""

    required: Mapping[str, str] = field(default_factory=dict)
    preferred: Mapping[str, Sequence[int | str]] = field(default_factory=dict)


def _sizes(largest: int) -> list[int]:
    return [size for size in (largest, largest // 2, largest // 4, largest // 8) if size > 2**20]


#: Keeps every record, whatever the cluster's defaults are. Failing that, for ten years, one, or 90 days.
_KEEP_ALL: Mapping[str, Sequence[int | str]] = {
    "cleanup.policy": ["delete"],
    "retention.ms": [-1, *(days * 24 * _HOUR_MS for days in (3650, 365, 90))],
    "retention.bytes": [-1],
}
#: The broker's own time stamps, since a producer's clock may be wrong.
INPUT = TopicPlan(
    preferred={
        **_KEEP_ALL,
        "max.message.bytes": _sizes(2 * MAX_MESSAGE_BYTES),
        "message.timestamp.type": ["LogAppendTime"],
    }
)
OUTPUT = TopicPlan(preferred=_KEEP_ALL)
DEAD_LETTERS = TopicPlan(preferred={**_KEEP_ALL, "max.message.bytes": _sizes(4 * MAX_MESSAGE_BYTES)})
#: The preferred settings have Kafka remove soon what a snapshot has replaced.
STATE = TopicPlan(
    required={"cleanup.policy": "compact"},
    preferred={
        "segment.bytes": [64 * 2**20],
        "max.compaction.lag.ms": [24 * _HOUR_MS],
        "delete.retention.ms": [_HOUR_MS],
    },
)


def ensure_topics(broker: Broker, plans: Mapping[str, TopicPlan], partitions: int) -> list[Topic]:
    """Creates the topics that are missing. Raises ServiceError, naming all that it cannot create."""
    refused = {}
    for name, plan in plans.items():
        if broker.topic(name) is None and (refusal := _create(broker, name, plan, partitions)):
            refused[name] = refusal.str()
    if refused:
        raise ServiceError(
            f"Kafka at {broker.access.address} is missing the topics {', '.join(refused)}, and would not "
            f"create them ({'; '.join(set(refused.values()))}); create them and start again"
        )
    topics = [broker.existing_topic(name) for name in plans]
    for topic in topics:
        broker.ends(topic)  # Waits until each partition has a leader.
        if topic.replicas < min(_REPLICAS, len(broker.live)):
            details = {"topic": topic.name, "replicas": topic.replicas}
            log.warning("a topic has too few replicas, so a lost broker can lose its records", extra=details)
    return topics


def _create(broker: Broker, name: str, plan: TopicPlan, partitions: int) -> KafkaError | None:
    def attempt(replicas: int, config: Mapping[str, Any], *, dry_run: bool = False) -> KafkaError | None:
        topic = NewTopic(name, partitions, replicas, config={key: str(it) for key, it in config.items()})
        try:
            broker.ask(
                lambda admin: admin.create_topics(
                    [topic], request_timeout=BROKER_TIMEOUT, validate_only=dry_run
                )
            )
        except KafkaException as caught:
            error: KafkaError = caught.args[0]
            if error.code() < 0:  # No answer, which is not a refusal.
                raise
            return None if error.code() == KafkaError.TOPIC_ALREADY_EXISTS else error
        return None

    replicas = _replicas(broker)
    preferred = {**plan.preferred, **({"min.insync.replicas": [2]} if replicas >= _REPLICAS else {})}
    config = best = {**plan.required, **{key: values[0] for key, values in preferred.items()}}
    error = attempt(replicas, config)
    if error and error.code() in _OBJECTIONS:
        config = dict(plan.required)
        replicas = -1 if attempt(replicas, config, dry_run=True) else replicas
        if replicas < 0:
            preferred = dict(plan.preferred)
        for key, values in preferred.items():
            granted = (it for it in values if not attempt(replicas, config | {key: it}, dry_run=True))
            if (value := next(granted, None)) is not None:
                config[key] = value
        error = attempt(replicas, config)
    if not error:
        log.info("created a topic", extra={"topic": name, "partitions": partitions, "config": config})
        if denied := {key: value for key, value in best.items() if config.get(key) != value}:
            log.warning("the cluster does not allow all settings", extra={"topic": name, "denied": denied})
    return error


def _replicas(broker: Broker) -> int:
    """A new topic's replication factor: three or one a broker, and at least the default, which is -1."""
    wanted = min(_REPLICAS, len(broker.live))
    if wanted == 1:
        return -1
    settings = _config(broker, ConfigResource(ResourceType.BROKER, str(broker.any_id)))
    return max(wanted, int(settings.get("default.replication.factor", 1)))


def topic_config(broker: Broker, topic: str) -> dict[str, str]:
    return _config(broker, ConfigResource(ResourceType.TOPIC, topic))


def _config(broker: Broker, resource: ConfigResource) -> dict[str, str]:
    """Reads a topic's or a broker's settings. They are empty if this user may not see them."""
    try:
        entries = broker.ask(
            lambda admin: admin.describe_configs([resource], request_timeout=REQUEST_TIMEOUT)
        )
    except KafkaException as error:
        if is_refusal(error):
            return {}
        raise
    return {name: entry.value for name, entry in entries[resource].items()}


@dataclass(frozen=True)
class SizeLimit:
    """How large a value a topic takes. Kafka measures it after compression."""

    size: int
    #: The producer's codec, and the topic's own if the broker compresses anew. A value must fit with each.
    codecs: frozenset[str] = frozenset([DEFAULT_CODEC])

    @classmethod
    def of(cls, broker: Broker, topic: str) -> "SizeLimit":
        config = topic_config(broker, topic)
        limit = int(config.get("max.message.bytes", _KAFKA_DEFAULT_LIMIT))
        codecs = {broker.access.compression, config.get("compression.type", "producer")} - {"producer"}
        return cls(max(limit - _ENVELOPE, limit // 2), frozenset(codecs))

    def fits(self, value: bytes) -> bool:
        # Two builds of a codec compress a little differently, hence the tenth to spare.
        sizes = (compressed_size(value, codec) for codec in self.codecs)
        return len(value) <= self.size or max(sizes) <= self.size * 0.9

    def cut(self, data: bytes) -> list[bytes]:
        """Cuts the data into pieces that each fit."""
        size = min(self.size, BATCH_BYTES)
        return [data[start : start + size] for start in range(0, len(data), size)]

    def producer_settings(self) -> dict[str, int | str]:
        """Producer settings that keep each batch within the limit; a larger value travels alone."""
        return {
            "batch.size": min(self.size, BATCH_BYTES),
            "message.max.bytes": 1_000_000_000,
            "queue.buffering.max.messages": 0,
            "delivery.report.only.error": True,
        }
