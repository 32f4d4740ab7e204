"""How far a partition's output reaches. Where that cannot be known, a StateError says so.

The state topic has the answer, since its marker is committed with the output and never expires. All else
here is for when that topic is not the one that the group has been writing: it was deleted or copied, or the
group comes from format 1, which had none.
"""

import logging

from leasestream.model.errors import StateError
from leasestream.stream.kafka import routing
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.state.group import Group
from leasestream.stream.state.marker import Charter, Marker, latest
from leasestream.stream.state.offsets import committed_marker
from leasestream.stream.state.snapshots import Snapshots
from leasestream.stream.state.stamps import stamped_markers

log = logging.getLogger(__name__)


def find_published(
    group: Group, reader: Reader, partition: int, saved: Marker | None, *, claim: bytes | None = None
) -> Marker:
    """Exact with a settled reader and the token of a `claim`. `saved` is the marker in Redis."""
    charter, topic = group.charter, group.state_topic()
    kept = Snapshots(reader, topic, charter.group).marker(charter, partition, claim)
    offset = committed_marker(
        group.broker, charter.group, charter.topics.input, partition, settled=reader.settled
    )
    marker = latest(kept, offset)
    is_another_topic = (kept or charter).state_topic_id != topic.id
    if offset is None and (is_another_topic or not (kept or topic.has_id)):
        stamp = stamped_markers(reader, charter.group, charter.topics).get(partition)
        marker = latest(kept, stamp, saved)
        if kept is None and (marker or (is_another_topic and partition < charter.home_partitions)):
            _prove_last(group, reader, marker or _beginning(group, partition, 0))
    if marker is None:
        start = group.broker.starts(group.input_topic())[partition]
        if start > 0:
            log.warning("starting on a trimmed log", extra={"partition": partition, "offset": start})
        marker = _beginning(group, partition, start)
    group.confirm(marker.charter)
    if marker.successor:
        raise StateError(
            f"group {charter.group!r} has handed its state and topic {charter.topics.output} over to group "
            f"{marker.successor!r}; start the workers with that --group"
        )
    if saved and saved.age > marker.age:
        raise StateError(
            f"Kafka has lost records: the marker of {marker} stands at offset {marker.offset}, behind the "
            f"state in Redis at {saved.offset}; restore Kafka"
        )
    return marker


def _beginning(group: Group, partition: int, start: int) -> Marker:
    topic_id = group.topic_ids[group.charter.topics.input]
    return Marker(
        charter=group.charter, partition=partition, first=start, offset=start, input_topic_id=topic_id
    )


def _prove_last(group: Group, reader: Reader, marker: Marker) -> None:
    """A later marker may have expired with its output, and going on from this one would repeat that."""
    broker, charter = group.broker, group.charter
    if group.trusts_redis or broker.ends(group.input_topic())[marker.partition] <= marker.offset:
        return
    output, letters = map(broker.existing_topic, (charter.topics.output, charter.topics.dead_letters))
    is_same = output.has_id and charter.mark == Charter.mark_for(
        charter.group, charter.input_topic_id, output.id
    )
    is_whole = is_same and not any(any(broker.starts(topic).values()) for topic in (output, letters))
    if not is_whole or _has_forwarded_since(group, reader, marker):
        raise StateError(
            f"it cannot be known what group {charter.group!r} has published for {marker} from offset "
            f"{marker.offset} on: its markers in Kafka are gone, and topic {output.name} does not show all "
            f"of its past; restore topic {group.state_topic().name}, or if Redis is just as the last worker "
            "left it after SIGTERM, start once with --trust-redis"
        )


def _has_forwarded_since(group: Group, reader: Reader, marker: Marker) -> bool:
    own = (routing.GROUP_HEADER, group.charter.mark.encode())
    origins = (routing.origin(it.headers) for it in reader.read(group.input_topic()) if own in it.headers)
    return any(at and at[0] == marker.partition and at[1] >= marker.offset for at in origins)
