"""Writing dead letters, listing them, and sending them again."""

import base64
from collections.abc import Iterator
from contextlib import closing, suppress

from confluent_kafka import TopicPartition
from pydantic import ValidationError

from leasestream.files.messages import parse_event
from leasestream.model.dead_letters import DeadLetter, Source
from leasestream.model.errors import EventError
from leasestream.stream.broker import TIMEOUT, Broker
from leasestream.stream.errors import ServiceError
from leasestream.stream.inbox import InputRecord
from leasestream.stream.marker import Charter
from leasestream.stream.routing import origin
from leasestream.stream.sender import Sender
from leasestream.stream.topics import Room

_MAX_TEXT = 1000
_KEPT_OF_OVERSIZED = 256


def write_letter(record: InputRecord, error: EventError, group: str, room: Room) -> bytes:
    """The letter's JSON. It always fits, since one that Kafka refused would hold up its partition."""
    partition, offset = origin(record.headers) or (record.partition, record.offset)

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
                message=_as_text(error.message),
                field=error.field and _as_text(error.field),
                original=original,
                encoding="utf-8" if is_text else "base64",
                size=len(record.value or b""),
                truncated=kept != record.value,
            )
            .model_dump_json()
            .encode()
        )

    whole = letter(record.value)
    return whole if room.fits(whole) else letter(record.value and record.value[:_KEPT_OF_OVERSIZED])


def _as_text(text: str) -> str:
    """An error may quote the message, which can be long and need not be valid Unicode."""
    return text[:_MAX_TEXT].encode(errors="backslashreplace").decode()


def read_letters(broker: Broker, charter: Charter) -> Iterator[DeadLetter]:
    """The group's own. The topic may be shared with other groups and other programs."""
    for message in broker.read(charter.group, broker.existing_topic(charter.topics.dead_letters)):
        with suppress(ValidationError):
            letter = DeadLetter.model_validate_json(message.value() or b"")
            if letter.group == charter.group:
                yield letter


def send_again(broker: Broker, charter: Charter, letters: list[DeadLetter]) -> None:
    """For this group alone, since another may have taken the message the first time."""
    originals = [_whole_original(broker, letter) for letter in letters]
    with Sender(broker, broker.existing_topic(charter.topics.input), charter) as sender:
        for original in originals:
            sender.check_size(original)
        for original in originals:
            sender.send(original, _region_of(original))


def _region_of(message: bytes | None) -> str | None:
    try:
        return parse_event(message or b"").region
    except EventError:
        return None


def _whole_original(broker: Broker, letter: DeadLetter) -> bytes | None:
    if not letter.truncated:
        return letter.original_bytes()
    source = letter.source
    with closing(broker.consumer(letter.group)) as consumer:
        consumer.assign([TopicPartition(source.topic, source.partition, source.offset)])
        message = consumer.poll(TIMEOUT)
    if message is None or message.error() or message.offset() != source.offset:
        raise ServiceError(
            f"dead letter {source.partition}:{source.offset} holds only the start of its message, and topic "
            f"{source.topic} no longer has the whole; have its sender write it again"
        )
    return message.value()
