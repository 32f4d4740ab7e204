"""What the output topics show of a group's past, for when Kafka has dropped its markers.

Kafka keeps a group's offsets for `offsets.retention.minutes`, and an operator can delete them. So the last
record that a transaction writes to a topic also carries the marker, in a header.
"""

import threading

from leasestream.model.errors import StateError
from leasestream.stream.broker import Broker, place_of
from leasestream.stream.marker import Marker
from leasestream.stream.routing import MARKER_HEADER
from leasestream.stream.settings import Topics


class History:
    """Reads each record once, however often it is asked. Safe to share between threads."""

    def __init__(self, broker: Broker, group: str, topics: Topics) -> None:
        self._broker = broker
        self._group = group
        self._read: dict[str, dict[int, int]] = {topics.output: {}, topics.dead_letters: {}}
        self._latest: dict[int, Marker] = {}
        self._lock = threading.Lock()

    def markers(self) -> dict[int, Marker]:
        """The latest marker of each input partition that has published something."""
        with self._lock:
            for name, read in self._read.items():
                for message in self._broker.read(self._group, self._broker.existing_topic(name), dict(read)):
                    if text := dict(message.headers() or ()).get(MARKER_HEADER):
                        self._note(text, name)
                    partition, offset = place_of(message)
                    read[partition] = offset + 1
            return dict(self._latest)

    def _note(self, text: str | bytes, topic: str) -> None:
        marker = Marker.decode(text, f"a {MARKER_HEADER} header on topic {topic}")
        if marker.charter.group == self._group:
            known = self._latest.get(marker.partition, marker)
            self._latest[marker.partition] = max(known, marker, key=lambda each: each.position)


def past_is_lost(marker: Marker) -> StateError:
    charter = marker.charter
    return StateError(
        f"group {charter.group!r} has published to {charter.topics.output} or {charter.topics.dead_letters} "
        "before, but both its state in Redis and its markers in Kafka are gone, so it cannot tell where to "
        "go on without repeating decisions; restore Redis from a backup, or start a new --group with a new "
        "--output-topic"
    )
