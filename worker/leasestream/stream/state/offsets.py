"""Markers as the offsets of a consumer group, where lag tools and earlier releases look for them.

Kafka drops them after `offsets.retention.minutes` without a worker, and when the input topic is deleted.
"""

from collections.abc import Iterable

from confluent_kafka import TopicPartition

from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.group_partitions import partitions_with_offsets
from leasestream.stream.state.marker import Marker


def marker_group(group: str) -> str:
    """It has no members."""
    return f"{group}.published"


def as_offsets(markers: Iterable[Marker]) -> list[TopicPartition]:
    return [
        TopicPartition(marker.charter.topics.input, marker.partition, marker.offset, marker.model_dump_json())
        for marker in markers
    ]


def committed_markers(broker: Broker, group: str, topic: Topic | None = None) -> dict[int, Marker]:
    """Each partition's marker, perhaps a commit behind. With no topic given, under whichever has them."""
    if topic:
        places = [TopicPartition(topic.name, partition) for partition in range(topic.partitions)]
    else:
        places = partitions_with_offsets(broker, marker_group(group))
    return _markers(broker, group, places, settled=False)


def committed_marker(
    broker: Broker, group: str, topic: str, partition: int, *, settled: bool
) -> Marker | None:
    return _markers(broker, group, [TopicPartition(topic, partition)], settled=settled).get(partition)


def _markers(broker: Broker, group: str, places: list[TopicPartition], *, settled: bool) -> dict[int, Marker]:
    name = marker_group(group)
    # An offset that was reset by hand has no metadata, and says nothing of the output.
    return {
        place.partition: Marker.decode(place.metadata, f"a marker in consumer group {name!r}")
        for place in broker.committed(name, places, settled=settled)
        if place.metadata
    }
