"""How far a partition's output reaches. Where that cannot be known, a StateError says so.

The state topic has the answer, since its checkpoint is committed with the output and never expires. All else
here is for when that topic is not the one that the group has been writing: it was deleted or copied, or the
group comes from format 1, which had none.
"""

import logging

from leasestream.model.errors import StateError
from leasestream.stream.kafka import routing
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.state.checkpoint import Checkpoint, GroupConfig, latest
from leasestream.stream.state.checkpoint_headers import checkpoints_in_headers
from leasestream.stream.state.group import Group
from leasestream.stream.state.offsets import committed_checkpoint
from leasestream.stream.state.snapshots import Snapshots

log = logging.getLogger(__name__)


def find_published(
    group: Group, reader: Reader, partition: int, saved: Checkpoint | None, *, claim: bytes | None = None
) -> Checkpoint:
    """Finds the partition's last committed checkpoint. `saved` is the one in Redis.

    The result is exact given a `stable` reader and the token of a `claim`.
    """
    config, topic = group.config, group.state_topic()
    kept = Snapshots(reader, topic, config.group).checkpoint(config, partition, claim)
    offset = committed_checkpoint(
        group.broker, config.group, config.topics.input, partition, stable=reader.stable
    )
    checkpoint = latest(kept, offset)
    is_another_topic = (kept or config).state_topic_id != topic.id
    if offset is None and (is_another_topic or not (kept or topic.has_id)):
        stamp = checkpoints_in_headers(reader, config.group, config.topics).get(partition)
        checkpoint = latest(kept, stamp, saved)
        if kept is None and (checkpoint or (is_another_topic and partition < config.home_partitions)):
            _prove_last(group, reader, checkpoint or _beginning(group, partition, 0))
    if checkpoint is None:
        start = group.broker.starts(group.input_topic())[partition]
        if start > 0:
            log.warning("starting on a trimmed log", extra={"partition": partition, "offset": start})
        checkpoint = _beginning(group, partition, start)
    group.confirm(checkpoint.config)
    if checkpoint.successor:
        raise StateError(
            f"group {config.group!r} has handed its state and topic {config.topics.output} over to group "
            f"{checkpoint.successor!r}; start the workers with that --group"
        )
    if saved and saved.version > checkpoint.version:
        raise StateError(
            f"Kafka has lost records: the checkpoint of {checkpoint} stands at offset {checkpoint.offset}, "
            f"behind the state in Redis at {saved.offset}; restore Kafka"
        )
    return checkpoint


def _beginning(group: Group, partition: int, start: int) -> Checkpoint:
    topic_id = group.topic_ids[group.config.topics.input]
    return Checkpoint(
        config=group.config, partition=partition, first=start, offset=start, input_topic_id=topic_id
    )


def _prove_last(group: Group, reader: Reader, checkpoint: Checkpoint) -> None:
    """Raises StateError if a later checkpoint may have expired, as going on would repeat its output."""
    broker, config = group.broker, group.config
    if group.trusts_redis or broker.ends(group.input_topic())[checkpoint.partition] <= checkpoint.offset:
        return
    output, letters = map(broker.existing_topic, (config.topics.output, config.topics.dead_letters))
    is_same = output.has_id and config.mark == GroupConfig.mark_for(
        config.group, config.input_topic_id, output.id
    )
    is_whole = is_same and not any(any(broker.starts(topic).values()) for topic in (output, letters))
    if not is_whole or _has_forwarded_since(group, reader, checkpoint):
        raise StateError(
            f"it cannot be known what group {config.group!r} has published for {checkpoint} from offset "
            f"{checkpoint.offset} on: its checkpoints in Kafka are gone, and topic {output.name} does not "
            f"show all of its past; restore topic {group.state_topic().name}, or if Redis is just as the "
            "last worker left it after SIGTERM, start once with --trust-redis"
        )


def _has_forwarded_since(group: Group, reader: Reader, checkpoint: Checkpoint) -> bool:
    own = (routing.GROUP_HEADER, group.config.mark.encode())
    origins = (routing.origin(it.headers) for it in reader.read(group.input_topic()) if own in it.headers)
    return any(at and at[0] == checkpoint.partition and at[1] >= checkpoint.offset for at in origins)
