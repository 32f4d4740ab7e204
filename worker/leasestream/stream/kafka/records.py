"""Records as aiokafka gives them, from any log that Kafka may hold.

Kafka lets through a header key that is not UTF-8, and both client libraries then fail on its record, every
time. So all records are read with aiokafka, and importing this module mends it: a fetch that its compiled
parser gives up on is read on by its Python parser, with such bytes replaced. It also mends aiokafka's failure
on the empty control batch that compaction leaves of a transaction's end.
tests/stream/kafka/test_private_names.py pins what is relied on.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from aiokafka import ConsumerRecord
from aiokafka.consumer import fetcher
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords, _MemoryRecordsPy

KafkaRecord: TypeAlias = ConsumerRecord[bytes, bytes]
Header = tuple[str, bytes | None]
Headers = Sequence[Header]


class _LenientBytes(bytearray):
    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        return _LenientBytes(part) if isinstance(part, bytearray) else part

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    def __iter__(self) -> "_LenientBatch":
        super().__iter__()
        self._buffer: bytearray = _LenientBytes(self._buffer)
        return self


class _LenientBatches(_MemoryRecordsPy):  # type: ignore[misc]
    def next_batch(self) -> Any:
        batch = self._next_slice
        if batch is None or batch[self.MAGIC_OFFSET] < 2:  # Older formats have no headers.
            return super().next_batch()
        self._cache_next()
        return _LenientBatch(batch)


class _Fetched:
    """One fetch's record batches, with the bytes that they were parsed from."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        batches = MemoryRecords(data)
        self.has_next, self.next_batch = batches.has_next, batches.next_batch
        self.size_in_bytes = batches.size_in_bytes


class _PartitionRecords(fetcher.PartitionRecords):  # type: ignore[misc]
    def _contains_abort_marker(self, next_batch: Any) -> bool:
        """Says whether a control batch ends its producer's aborted transaction, if it has one.

        Any control batch does, so there is no need to read it, and it may be empty.
        """
        return True

    def _unpack_records(self) -> Iterator[KafkaRecord]:
        aborted = list(self._aborted_transactions)
        try:
            yield from super()._unpack_records()
        except UnicodeDecodeError:
            # It starts again, and passes over the records before `next_fetch_offset`.
            self._records: Any = _LenientBatches(self._records.data)
            self._aborted_transactions: list[Any] = aborted
            self._aborted_producers: set[int] = set()
            given = self.next_fetch_offset
            yield from (record for record in super()._unpack_records() if record.offset >= given)


fetcher.MemoryRecords, fetcher.PartitionRecords = _Fetched, _PartitionRecords
