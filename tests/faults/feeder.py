"""Live input for the faults to strike."""

import threading
from collections.abc import Callable

from leasestream.stream.kafka.routing import home_partition
from tests.stream.rig import PATIENCE_SECONDS, Rig, region_of

_GARBAGE_EVERY = 997
_TRICKLE = 0.05
_MOST_QUEUED = 50_000


class Feeder(threading.Thread):
    """Sends as several senders would: by the Java client's hash, by another, and with no key.

    A trickle always flows, so that every fault meets live input; `allow` lets a burst through. If the log
    runs out first, its last events come again under new ids.
    """

    def __init__(self, rig: Rig, log: list[bytes], *, garbage: bool = True) -> None:
        super().__init__(daemon=True)
        self.sent: list[bytes] = []
        self.garbage = 0
        self.partitions = self._homes = rig.broker.existing_topic(rig.topics.input).partitions
        self._rig, self._log = rig, log
        self._producer = rig.producer(message_timeout_ms=0, compression_type="lz4")
        self._allowed = 0
        self._sends_garbage = garbage
        self._finishing = threading.Event()
        self._delivered = False

    def allow(self, share: float) -> None:
        self._allowed = int(share * len(self._log))

    def add_partition(self) -> None:
        self._producer.list_topics(self._rig.topics.input, timeout=PATIENCE_SECONDS)
        self.partitions += 1

    def abandon(self) -> None:
        self._log = self._log[: len(self.sent)] or self._log[:1]
        self._finishing.set()

    def finish(self) -> None:
        self._finishing.set()
        self.join()
        assert self._delivered

    def run(self) -> None:
        with self._rig.sending(self._producer) as produce:
            while not self._finishing.wait(_TRICKLE) or len(self.sent) < len(self._log):
                behind = (len(self._log) if self._finishing.is_set() else self._allowed) - len(self.sent)
                for _ in range(min(max(behind, 3), 250)):
                    self._send_next(produce)
                self._producer.poll(0)
                while len(self._producer) > _MOST_QUEUED:
                    self._producer.poll(_TRICKLE)
        self._delivered = True

    def _send_next(self, produce: Callable[..., None]) -> None:
        number = len(self.sent)
        if number < len(self._log):
            message = self._log[number]
        else:
            message = self._log[-1 - number % 50].replace(b'"id":"', b'"id":"again-%d-' % number)
        region = region_of(message)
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
