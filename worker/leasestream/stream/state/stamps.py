"""Markers as headers on the output, for when the state topic cannot vouch for what was published.

The last record that a transaction writes to the output or the dead-letter topic is stamped with its marker.
"""

from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.routing import MARKER_HEADER
from leasestream.stream.settings import Topics
from leasestream.stream.state.marker import Marker, latest


def stamped_markers(reader: Reader, group: str, topics: Topics) -> dict[int, Marker]:
    """The latest stamp of each input partition. It reads both topics whole."""
    found: dict[int, Marker] = {}
    for name in (topics.output, topics.dead_letters):
        where = f"a {MARKER_HEADER} header on topic {name}"
        for record in reader.read(reader.broker.existing_topic(name)):
            text = dict(record.headers).get(MARKER_HEADER)
            if text and (marker := Marker.sift(text, group, where)):
                found[marker.partition] = latest(found.get(marker.partition), marker) or marker
    return found
