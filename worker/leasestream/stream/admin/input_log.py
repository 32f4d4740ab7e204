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
from leasestream.stream.state.checkpoint import GroupConfig
from leasestream.stream.state.group import current_checkpoints
from leasestream.stream.state.reading import reading_of


class InputLog:
    """Reads a group's input from `starts`, and in other partitions from where the group began."""

    def __init__(self, broker: Broker, config: GroupConfig, starts: Mapping[int, int] | None = None) -> None:
        self.unreadable = self.left_out = 0
        self._read = message_reader(reading_of(broker, config))
        self._broker = broker
        self._config = config
        self._checkpoints = current_checkpoints(broker, config)
        self._starts = {
            partition: checkpoint.first for partition, checkpoint in self._checkpoints.items()
        } | {**(starts or {})}
        self._topic = broker.existing_topic(config.topics.input)

    def trimmed(self) -> list[int]:
        """The partitions from which Kafka has deleted records that belong to this log."""
        held = self._broker.starts(self._topic)
        return sorted(p for p, start in self._starts.items() if held.get(p, 0) > start)

    def events(self) -> Iterator[Event]:
        """Yields the events. Those still to be forwarded come last, where their owner will find them."""
        mark, now = self._config.mark.encode(), time.time_ns() // 1_000_000
        refused = self._refused()
        waiting: list[tuple[int, int, int, Event]] = []
        forwarded: dict[tuple[int, int], int] = {}  # From one partition to another: up to which offset.
        for record in Reader(self._broker).read(self._topic, self._starts):
            if routing.is_for_others(record.headers, mark):
                continue
            partition, offset = record.partition, record.offset
            checkpoint = self._checkpoints.get(partition)
            wall_clock = checkpoint is not None and checkpoint.on_wall_clock(offset)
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
            home = routing.home_partition(event.region, self._config.home_partitions)
            if home == partition:
                if origin := routing.origin(record.headers):
                    forwarded[origin[0], home] = origin[1]
                if not (refused and refused.get(routing.source_of(record)) == record.value):
                    yield event
            elif checkpoint is None or offset >= checkpoint.offset:
                waiting.append((partition, home, offset, event))
        yield from (event for p, home, offset, event in waiting if offset > forwarded.get((p, home), -1))

    def _refused(self) -> dict[tuple[int, int], bytes | None]:
        """The messages that a worker's clock or a bug refused, by source. The log does not show that."""
        reasons = {INTERNAL_ERROR}
        if any(checkpoint.clock_switches for checkpoint in self._checkpoints.values()):
            reasons.add("wrong_time")
        letters = (it for it in read_letters(self._broker, self._config) if it.reason in reasons)
        return {(it.source.partition, it.source.offset): it.original_bytes() for it in letters}
