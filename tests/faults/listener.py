"""Waits for each event's answer as a booking system would, and times it."""

import threading
import time
from collections import defaultdict, deque
from contextlib import closing

import orjson
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from tests.stream.rig import Rig

#: For the run's own clients. With the defaults, they would wait for a hung broker longer than the workers do.
QUICK_TO_MOVE_ON = {
    "socket.timeout.ms": 5000,
    "topic.metadata.refresh.interval.ms": 2000,
    "reconnect.backoff.max.ms": 1000,
}
#: The type of event that each type of answer is to.
_ANSWERS = {"connection": "arrival", "rejection": "arrival", "booking_cancelled": "cancellation"}


class Listener(threading.Thread):
    """One read_committed consumer of the output topic, which lives through all faults."""

    def __init__(self, rig: Rig) -> None:
        super().__init__(daemon=True)
        self.heard: list[bytes] = []
        #: For each partition, the offset past the last decision heard.
        self.heard_to: dict[int, int] = {}
        #: The most seconds to an answer since these were last reset: from `expect`, and from its writing.
        self.longest_wait = self.longest_read = 0.0
        self._address = rig.kafka.address
        self._topic = rig.broker.existing_topic(rig.topics.output)
        self._lock = threading.Lock()
        self._asked: dict[tuple[str, str, str], deque[float]] = defaultdict(deque)
        self._answered_to = 0.0
        self._stopping = threading.Event()

    def expect(self, event: dict) -> None:
        with self._lock:
            self._asked[event["type"], event["region"], event["id"]].append(time.monotonic())

    def has_answers_past(self, moment: float) -> bool:
        """Whether all events up to `moment` are answered, and a later one too."""
        with self._lock:
            return self._answered_to > moment and all(times[0] > moment for times in self._asked.values())

    def unanswered(self) -> list[tuple[str, str, str]]:
        with self._lock:
            return list(self._asked)

    def stop(self) -> None:
        self._stopping.set()
        self.join()

    def run(self) -> None:
        settings = {"bootstrap.servers": self._address, "group.id": "listener", "enable.auto.commit": False}
        settings |= {"isolation.level": "read_committed", "auto.offset.reset": "error", "log_level": 0}
        with closing(Consumer(settings | QUICK_TO_MOVE_ON)) as consumer:
            partitions = range(self._topic.partitions)  # No region moves to one that is added.
            consumer.assign([TopicPartition(self._topic.name, it, OFFSET_BEGINNING) for it in partitions])
            while not self._stopping.is_set():
                if (message := consumer.poll(0.2)) is not None and not message.error():
                    self.longest_read = max(self.longest_read, time.time() - message.timestamp()[1] / 1000)
                    self.heard_to[message.partition()] = message.offset() + 1
                    self._hear(message.value())

    def _hear(self, record: bytes) -> None:
        self.heard.append(record)
        decision = orjson.loads(record)
        key = _ANSWERS.get(decision["type"]), decision["region"], decision.get("client")
        with self._lock:
            if times := self._asked.get(key):
                asked = times.popleft()
                self._answered_to = max(self._answered_to, asked)
                self.longest_wait = max(self.longest_wait, time.monotonic() - asked)
                if not times:
                    del self._asked[key]
