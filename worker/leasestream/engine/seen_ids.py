"""The ids of the open day and the two before it, each with its arrival's fingerprint, in under 40 bytes."""

import struct

import numpy as np
from xxhash import xxh3_128_digest

from leasestream.inventory.table import RawTable

WINDOW_DAYS = 3
#: An entry is the 128-bit hash of an id, and then its fingerprint.
_ENTRY = struct.Struct("<16sQ")
_ENTRY_BYTES, _CHUNK_ENTRIES = _ENTRY.size, 64
#: The index has this many slots for each entry when it is made, and is made again at the second figure.
_ROOMY, _CROWDED = 2.2, 1.5

_first_word = struct.Struct("<I").unpack_from
_NOTHING_MISSED = None, b"", 0


class SeenIds:
    """Holds the entries in order of arrival, in chunks. So a save writes only the open day's last few.

    They are found through a hash table with linear probing, since a dict would take four times the memory.
    Each of its slots has an entry's position, counted from 1 as if every chunk were full, or else 0.
    """

    def __init__(self, day: int) -> None:
        #: Chunk N of a day has the key `DAY:N`.
        self.table = RawTable("ids")
        #: The hash table, and how many more entries it takes before it is made again.
        self._index: memoryview
        self._room: int
        self.open_day(day)

    def open_day(self, day: int) -> None:
        """Forgets the day that has left the window. Call it also after the table was restored."""
        self._day = day
        for key in [key for key in self.table.rows if day - _day_and_number(key)[0] >= WINDOW_DAYS]:
            self.table.drop(key)
        self._keys = sorted(self.table.rows, key=_day_and_number)
        is_begun = self._keys and _day_and_number(self._keys[-1])[0] == day
        self._is_last_chunk_open = bool(is_begun)
        self._make_index()

    def find(self, client: str, on_day: int) -> tuple[int, int] | None:
        """The id's fingerprint and the last day on which it is remembered, unless that is before `on_day`."""
        hashed = xxh3_128_digest(client.encode())
        index, slot = self._index, _first_word(hashed)[0] % self._homes
        while position := index[slot]:
            chunk, entry = divmod(position - 1, _CHUNK_ENTRIES)
            other, fingerprint = _ENTRY.unpack_from(self.table.rows[self._keys[chunk]], entry * _ENTRY_BYTES)
            if other == hashed:
                until = _day_and_number(self._keys[chunk])[0] + WINDOW_DAYS - 1
                return (fingerprint, until) if until >= on_day else None
            slot += 1
        #: The id that was last looked for in vain, its hash, and where the search ended.
        self._missed: tuple[str | None, bytes, int] = client, hashed, slot
        return None

    def add(self, client: str, fingerprint: int) -> None:
        """Remembers an id that is not remembered yet. It takes the slot at which the search for it ended."""
        if self._missed[0] is not client:
            self.find(client, 0)
        (_, hashed, slot), keys = self._missed, self._keys
        chunk = self.table.rows[keys[-1]] if self._is_last_chunk_open else b""
        if len(chunk) in (0, _CHUNK_ENTRIES * _ENTRY_BYTES):
            keys.append(f"{self._day}:{_day_and_number(keys[-1])[1] + 1 if chunk else 0}")
            chunk, self._is_last_chunk_open = b"", True
        self.table.put(keys[-1], chunk := chunk + _ENTRY.pack(hashed, fingerprint))
        self._index[slot] = (len(keys) - 1) * _CHUNK_ENTRIES + len(chunk) // _ENTRY_BYTES
        self._missed, self._room = _NOTHING_MISSED, self._room - 1
        if self._room < 0 or slot == len(self._index) - 1:
            self._make_index()

    def _make_index(self) -> None:
        """In order of their homes, each entry takes the first slot that is free from its home on."""
        chunks = [np.frombuffer(self.table.rows[key], "<u4")[:: _ENTRY_BYTES // 4] for key in self._keys]
        words = np.concatenate([np.zeros(0, np.uint32), *chunks])
        sizes = np.array([len(chunk) for chunk in chunks], np.int64)
        positions = np.flatnonzero(np.arange(_CHUNK_ENTRIES) < sizes[:, None]) + 1
        self._homes = max(256, int(_ROOMY * len(words)))
        self._room = int(self._homes / _CROWDED) - len(words)
        homes, rank = words % np.uint32(self._homes), np.arange(len(words))
        order = homes.argsort()
        slots = np.maximum.accumulate(homes[order] - rank) + rank
        index = np.zeros(max(self._homes, slots.max(initial=0)) + 64, np.uint32)  # A search ends at a 0.
        index[slots] = positions[order]
        self._index = index.data
        self._missed = _NOTHING_MISSED


def _day_and_number(key: str) -> tuple[int, int]:
    day, _, number = key.partition(":")
    return int(day), int(number)
