"""Finds where to go on reading the input, and refuses to go on after records were lost.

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
from leasestream.stream.state.checkpoint import Checkpoint


def identify(record: KafkaRecord) -> tuple[int, int]:
    return record.offset, zlib.crc32(record.value or b"")


def resume(reader: Reader, topic: Topic, checkpoint: Checkpoint) -> Checkpoint:
    """Fits the checkpoint to `topic`. Raises StateError unless all that it has yet to read is there."""
    start, end = (
        look(topic).get(checkpoint.partition, 0) for look in (reader.broker.starts, reader.broker.ends)
    )
    may_be_copy = checkpoint.input_topic_id != topic.id or not topic.has_id
    if (may_be_copy or checkpoint.offset <= end) and not holds_what_was_read(reader, topic, checkpoint):
        raise StateError(
            f"the topic {checkpoint.config.topics.input} that group {checkpoint.config.group!r} has been "
            f"reading is gone, and partition {checkpoint.partition} of {topic.name} is not a copy with the "
            "same offsets; check --kafka, or go on in a new group with export-state and import-state"
        )
    if may_be_copy and not _lacks_last_read(checkpoint, topic):
        # After the last record that was read came only the ends of transactions, which a copy may lack.
        after = checkpoint.last_read[0] + 1 if checkpoint.last_read else checkpoint.first
        checkpoint = checkpoint.but(input_topic_id=topic.id, offset=min(checkpoint.offset, max(after, start)))
    if checkpoint.offset > end:
        raise StateError(
            f"Kafka has lost records: {checkpoint} ends at offset {end}, and had been read up to "
            f"{checkpoint.offset}; restore Kafka, or go on in a new group with export-state and import-state"
        )
    if checkpoint.offset < start:
        raise StateError(
            f"offsets {checkpoint.offset} to {start - 1} of {checkpoint} have been deleted before they were "
            "read, so their clients got no answer; to go on without them, use export-state, and import-state "
            "with --read-from start"
        )
    if checkpoint.format == 1 and (
        last := next(reader.backwards(topic, checkpoint.partition, checkpoint.offset), None)
    ):
        return checkpoint.but(last_read=identify(last))
    return checkpoint


def holds_what_was_read(reader: Reader, topic: Topic, checkpoint: Checkpoint) -> bool:
    """Whether `topic` may be the log that the checkpoint is about, judging by the last record read."""
    if _lacks_last_read(checkpoint, topic):
        return True
    partition, is_same_id = checkpoint.partition, checkpoint.input_topic_id == topic.id
    start, end = (look(topic).get(partition, 0) for look in (reader.broker.starts, reader.broker.ends))
    if checkpoint.last_read is None:
        if checkpoint.offset <= max(checkpoint.first, start) or (is_same_id and topic.has_id):
            return True
        if not is_same_id or checkpoint.offset > end:
            return False
        return next(reader.between(topic, partition, checkpoint.first, checkpoint.offset), None) is None
    if (last := checkpoint.last_read[0]) not in range(start, end):
        return last < start
    if found := list(reader.between(topic, partition, last, last + 1)):
        return identify(found[0]) == checkpoint.last_read
    # Compaction may have removed the record.
    return is_same_id and (
        topic.has_id or "compact" in topic_config(reader.broker, topic.name).get("cleanup.policy", "compact")
    )


def is_same_topic(reader: Reader, topic: Topic, checkpoints: Sequence[Checkpoint]) -> bool:
    """Whether the checkpoints are about `topic` itself. With no id, its name and records must show it."""
    if topic.id != checkpoints[0].input_topic_id:
        return False
    return topic.has_id or (
        topic.name == checkpoints[0].config.topics.input
        and all(holds_what_was_read(reader, topic, checkpoint) for checkpoint in checkpoints)
    )


def _lacks_last_read(checkpoint: Checkpoint, topic: Topic) -> bool:
    """Whether the checkpoint is of format 1, which noted no last record, and names this topic's id."""
    return checkpoint.format == 1 and checkpoint.input_topic_id == topic.id
