"""Keeps each group's first catalog in Kafka, under its fingerprint.

A rebuild starts from that catalog. Once prices have changed, the workers' file is a later one, and after a
loss of Redis this copy is the only one at hand.
"""

import hashlib
import logging
import zlib

import orjson
from confluent_kafka import KafkaException

from leasestream.model.catalog import Catalog
from leasestream.stream.broker import Broker, is_refusal
from leasestream.stream.errors import ServiceError
from leasestream.stream.sender import Sender
from leasestream.stream.settings import Topics
from leasestream.stream.topics import ensure_topics

log = logging.getLogger(__name__)


def encode_catalog(catalog: Catalog) -> bytes:
    """The same bytes for the same catalog, whatever file format and order it came in."""
    return orjson.dumps(catalog.model_dump(mode="json", exclude_defaults=True), option=orjson.OPT_SORT_KEYS)


def fingerprint(encoded: bytes) -> str:
    return hashlib.sha256(encoded).hexdigest()[:32]


def archive(broker: Broker, topics: Topics, encoded: bytes) -> None:
    """A worker that may not write the archive runs without it."""
    packed = zlib.compress(encoded)
    try:
        [topic] = ensure_topics(broker, {topics.catalogs: {"cleanup.policy": "compact"}}, partitions=1)
        with Sender(broker, topic) as sender:
            size = sender.room.size
            for part, start in enumerate(range(0, len(packed), size)):
                sender.send(packed[start : start + size], f"{fingerprint(encoded)}/{part}")
    except (ServiceError, KafkaException) as error:
        if isinstance(error, KafkaException) and not is_refusal(error):
            raise
        log.warning("the catalog is not archived: keep this file for rebuilds", extra={"cause": str(error)})


def retrieve(broker: Broker, group: str, topics: Topics, wanted: str) -> bytes | None:
    topic = broker.topic(topics.catalogs)
    parts = {message.key(): message.value() for message in broker.read(group, topic)} if topic else {}
    packed = [parts.get(f"{wanted}/{part}".encode()) or b"" for part in range(len(parts))]
    try:
        encoded = zlib.decompress(b"".join(packed))
    except zlib.error:
        return None
    return encoded if fingerprint(encoded) == wanted else None
