"""The ids of the open day and the two before it, each with a fingerprint of its arrival."""

import struct
from collections.abc import Mapping

import numpy as np
from xxhash import xxh3_64_intdigest, xxh3_128_digest

from leasestream.model.events import Arrival
from leasestream.model.names import fold

WINDOW_DAYS = 3
PREFIX = "ids:"
#: An entry is the 128-bit hash of an id, and then its fingerprint.
_pack_entry, _ENTRY = struct.Struct("<16sQ").pack, 24
_CHUNK = 64 * _ENTRY
#: The index has this many places for each entry when it is made, and is made again at the second figure.
_ROOMY, _CROWDED = 2.2, 1.5

_pack = struct.Struct("<3d").pack
_first_word = struct.Struct("<I").unpack_from
_ABSENT = 999.0
_NOTHING_MISSED = None, b"", 0


def fingerprint(arrival: Arrival, instant: float, details: bytes) -> int:
    """Equal for arrivals that mean the same, however spelt. It is stored, so it must never change."""
    lat, lon = arrival.lat, arrival.lon
    content = _pack(instant, _ABSENT if lat is None else lat, _ABSENT if lon is None else lon) + details
    if arrival.costs is not None:
        costs = sorted((fold(name), cost) for name, cost in arrival.costs.items())
        content += b"".join(struct.pack("<Id", len(name), cost) + name.encode() for name, cost in costs)
    return xxh3_64_intdigest(content)


class SeenIds:
    """The entries stand in a row, in order of arrival. So a save writes only each day's last few chunks.

    They are found through a hash table with linear probing, since a dict would take four times the memory.
    Each of its places has the number of an entry, counted from 1, or else 0.
    """

    def __init__(self, day: int) -> None:
        self._entries = bytearray()
        #: For each day, the byte at which its entries begin, and how many bytes of them are saved.
        self._starts = {day: 0}
        self._saved: dict[int, int] = {}
        self._dropped: list[str] = []
        #: The id that was last looked for in vain, its hash, and where the search ended.
        self._missed: tuple[str | None, bytes, int]
        self._make_index()

    def open_day(self, day: int) -> None:
        self._starts[day], gone = len(self._entries), day - WINDOW_DAYS
        self._dropped += (_field(gone, start) for start in range(0, self._saved.pop(gone, 0), _CHUNK))
        self._starts.pop(gone, None)
        if size := min(self._starts.values()):
            self._entries = self._entries[size:]
            self._starts = {day: start - size for day, start in self._starts.items()}
            self._make_index()

    def find(self, client: str, on_day: int) -> int | None:
        """The id's fingerprint, if it is still remembered once `on_day` is open."""
        key = xxh3_128_digest(client.encode())
        index, entries, place = self._index, self._entries, _first_word(key)[0] % self._homes
        while end := index[place] * _ENTRY:
            if entries[end - _ENTRY] == key[0] and entries[end - _ENTRY : end - 8] == key:
                day = max(day for day, start in self._starts.items() if start < end)
                return (
                    int.from_bytes(entries[end - 8 : end], "little") if on_day - day < WINDOW_DAYS else None
                )
            place += 1
        self._missed = client, key, place
        return None

    def add(self, client: str, content: int) -> None:
        """For an id that is not remembered. It takes the place at which the search for it ended."""
        if self._missed[0] is not client:
            self.find(client, 0)
        _, key, place = self._missed
        self._entries += _pack_entry(key, content)
        self._index[place] = count = len(self._entries) // _ENTRY
        self._missed = _NOTHING_MISSED
        if count > self._most or place == len(self._index) - 1:
            self._make_index()

    def _make_index(self) -> None:
        """In order of their homes, each entry takes the first place that is free from its home on."""
        words = np.frombuffer(self._entries, "<u4")[:: _ENTRY // 4]
        self._homes = max(256, int(_ROOMY * len(words)))
        self._most = int(self._homes / _CROWDED)
        homes, rank = words % np.uint32(self._homes), np.arange(len(words))
        order = homes.argsort()
        places = np.maximum.accumulate(homes[order] - rank) + rank
        index = np.zeros(max(self._homes, places.max(initial=0)) + 64, np.uint32)  # A search ends at a 0.
        index[places] = order + 1
        self._index = index.data
        self._missed = _NOTHING_MISSED

    def changes(self) -> dict[str, bytes | None]:
        fields: dict[str, bytes | None] = dict.fromkeys(self._dropped)
        self._dropped = []
        for day, start, end in self._days():
            if (saved := self._saved.get(day, 0)) < end - start:
                fields |= self._chunks(day, start + saved - saved % _CHUNK, end)
                self._saved[day] = end - start
        return fields

    def fields(self) -> dict[str, bytes]:
        return {name: chunk for span in self._days() for name, chunk in self._chunks(*span).items()}

    def _days(self) -> list[tuple[int, int, int]]:
        starts = list(self._starts.values())
        return list(zip(self._starts, starts, [*starts[1:], len(self._entries)], strict=True))

    def _chunks(self, day: int, start: int, end: int) -> dict[str, bytes]:
        return {
            _field(day, at - self._starts[day]): bytes(self._entries[at : min(at + _CHUNK, end)])
            for at in range(start, end, _CHUNK)
        }

    def restore(self, fields: Mapping[str, bytes]) -> None:
        [today] = self._starts
        self._starts = {}
        for day in range(today + 1 - WINDOW_DAYS, today + 1):
            self._starts[day] = start = len(self._entries)
            while chunk := fields.get(_field(day, len(self._entries) - start)):
                self._entries += chunk
                if len(chunk) < _CHUNK:
                    break
            self._saved[day] = len(self._entries) - start
        self._make_index()


def _field(day: int, at: int) -> str:
    return f"{PREFIX}{day}:{at // _CHUNK}"
