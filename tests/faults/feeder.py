"""Live input for the faults to strike."""

import threading
from collections.abc import Callable

import orjson
from confluent_kafka import Message

from leasestream.stream.kafka.routing import home_partition
from tests.faults.listener import QUICK_TO_MOVE_ON
from tests.stream.rig import TIMEOUT_SECONDS, Rig

_GARBAGE_EVERY = 997
_PAUSE = 0.05
_MOST_QUEUED = 50_000


class Feeder(threading.Thread):
    """Sends as several senders would: by the Java client's hash, by another, and with no key.

    A trickle always flows, so that every fault meets live input; `allow` lets a burst through. If the log
    runs out first, its last events come again under new ids. `on_send` is told of each event just before the
    producer gets it.
    """

    def __init__(
        self,
        rig: Rig,
        log: list[bytes],
        *,
        garbage: bool = True,
        pause: float = _PAUSE,
        on_send: Callable[[dict], None] = lambda _: None,
    ) -> None:
        super().__init__(daemon=True)
        self.sent: list[bytes] = []
        self.garbage = 0
        #: The most seconds that Kafka took to acknowledge a message, since this was last reset.
        self.longest_send = 0.0
        self.partitions = self._homes = rig.broker.existing_topic(rig.topics.input).partitions
        #: While this is false, arrivals go without their stays, and cancellations are left out.
        self.stays = True
        self._rig, self._log = rig, log
        self._pause, self._on_send = pause, on_send
        self._producer = rig.producer(
            message_timeout_ms=0, request_timeout_ms=4000, compression_type="lz4", **QUICK_TO_MOVE_ON
        )
        self._taken = self._allowed = 0
        self._sends_garbage = garbage
        self._finishing = threading.Event()
        self._delivered = False

    def undelivered(self) -> int:
        return len(self._producer)

    def allow(self, share: float) -> None:
        self._allowed = int(share * len(self._log))

    def add_partition(self) -> None:
        self._producer.list_topics(self._rig.topics.input, timeout=TIMEOUT_SECONDS)
        self.partitions += 1

    def abandon(self) -> None:
        self._log = self._log[: self._taken] or self._log[:1]
        self._finishing.set()

    def finish(self) -> None:
        self._finishing.set()
        self.join()
        assert self._delivered

    def run(self) -> None:
        with self._rig.sending(self._producer, self._note_taken) as produce:
            while not self._finishing.wait(self._pause) or self._taken < len(self._log):
                self._producer.poll(0)
                behind = (len(self._log) if self._finishing.is_set() else self._allowed) - self._taken
                for _ in range(min(max(behind, 3), 250)):
                    self._send_next(produce)
                while len(self._producer) > _MOST_QUEUED:
                    self._producer.poll(_PAUSE)
        self._delivered = True

    def _note_taken(self, message: Message) -> None:
        self.longest_send = max(self.longest_send, message.latency() or 0.0)

    def _send_next(self, produce: Callable[..., None]) -> None:
        number, self._taken = self._taken, self._taken + 1
        if number < len(self._log):
            message = self._log[number]
        else:
            message = self._log[-1 - number % 50].replace(b'"id":"', b'"id":"again-%d-' % number)
        event = orjson.loads(message)
        if not self.stays:
            if event["type"] == "cancellation":
                return
            message = orjson.dumps({name: it for name, it in event.items() if name not in ("start", "days")})
        self._on_send(event)
        region = event["region"]
        home = home_partition(region, self._homes)
        match sorted(self._rig.catalog.regions).index(region) % 4:
            case 0:
                produce(message, partition=number % self.partitions)
            case 1:
                produce(message, key=region, partition=(home + 1) % self.partitions)
            case _:
                produce(message, key=region, partition=home)
        self.sent.append(message)
        if self._sends_garbage and number % _GARBAGE_EVERY == 0:
            produce(b"\xff garbage %d" % number, partition=number % self.partitions)
            self.garbage += 1
