"""Where a new owner starts, and the losses that it must not paper over. Each is a StateError."""

import logging

from leasestream.model.errors import StateError
from leasestream.stream.group import Group
from leasestream.stream.history import past_is_lost
from leasestream.stream.marker import Marker
from leasestream.stream.store import Checkpoint

log = logging.getLogger(__name__)


def find_published(group: Group, partition: int, saved: Marker | None) -> Marker:
    """How far the partition's output reaches. Ask only once the previous owner is fenced."""
    charter = group.charter
    marker = group.broker.settled_marker(charter.group, charter.topics.input, partition)
    if marker is None:
        marker = group.history.markers().get(partition)
        if saved and (marker is None or marker.position < saved.position):
            marker = saved
        elif marker and not saved:  # Later output may have expired, so this marker may not be the last.
            raise past_is_lost(marker)
    if marker is None:
        start = group.broker.starts(group.input_topic())[partition]
        if start > 0:
            log.warning("starting on a trimmed log", extra={"partition": partition, "offset": start})
        return Marker(charter=charter, partition=partition, first=start, offset=start)
    group.confirm(marker.charter)
    return marker


def starting_point(group: Group, checkpoint: Checkpoint | None, published: Marker) -> Checkpoint:
    """The state from which the log leads to `published`: the one in Redis, or else none at all."""
    if checkpoint is None:
        beginning = {"offset": published.first, "steps": 0, "decisions": 0, "digest": 0}
        checkpoint = Checkpoint(published.model_copy(update=beginning), {})
    saved, topic = checkpoint.marker, group.input_topic()
    start, end = (look(topic)[published.partition] for look in (group.broker.starts, group.broker.ends))
    if saved.position > published.position or published.offset > end:
        raise StateError(
            f"Kafka has lost records: {_name(published)} ends at offset {end} and its marker stands at "
            f"{published.offset}, while the state in Redis stands at {saved.offset}; restore Kafka, or start "
            "a new --group"
        )
    if saved.offset < start:
        raise StateError(
            f"offsets {saved.offset} to {start - 1} of {_name(published)} have been deleted, and the state "
            "in Redis does not include them; restore Redis from a later backup, or start a new --group whose "
            "catalog lists the running leases under held_leases"
        )
    return Checkpoint(
        saved.model_copy(update={"clock_switches": published.clock_switches}), checkpoint.regions
    )


def verify(rebuilt: Marker, published: Marker) -> None:
    if (rebuilt.position, rebuilt.digest) != (published.position, published.digest):
        raise StateError(
            f"replaying {_name(published)} up to offset {published.offset} gives {rebuilt.decisions} "
            f"decisions that are not the {published.decisions} published: the topic was compacted, or this "
            "version decides differently; restore Redis from a backup, or rebuild with the version that "
            "published them"
        )


def _name(marker: Marker) -> str:
    return f"partition {marker.partition} of topic {marker.charter.topics.input}"
