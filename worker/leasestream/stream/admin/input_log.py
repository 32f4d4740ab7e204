"""The input topic as one group reads it: each event once, and each region in its owner's order."""

import time
from collections.abc import Iterator, Mapping

from leasestream.files.logs.objects.topic import message_reader
from leasestream.model.errors import INTERNAL_ERROR, EventError
from leasestream.model.events import Event
from leasestream.stream.admin.dead_letters import read_letters
from leasestream.stream.kafka import routing
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.state.group import current_markers
from leasestream.stream.state.marker import Charter
from leasestream.stream.state.reading import reading_of


class InputLog:
    """Begins at `starts`, and in other partitions where the group began."""

    def __init__(self, broker: Broker, charter: Charter, starts: Mapping[int, int] | None = None) -> None:
        self.unreadable = self.left_out = 0
        self._read = message_reader(reading_of(broker, charter))
        self._broker = broker
        self._charter = charter
        self._markers = current_markers(broker, charter)
        self._starts = {partition: marker.first for partition, marker in self._markers.items()} | {
            **(starts or {})
        }
        self._topic = broker.existing_topic(charter.topics.input)

    def trimmed(self) -> list[int]:
        """The partitions from which Kafka has deleted records that belong to this log."""
        held = self._broker.starts(self._topic)
        return sorted(p for p, start in self._starts.items() if held.get(p, 0) > start)

    def events(self) -> Iterator[Event]:
        """Events that still wait to be forwarded come last, where their owner will find them."""
        mark, now = self._charter.mark.encode(), time.time_ns() // 1_000_000
        refused = self._refused()
        waiting: list[tuple[int, int, int, Event]] = []
        forwarded: dict[tuple[int, int], int] = {}  # From one partition to another: up to which offset.
        for record in Reader(self._broker).read(self._topic, self._starts):
            if routing.is_for_others(record.headers, mark):
                continue
            partition, offset = record.partition, record.offset
            marker = self._markers.get(partition)
            wall_clock = marker is not None and marker.on_wall_clock(offset)
            try:
                event = routing.read_event(
                    record.value, routing.received(record, now) if wall_clock else None, self._read
                )
            except EventError:
                self.unreadable += 1
                continue
            if event is None:
                self.left_out += 1
                continue
            home = routing.home_partition(event.region, self._charter.home_partitions)
            if home == partition:
                if origin := routing.origin(record.headers):
                    forwarded[origin[0], home] = origin[1]
                if not (refused and refused.get(routing.source_of(record)) == record.value):
                    yield event
            elif marker is None or offset >= marker.offset:
                waiting.append((partition, home, offset, event))
        yield from (event for p, home, offset, event in waiting if offset > forwarded.get((p, home), -1))

    def _refused(self) -> dict[tuple[int, int], bytes | None]:
        """By source, the messages that a worker's clock or a bug refused. The log does not show that."""
        reasons = {INTERNAL_ERROR}
        if any(marker.clock_switches for marker in self._markers.values()):
            reasons.add("wrong_time")
        letters = (it for it in read_letters(self._broker, self._charter) if it.reason in reasons)
        return {(it.source.partition, it.source.offset): it.original_bytes() for it in letters}
