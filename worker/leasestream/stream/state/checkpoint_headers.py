"""Checkpoints as headers on the output, for when the state topic cannot vouch for what was published.

The last record that a transaction writes to the output or the dead-letter topic carries its checkpoint.
"""

from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.routing import CHECKPOINT_HEADER
from leasestream.stream.settings import Topics
from leasestream.stream.state.checkpoint import Checkpoint, latest


def checkpoints_in_headers(reader: Reader, group: str, topics: Topics) -> dict[int, Checkpoint]:
    """Finds each input partition's latest checkpoint in the headers. It reads both topics whole."""
    found: dict[int, Checkpoint] = {}
    for name in (topics.output, topics.dead_letters):
        where = f"a {CHECKPOINT_HEADER} header on topic {name}"
        for record in reader.read(reader.broker.existing_topic(name)):
            text = dict(record.headers).get(CHECKPOINT_HEADER)
            if text and (checkpoint := Checkpoint.decode_if_own(text, group, where)):
                found[checkpoint.partition] = (
                    latest(found.get(checkpoint.partition), checkpoint) or checkpoint
                )
    return found
