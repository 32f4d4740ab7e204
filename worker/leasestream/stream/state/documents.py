"""Documents that a group keeps in its state topic, each under its fingerprint."""

import hashlib
import zlib
from contextlib import suppress

from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.sender import Sender


def fingerprint(encoded: bytes) -> str:
    return hashlib.sha256(encoded).hexdigest()[:32]


def keep_document(broker: Broker, topic: Topic, encoded: bytes) -> None:
    if retrieve_document(broker, topic, fingerprint(encoded)) is None:
        with Sender(broker, topic, home_partitions=1) as sender:
            for number, part in enumerate(sender.size_limit.cut(zlib.compress(encoded))):
                sender.send(part, f"{fingerprint(encoded)}/{number}")


def retrieve_document(broker: Broker, topic: Topic, wanted: str) -> bytes | None:
    """Reads the document with that fingerprint. It precedes every snapshot, so the search is short."""
    parts: dict[bytes, bytes] = {}
    for record in Reader(broker).read_partition(topic, 0):
        if (record.key or b"").startswith(wanted.encode()):
            parts[record.key] = record.value or b""
            with suppress(zlib.error):
                in_order = (parts.get(f"{wanted}/{number}".encode(), b"") for number in range(len(parts)))
                if fingerprint(encoded := zlib.decompress(b"".join(in_order))) == wanted:
                    return encoded
    return None
