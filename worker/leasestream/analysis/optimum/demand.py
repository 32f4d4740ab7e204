"""A log, read once and set aside on disk, so that only one region at a time need be in memory.

Time is cut into slots. A slot is a day, or the part of one between catalog changes, so that a lease bought
at a new price cannot serve a client who came before the change.
"""

import os
import pickle
import tempfile
from collections import Counter
from collections.abc import Iterator
from typing import IO, NamedTuple

from leasestream.analysis.admission import Admission, Admitted
from leasestream.model.catalog import Catalog, Region
from leasestream.model.events import Arrival, Event

#: The services asked for, the latitude, the longitude and the stated costs. Equal clients of a slot merge.
Client = tuple[tuple[str, ...], float | None, float | None, tuple[tuple[str, float], ...] | None]

_CLIENTS_AT_ONCE = 5_000


class Slot(NamedTuple):
    day: int
    version: int


class Demand:
    """One region's slots, the versions of its catalog, and its clients."""

    def __init__(self, first: Admitted, spool: IO[bytes]) -> None:
        self.catalogs: list[Region] = [first.catalog]
        self.slots = [Slot(first.day, 0)]
        self.arrivals = 0
        #: Services asked for, counted over the merged clients.
        self.requests = 0
        self._spool = spool
        self._batches: list[tuple[int, int]] = []
        self._waiting: Counter[Client] = Counter()

    def add(self, admitted: Admitted) -> None:
        event, (day, version) = admitted.event, self.slots[-1]
        if admitted.day > day:
            self._set_aside()
            self.slots += (Slot(later, version) for later in range(day + 1, admitted.day + 1))
        if event.type == "arrival":
            self.arrivals += 1
            client = _client(event)
            self.requests += 0 if client in self._waiting else len(event.services)
            self._waiting[client] += 1
            if len(self._waiting) >= _CLIENTS_AT_ONCE:
                self._set_aside()
        elif event.type == "catalog" and event.catalog != admitted.catalog:
            self._set_aside()
            self.catalogs.append(event.catalog)
            self.slots.append(Slot(admitted.day, version + 1))

    def _set_aside(self) -> None:
        if self._waiting:
            self._batches.append((len(self.slots) - 1, self._spool.seek(0, os.SEEK_END)))
            pickle.dump(self._waiting, self._spool)
            self._waiting = Counter()

    def batches(self) -> Iterator[tuple[int, Counter[Client]]]:
        """The clients, a few thousand at a time, with the number of their slot."""
        self._set_aside()
        for slot, position in self._batches:
            self._spool.seek(position)
            yield slot, pickle.load(self._spool)


class Hindsight:
    """Takes a whole log through `add`. Call `close` when done with `regions`."""

    def __init__(self, catalog: Catalog) -> None:
        self.regions: dict[str, Demand] = {}
        self._admission = Admission(catalog)
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115

    def add(self, event: Event) -> None:
        """Raises EventError for a dead letter."""
        if admitted := self._admission.admit(event):
            if admitted.region not in self.regions:
                self.regions[admitted.region] = Demand(admitted, self._spool)
            self.regions[admitted.region].add(admitted)

    def close(self) -> None:
        self._spool.close()


def _client(arrival: Arrival) -> Client:
    services = tuple(sorted(arrival.services))
    if arrival.costs is None:
        return services, arrival.lat, arrival.lon, None
    return services, None, None, tuple(arrival.costs.items())
