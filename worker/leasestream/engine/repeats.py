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
_CHUNK = 64

_pack = struct.Struct("<3d").pack
_ABSENT = 999.0


def fingerprint(arrival: Arrival, instant: float, details: bytes) -> int:
    """Equal for arrivals that mean the same, however spelt. It is stored, so it must never change."""
    lat, lon = arrival.lat, arrival.lon
    content = _pack(instant, _ABSENT if lat is None else lat, _ABSENT if lon is None else lon) + details
    if arrival.costs is not None:
        costs = sorted((fold(name), cost) for name, cost in arrival.costs.items())
        content += b"".join(struct.pack("<Id", len(name), cost) + name.encode() for name, cost in costs)
    return xxh3_64_intdigest(content)


class SeenIds:
    """Stored in chunks of a fixed size, in order of arrival, so a save writes only each day's last few."""

    def __init__(self, day: int) -> None:
        self._days: dict[int, dict[str, int]] = {}
        #: How many of each day's ids are saved.
        self._saved: dict[int, int] = {}
        self._dropped: list[str] = []
        self.open_day(day)

    def open_day(self, day: int) -> None:
        self.today = self._days.setdefault(day, {})
        gone = day - WINDOW_DAYS
        self._days.pop(gone, None)
        self._dropped += (_field(gone, start) for start in range(0, self._saved.pop(gone, 0), _CHUNK))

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
            if (saved := self._saved.get(day, 0)) < len(ids):
                fields |= self._chunks(day, saved - saved % _CHUNK)
                self._saved[day] = len(ids)
        return fields

    def fields(self) -> dict[str, bytes]:
        return {name: chunk for day in self._days for name, chunk in self._chunks(day, 0).items()}

    def _chunks(self, day: int, first: int) -> dict[str, bytes]:
        ids = self._days[day]
        last_ids = list(islice(reversed(ids.items()), len(ids) - first))[::-1]
        return {
            _field(day, first + start): orjson.dumps(dict(last_ids[start : start + _CHUNK]))
            for start in range(0, len(last_ids), _CHUNK)
        }

    def restore(self, fields: Mapping[str, bytes]) -> None:
        chunks = (map(int, name.split(":")[1:]) for name in fields if name.startswith(PREFIX))
        for day, chunk in sorted(map(tuple, chunks)):
            self._days.setdefault(day, {}).update(orjson.loads(fields[_field(day, chunk * _CHUNK)]))
            self._saved[day] = len(self._days[day])


def _field(day: int, first_id: int) -> str:
    return f"{PREFIX}{day}:{first_id // _CHUNK}"
