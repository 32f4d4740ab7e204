"""Writing a dead letter."""

import base64

from leasestream.model.dead_letters import DeadLetter, Source
from leasestream.model.errors import EventError
from leasestream.stream.kafka.records import KafkaRecord
from leasestream.stream.kafka.routing import source_of
from leasestream.stream.kafka.topics import SizeLimit

_MAX_TEXT = 1000
_KEPT_OF_OVERSIZED = 256


def write_letter(record: KafkaRecord, error: EventError, group: str, size_limit: SizeLimit) -> bytes:
    """Builds a dead letter's JSON. It always fits, since one that Kafka refused would stall its partition."""
    partition, offset = source_of(record)

    def letter(kept: bytes | None) -> bytes:
        try:
            original, is_text = None if kept is None else kept.decode(), True
        except UnicodeDecodeError:
            original, is_text = base64.b64encode(kept or b"").decode(), False
        return (
            DeadLetter(
                group=group,
                source=Source(topic=record.topic, partition=partition, offset=offset),
                reason=error.reason,
                message=as_text(error.message),
                field=error.field and as_text(error.field),
                original=original,
                encoding="utf-8" if is_text else "base64",
                size=len(record.value or b""),
                truncated=kept != record.value,
            )
            .model_dump_json()
            .encode()
        )

    whole = letter(record.value)
    return whole if size_limit.fits(whole) else letter(record.value and record.value[:_KEPT_OF_OVERSIZED])


def as_text(text: str) -> str:
    """Cuts an error's text short and makes it valid Unicode, since it may quote the message."""
    return text[:_MAX_TEXT].encode(errors="backslashreplace").decode()
