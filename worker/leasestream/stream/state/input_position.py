"""Where to go on reading the input, and the losses there that must not be papered over.

The input is known by its records, not by its topic's id. So a copy with the same offsets will do.
"""

import zlib

from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.state.marker import Marker


def identify(record: KafkaRecord) -> tuple[int, int]:
    return record.offset, zlib.crc32(record.value or b"")


def resume(reader: Reader, topic: Topic, marker: Marker) -> Marker:
    """The marker, as one about `topic`. Raises StateError unless all that it has yet to read is there."""
    start, end = (look(topic).get(marker.partition, 0) for look in (reader.broker.starts, reader.broker.ends))
    if marker.input_topic_id != topic.id:
        marker = _on_copy(reader, topic, marker, range(start, end))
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


def _on_copy(reader: Reader, topic: Topic, marker: Marker, held: range) -> Marker:
    """After the last record that was read came only the ends of transactions, which a copy may lack."""
    if marker.last_read is None:
        is_copy, after = marker.offset == marker.first or marker.offset <= held.start, marker.first
    elif (last := marker.last_read[0]) in held:
        found = reader.between(topic, marker.partition, last, last + 1)
        is_copy, after = list(map(identify, found)) == [marker.last_read], last + 1
    else:
        is_copy, after = last < held.start, last + 1
    if not is_copy:
        raise StateError(
            f"the topic {marker.charter.topics.input} that group {marker.charter.group!r} has been reading "
            f"is gone, and partition {marker.partition} of {topic.name} is not a copy with the same "
            "offsets; check --kafka, or go on in a new group with export-state and import-state"
        )
    return marker.but(input_topic_id=topic.id, offset=min(marker.offset, max(after, held.start)))
