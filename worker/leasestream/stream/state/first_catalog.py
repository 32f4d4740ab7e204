"""Keeps the catalog with which a group began in its state topic, under its fingerprint.

A region opens with that catalog, and a replay starts from it. Once prices have changed, the workers' file is
a later one, and after a loss of Redis this copy is the only one at hand.
"""

import hashlib
import zlib
from contextlib import suppress

import orjson

from leasestream.model.catalog import Catalog
from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.sender import Sender
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.marker import Charter


def encode_catalog(catalog: Catalog) -> bytes:
    """The same bytes for the same catalog, whatever file format and order it came in."""
    return orjson.dumps(catalog.model_dump(mode="json", exclude_defaults=True), option=orjson.OPT_SORT_KEYS)


def fingerprint(encoded: bytes) -> str:
    return hashlib.sha256(encoded).hexdigest()[:32]


def keep_first_catalog(broker: Broker, topic: Topic, encoded: bytes) -> None:
    if _retrieve(broker, topic, fingerprint(encoded)) is None:
        with Sender(broker, topic, home_partitions=1) as sender:
            for number, part in enumerate(sender.room.cut(zlib.compress(encoded))):
                sender.send(part, f"{fingerprint(encoded)}/{number}")


def first_catalog(broker: Broker, charter: Charter, *at_hand: bytes | None) -> bytes:
    for encoded in at_hand:
        if encoded and fingerprint(encoded) == charter.catalog:
            return encoded
    state_topic, topic_of_format_1 = state_topic_name(charter.group), f"{charter.topics.input}.catalogs"
    for name in (state_topic, topic_of_format_1):
        if (topic := broker.topic(name)) and (encoded := _retrieve(broker, topic, charter.catalog)):
            return encoded
    raise StateError(
        f"the catalog with which group {charter.group!r} began is neither in Redis nor in topic "
        f"{state_topic}; start a worker with that first catalog file"
    )


def _retrieve(broker: Broker, topic: Topic, wanted: str) -> bytes | None:
    """It is written before any snapshot, so the search is short."""
    parts: dict[bytes, bytes] = {}
    for record in Reader(broker).read_partition(topic, 0):
        if (record.key or b"").startswith(wanted.encode()):
            parts[record.key] = record.value or b""
            with suppress(zlib.error):
                in_order = (parts.get(f"{wanted}/{number}".encode(), b"") for number in range(len(parts)))
                if fingerprint(encoded := zlib.decompress(b"".join(in_order))) == wanted:
                    return encoded
    return None
