"""Checkpoints as the offsets of a consumer group, where lag tools and earlier releases look for them.

Kafka drops them after `offsets.retention.minutes` without a worker, and when the input topic is deleted.
"""

from collections.abc import Iterable

from confluent_kafka import TopicPartition

from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.group_partitions import partitions_with_offsets
from leasestream.stream.state.checkpoint import Checkpoint


def checkpoint_group(group: str) -> str:
    """Names the consumer group, with no members, whose offsets hold the checkpoints."""
    return f"{group}.published"


def as_offsets(checkpoints: Iterable[Checkpoint]) -> list[TopicPartition]:
    return [
        TopicPartition(it.config.topics.input, it.partition, it.offset, it.model_dump_json())
        for it in checkpoints
    ]


def committed_checkpoints(broker: Broker, group: str, topic: Topic | None = None) -> dict[int, Checkpoint]:
    """Reads each partition's checkpoint, perhaps a commit behind, under `topic` or else under any."""
    if topic:
        tps = [TopicPartition(topic.name, partition) for partition in range(topic.partitions)]
    else:
        tps = partitions_with_offsets(broker, checkpoint_group(group))
    return _checkpoints(broker, group, tps, stable=False)


def committed_checkpoint(
    broker: Broker, group: str, topic: str, partition: int, *, stable: bool
) -> Checkpoint | None:
    return _checkpoints(broker, group, [TopicPartition(topic, partition)], stable=stable).get(partition)


def _checkpoints(
    broker: Broker, group: str, tps: list[TopicPartition], *, stable: bool
) -> dict[int, Checkpoint]:
    name = checkpoint_group(group)
    # An offset that was reset by hand has no metadata, and says nothing of the output.
    return {
        tp.partition: Checkpoint.decode(tp.metadata, f"a checkpoint in consumer group {name!r}")
        for tp in broker.committed(name, tps, stable=stable)
        if tp.metadata
    }
