"""Rows kept on disk, so that memory does not follow a log's length."""

import pickle
from collections.abc import Iterable, Iterator
from itertools import islice
from tempfile import TemporaryFile
from typing import Generic, TypeVar

T = TypeVar("T")

#: Few enough that rows with a cost for each of 10,000 facilities fit in memory together.
BATCH_ROWS = 64


def batched(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, BATCH_ROWS)):
        yield batch


class Spool(Generic[T]):
    """Takes all the items at once into a private file, and gives them back once."""

    def __init__(self, items: Iterable[T]) -> None:
        self.length = 0
        self._items = self._through_a_file(items)
        next(self._items)

    def __iter__(self) -> Iterator[T]:
        return (item for batch in self._items for item in batch)

    def _through_a_file(self, items: Iterable[T]) -> Iterator[list[T]]:
        with TemporaryFile() as file:
            for batch in batched(items):
                pickle.dump(batch, file)
                self.length += len(batch)
            end = file.tell()
            file.seek(0)
            yield []
            while file.tell() < end:
                yield pickle.load(file)
