"""Listing dead letters, and sending them again."""

from collections.abc import Iterator
from contextlib import suppress

from leasestream.files.logs.messages import parse_event
from leasestream.files.logs.objects.topic import MessageReader, message_reader
from leasestream.model.dead_letters import DeadLetter
from leasestream.model.errors import EventError
from leasestream.stream.errors import ServiceError
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.sender import Sender
from leasestream.stream.state.checkpoint import GroupConfig
from leasestream.stream.state.reading import reading_of


def read_letters(broker: Broker, config: GroupConfig) -> Iterator[DeadLetter]:
    """Yields the group's dead letters, skipping what other groups and programs wrote to the topic."""
    for record in Reader(broker).read(broker.existing_topic(config.topics.dead_letters)):
        with suppress(ValueError):
            letter = DeadLetter.model_validate_json(record.value or b"")
            letter.original_bytes()
            if letter.group == config.group:
                yield letter


def sender_for(broker: Broker, config: GroupConfig) -> Sender:
    """Makes a sender whose records on the input topic are for this group alone."""
    return Sender(broker, broker.existing_topic(config.topics.input), config.home_partitions, config.mark)


def send_again(broker: Broker, config: GroupConfig, letters: list[DeadLetter]) -> None:
    """Resends the letters' messages to this group alone, since another may have taken them already."""
    originals = [_whole_original(broker, letter) for letter in letters]
    read = message_reader(reading_of(broker, config))
    with sender_for(broker, config) as sender:
        for original in originals:
            sender.check_size(original)
        for original in originals:
            sender.send(original, region_of(original, read))


def region_of(message: bytes | None, read: MessageReader = parse_event) -> str | None:
    try:
        return event.region if (event := read(message or b"")) else None
    except EventError:
        return None


def _whole_original(broker: Broker, letter: DeadLetter) -> bytes | None:
    if not letter.truncated:
        return letter.original_bytes()
    source, topic = letter.source, broker.existing_topic(letter.source.topic)
    if source.offset < broker.ends(topic).get(source.partition, 0):
        for record in Reader(broker).between(topic, source.partition, source.offset, source.offset + 1):
            whole: bytes | None = record.value
            if len(whole or b"") == letter.size:
                return whole
    raise ServiceError(
        f"dead letter {source.partition}:{source.offset} holds only the start of its message, and topic "
        f"{source.topic} no longer has the whole; have its sender write it again"
    )
