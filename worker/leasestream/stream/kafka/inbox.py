"""Hands one partition's records from the consumer's thread to its owner's."""

import threading
from operator import attrgetter

from leasestream.stream.errors import ClaimLost
from leasestream.stream.kafka.records import KafkaRecord

#: Fetching pauses while this much is waiting.
_FULL_BYTES = 2 * 1024 * 1024
_RECORD_OVERHEAD = 64


class Inbox:
    """Holds a stretch of the log with no holes: a fetch is taken only if it starts where the last one ended.

    So a fetch that was under way during a seek or a rebalance is simply dropped and made again.
    """

    def __init__(self) -> None:
        #: Clear during a rebalance, when the partition may be passing to another worker.
        self.assigned = threading.Event()
        self._changed = threading.Condition()
        self._records: list[KafkaRecord] = []
        self._bytes = 0
        self._end: int | None = None
        self._fresh = False
        self._lost = False

    def seek(self, offset: int) -> None:
        with self._changed:
            self._records, self._bytes, self._end = [], 0, offset
            self._fresh = self._lost = False

    def take(self, timeout: float) -> tuple[list[KafkaRecord], int]:
        """Takes the waiting records, and the offset after them. Aborted and control records move only it."""
        with self._changed:
            self._changed.wait_for(lambda: self._fresh, timeout)
            if self._lost or self._end is None:
                raise ClaimLost("the next offset is no longer in the input topic")
            records, self._records, self._bytes, self._fresh = self._records, [], 0, False
            return records, self._end

    def wake(self) -> None:
        with self._changed:
            self._fresh = True
            self._changed.notify()

    def wanted(self) -> int | None:
        """The offset to fetch from, or None to pause."""
        return None if self._lost or self._bytes >= _FULL_BYTES else self._end

    def put(self, start: int, records: list[KafkaRecord], end: int) -> None:
        with self._changed:
            if start == self._end and end > start:
                self._records += records
                self._bytes += sum(map(attrgetter("serialized_value_size"), records))
                self._bytes += _RECORD_OVERHEAD * len(records)
                self._end = end
                self.wake()

    def out_of_range(self, offset: int) -> None:
        with self._changed:
            if offset == self._end:
                self._lost = True
                self.wake()
