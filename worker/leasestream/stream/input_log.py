"""The input topic as one group reads it: each event once, and each region in its owner's order."""

from collections.abc import Iterator, Mapping
from typing import cast

from leasestream.model.errors import EventError
from leasestream.model.events import Event
from leasestream.stream import routing
from leasestream.stream.broker import Broker, place_of
from leasestream.stream.marker import Charter, Marker


class InputLog:
    def __init__(self, broker: Broker, charter: Charter, markers: Mapping[int, Marker]) -> None:
        self.unreadable = 0
        self._broker = broker
        self._charter = charter
        self._markers = markers
        self._topic = broker.existing_topic(charter.topics.input)

    def trimmed(self) -> list[int]:
        """The partitions from which Kafka has deleted records that the group had read."""
        starts = self._broker.starts(self._topic)
        return sorted(p for p, marker in self._markers.items() if starts.get(p, 0) > marker.first)

    def events(self, starts: Mapping[int, int] | None = None) -> Iterator[Event]:
        """Events that still wait to be forwarded come last, where their owner will find them."""
        mark = self._charter.mark.encode()
        waiting: list[tuple[int, int, int, Event]] = []
        forwarded: dict[tuple[int, int], int] = {}  # From one partition to another: up to which offset.
        for message in self._broker.read(self._charter.group, self._topic, starts):
            headers = cast(routing.Headers, message.headers() or ())
            if routing.is_for_others(headers, mark):
                continue
            partition, offset = place_of(message)
            marker = self._markers.get(partition)
            wall_clock = marker is not None and marker.on_wall_clock(offset)
            try:
                event = routing.read_event(message.value(), message.timestamp()[1], wall_clock)
            except EventError:
                self.unreadable += 1
                continue
            home = routing.home_partition(event.region, self._charter.homes)
            if home == partition:
                if origin := routing.origin(headers):
                    forwarded[origin[0], home] = origin[1]
                yield event
            elif marker is None or offset >= marker.offset:
                waiting.append((partition, home, offset, event))
        yield from (event for p, home, offset, event in waiting if offset > forwarded.get((p, home), -1))
