"""Fingerprints tell an event that is sent again from another event with the same id.

Two events are the same if they mean the same, however they are spelt. What they mean depends on the catalog,
which may change between them. So a region keeps each `Basis` that it has had, and a retry is read on each of
them. A fingerprint is seeded with the number of its basis, and so matches on no other.

Fingerprints are stored, so the way to make one must never change.
"""

import struct
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import orjson
from xxhash import xxh3_64_intdigest

from leasestream.model.catalog import Region
from leasestream.model.events import Arrival, Cancellation
from leasestream.model.names import fold

_pack = struct.Struct("<3d").pack
_NO_COORDINATE = 999.0


class Basis(NamedTuple):
    """The parts of a catalog on which an event's meaning depends."""

    timezone: str
    has_stays: bool
    has_places: bool


class Fingerprints:
    """Makes one region's fingerprints."""

    def __init__(self, bases: Iterable[Basis] = ()) -> None:
        self.bases = list(bases)
        self._current = 0

    def adopt(self, catalog: Region) -> None:
        """Reads new events by this catalog from now on."""
        basis = Basis(catalog.timezone, catalog.stays, bool(catalog.places))
        if basis not in self.bases:
            self.bases.append(basis)
        self._current = self.bases.index(basis)

    def of(self, event: Arrival | Cancellation, instant: float, is_by_place: bool = False) -> int:
        """The fingerprint to remember a new event by. `is_by_place` says whether its `place` locates it."""
        return _fingerprint(event, instant, is_by_place, self.bases[self._current], self._current)

    def candidates(self, event: Arrival | Cancellation) -> Iterator[int]:
        """Each fingerprint that the event would have been given, had it come under some catalog so far."""
        for number, basis in enumerate(self.bases):
            for is_by_place in _may_be_by_place(event):
                yield _fingerprint(event, _instant(event.time, basis), is_by_place, basis, number)


def _instant(time: datetime, basis: Basis) -> float:
    return (time if time.tzinfo else time.replace(tzinfo=ZoneInfo(basis.timezone))).timestamp()


def _may_be_by_place(event: Arrival | Cancellation) -> tuple[bool, ...]:
    """Whether coordinates are believed, and so override a `place`, depends on where the facilities are."""
    if event.type != "arrival" or event.place is None or event.costs is not None:
        return (False,)
    return (True,) if event.lat is None or event.lon is None else (False, True)


def _fingerprint(
    event: Arrival | Cancellation, instant: float, is_by_place: bool, basis: Basis, seed: int
) -> int:
    if event.type != "arrival":
        return xxh3_64_intdigest(event.type.encode() + struct.pack("<d", instant), seed)
    lat, lon = event.lat, event.lon
    content = _pack(instant, _NO_COORDINATE if lat is None else lat, _NO_COORDINATE if lon is None else lon)
    content += _folded(*event.services)
    if basis.has_stays and ((start := event.start) is not None or event.days not in (None, 1)):
        content += f"{start!s}+{event.days or 1}".encode(errors="replace")
    if is_by_place and basis.has_places:
        content += fold(event.place or "").encode(errors="replace")
    if event.costs is not None:
        costs = sorted((fold(name), cost) for name, cost in event.costs.items())
        content += b"".join(struct.pack("<Id", len(name), cost) + name.encode() for name, cost in costs)
    return xxh3_64_intdigest(content, seed)


@lru_cache(maxsize=1024)
def _folded(*services: str) -> bytes:
    return orjson.dumps(sorted({fold(service) for service in services}))
