"""Where to go on reading the input, and the losses there that must not be papered over.

The input is known by its records, not by its topic's id. So a copy with the same offsets will do, and a
replacement is noticed on a broker that has no topic ids.
"""

import zlib
from collections.abc import Sequence

from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.kafka.topics import topic_config
from leasestream.stream.state.marker import Marker


def identify(record: KafkaRecord) -> tuple[int, int]:
    return record.offset, zlib.crc32(record.value or b"")


def resume(reader: Reader, topic: Topic, marker: Marker) -> Marker:
    """The marker, as one about `topic`. Raises StateError unless all that it has yet to read is there."""
    start, end = (look(topic).get(marker.partition, 0) for look in (reader.broker.starts, reader.broker.ends))
    may_be_copy = marker.input_topic_id != topic.id or not topic.has_id
    if (may_be_copy or marker.offset <= end) and not holds_what_was_read(reader, topic, marker):
        raise StateError(
            f"the topic {marker.charter.topics.input} that group {marker.charter.group!r} has been reading "
            f"is gone, and partition {marker.partition} of {topic.name} is not a copy with the same "
            "offsets; check --kafka, or go on in a new group with export-state and import-state"
        )
    if may_be_copy and not _lacks_last_read(marker, topic):
        # After the last record that was read came only the ends of transactions, which a copy may lack.
        after = marker.last_read[0] + 1 if marker.last_read else marker.first
        marker = marker.but(input_topic_id=topic.id, offset=min(marker.offset, max(after, start)))
    if marker.offset > end:
        raise StateError(
            f"Kafka has lost records: {marker} ends at offset {end}, and had been read up to "
            f"{marker.offset}; restore Kafka, or go on in a new group with export-state and import-state"
        )
    if marker.offset < start:
        raise StateError(
            f"offsets {marker.offset} to {start - 1} of {marker} have been deleted before they were read, so "
            "their clients got no answer; to go on without them, use export-state, and import-state with "
            "--read-from start"
        )
    if marker.format == 1 and (last := next(reader.backwards(topic, marker.partition, marker.offset), None)):
        return marker.but(last_read=identify(last))
    return marker


def holds_what_was_read(reader: Reader, topic: Topic, marker: Marker) -> bool:
    """False if the marker's partition of `topic` shows that it is not the log that the marker is about."""
    if _lacks_last_read(marker, topic):
        return True
    partition, is_same_id = marker.partition, marker.input_topic_id == topic.id
    start, end = (look(topic).get(partition, 0) for look in (reader.broker.starts, reader.broker.ends))
    if marker.last_read is None:
        if marker.offset <= max(marker.first, start) or (is_same_id and topic.has_id):
            return True
        if not is_same_id or marker.offset > end:
            return False
        return next(reader.between(topic, partition, marker.first, marker.offset), None) is None
    if (last := marker.last_read[0]) not in range(start, end):
        return last < start
    if found := list(reader.between(topic, partition, last, last + 1)):
        return identify(found[0]) == marker.last_read
    # Compaction may have removed the record.
    return is_same_id and (
        topic.has_id or "compact" in topic_config(reader.broker, topic.name).get("cleanup.policy", "compact")
    )


def is_same_topic(reader: Reader, topic: Topic, markers: Sequence[Marker]) -> bool:
    """Whether the markers are about `topic` itself. With no id, its name and records must show it."""
    if topic.id != markers[0].input_topic_id:
        return False
    return topic.has_id or (
        topic.name == markers[0].charter.topics.input
        and all(holds_what_was_read(reader, topic, marker) for marker in markers)
    )


def _lacks_last_read(marker: Marker, topic: Topic) -> bool:
    """Format 1 did not note the last record, so the topic's id is all there is to go by."""
    return marker.format == 1 and marker.input_topic_id == topic.id
