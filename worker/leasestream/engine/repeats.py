"""The ids of the open day and the two before it, each with a fingerprint of its arrival."""

import struct
from collections.abc import Mapping
from itertools import islice

import orjson
from xxhash import xxh3_64_intdigest

from leasestream.model.events import Arrival
from leasestream.model.names import fold

WINDOW_DAYS = 3
PREFIX = "ids:"

_pack = struct.Struct("<3d").pack
_ABSENT = 999.0


def fingerprint(arrival: Arrival, instant: float, services: bytes) -> int:
    """Equal for arrivals that mean the same, however spelt. It is stored, so it must never change."""
    lat, lon = arrival.lat, arrival.lon
    content = _pack(instant, _ABSENT if lat is None else lat, _ABSENT if lon is None else lon) + services
    if arrival.costs is not None:
        costs = sorted((fold(name), cost) for name, cost in arrival.costs.items())
        content += b"".join(struct.pack("<Id", len(name), cost) + name.encode() for name, cost in costs)
    return xxh3_64_intdigest(content)


class SeenIds:
    """Stored as chunks that are written once and deleted whole, so a save costs only what is new."""

    def __init__(self, day: int) -> None:
        self._days: dict[int, dict[str, int]] = {}
        self._chunks: dict[int, int] = {}
        self._saved: dict[int, int] = {}
        self._dropped: list[str] = []
        self.open_day(day)

    def open_day(self, day: int) -> None:
        self.today = self._days.setdefault(day, {})
        gone = day - WINDOW_DAYS
        self._days.pop(gone, None)
        self._saved.pop(gone, None)
        self._dropped += (f"{PREFIX}{gone}:{chunk}" for chunk in range(self._chunks.pop(gone, 0)))

    def find(self, client: str, on_day: int) -> int | None:
        """The id's fingerprint, if it is still remembered once `on_day` is open."""
        for day, ids in self._days.items():
            if client in ids and on_day - day < WINDOW_DAYS:
                return ids[client]
        return None

    def changes(self) -> dict[str, bytes | None]:
        fields: dict[str, bytes | None] = dict.fromkeys(self._dropped)
        self._dropped = []
        for day, ids in self._days.items():
            if new := len(ids) - self._saved.get(day, 0):
                chunk = self._chunks.get(day, 0)
                fields[f"{PREFIX}{day}:{chunk}"] = orjson.dumps(dict(islice(reversed(ids.items()), new)))
                self._chunks[day], self._saved[day] = chunk + 1, len(ids)
        return fields

    def restore(self, fields: Mapping[str, bytes]) -> None:
        for name, value in fields.items():
            if name.startswith(PREFIX):
                day = int(name.split(":")[1])
                self._days.setdefault(day, {}).update(orjson.loads(value))
                self._chunks[day] = self._chunks.get(day, 0) + 1
                self._saved[day] = len(self._days[day])
