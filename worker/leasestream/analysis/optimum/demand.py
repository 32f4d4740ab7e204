"""A log, read once and set aside on disk, so that only one region at a time need be in memory.

Time is cut into slots. A slot is a day, or the part of one between catalog changes, so that a lease bought
at a new price cannot serve a client who came before the change.
"""

import os
import pickle
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, NamedTuple

from leasestream.analysis.admission import Admitted, LogAdmission
from leasestream.analysis.ids import Remembered
from leasestream.analysis.offers import CatalogOffers, Location, OfferName
from leasestream.model.catalog import Catalog, Region
from leasestream.model.events import Event

#: The services asked for, the latitude, the longitude and the stated costs. Equal clients of a slot merge.
Client = tuple[tuple[str, ...], float | None, float | None, tuple[tuple[str, float], ...] | None]

_CLIENTS_AT_ONCE = 5_000


class Slot(NamedTuple):
    day: int
    version: int


@dataclass(frozen=True, eq=False, slots=True)
class Reach:
    """Where one client could be served under one version of the catalog, withdrawn offers included."""

    #: By facility, and by service.
    costs: dict[str, float]
    offers: dict[str, list[OfferName]]
    #: Whether the listed offers can serve it in full.
    is_listed: bool


@dataclass(eq=False, slots=True)
class BookedStay:
    """One booking's demand. `kept` are the days `asked` for that no cancellation has freed."""

    reach: Reach
    slot: int
    asked: range
    kept: range


class Demand:
    """One region's slots, the versions of its catalog, and its clients."""

    def __init__(self, first: Admitted, spool: IO[bytes]) -> None:
        self.versions = [CatalogOffers(first.catalog)]
        self.slots = [Slot(first.day, 0)]
        self.arrivals = 0
        #: Services asked for, counted over the merged clients.
        self.requests = 0
        #: The arrivals that come while places are counted, in order. Each stands again where it is cancelled.
        self.bookings: list[BookedStay] = []
        self.last_day_booked = 0
        self._cancellable: dict[Remembered, BookedStay] = {}
        self._reaches: dict[tuple[int, Client], Reach] = {}
        self._spool = spool
        self._batches: list[tuple[int, int]] = []
        self._waiting: Counter[Client] = Counter()

    @property
    def catalogs(self) -> list[Region]:
        return [offers.catalog for offers in self.versions]

    @property
    def can_run_short(self) -> bool:
        """Whether places or slots for leases ever count. Held leases can fill the slots of any offer."""
        return any(
            offers.counts_places
            or any(offers.held_days(name) and it.max_leases for name, it in offers.listed.items())
            for offers in self.versions
        )

    def add(self, admitted: Admitted) -> None:
        event, (day, version), offers = admitted.event, self.slots[-1], self.versions[-1]
        if admitted.day > day:
            self._spool_waiting()
            self.slots += (Slot(later, version) for later in range(day + 1, admitted.day + 1))
        if event.type == "arrival":
            self.arrivals += 1
            if admitted.booking and not admitted.days:
                admitted.booking.reject()
            elif admitted.booking and not admitted.is_overtaken:
                client = tuple(sorted(event.services)), *(offers.location(event) or Location())
                admitted.booking.is_rejected = partial(self._is_beyond_reach, version, client)
                if offers.counts_places:
                    self._book(client, admitted.days, admitted.booking)
                else:
                    self._add_request(client)
        elif event.type == "cancellation" and admitted.booking in self._cancellable:
            booking = self._cancellable.pop(admitted.booking)
            booking.kept = range(booking.asked.start, min(booking.asked.stop, admitted.day + 1))
            self.bookings.append(booking)
        elif event.type == "catalog" and event.catalog != admitted.catalog:
            self._spool_waiting()
            self.versions.append(
                CatalogOffers(offers.respelling(event.catalog).undo(event.catalog), offers, offers.known)
            )
            self.slots.append(Slot(admitted.day, version + 1))

    def reach(self, version: int, client: Client) -> Reach:
        if (version, client) not in self._reaches:
            offers = self.versions[version]
            costs = offers.connection_costs(Location(*client[1:]))
            by_service = {
                service: [(site, service) for site in costs if (site, service) in offers.known]
                for service in offers.services_of(client[0])
            }
            is_listed = all(any(name in offers.listed for name in names) for names in by_service.values())
            self._reaches[version, client] = Reach(costs, by_service, is_listed)
        return self._reaches[version, client]

    def _is_beyond_reach(self, version: int, client: Client) -> bool:
        """Whether every plan rejects the client. Only then does another try under its id count."""
        return not all(self.reach(version, client).offers.values())

    def _book(self, client: Client, days: range, remembered: Remembered) -> None:
        reach = self.reach(len(self.versions) - 1, client)
        booking = self._cancellable[remembered] = BookedStay(reach, len(self.slots) - 1, days, days)
        self.bookings.append(booking)
        self.requests += len(reach.offers)
        self.last_day_booked = max(self.last_day_booked, days[-1])
        if reach.is_listed:
            remembered.keep_through(days[-1])

    def _add_request(self, client: Client) -> None:
        self.requests += 0 if client in self._waiting else len(client[0])
        self._waiting[client] += 1
        if len(self._waiting) >= _CLIENTS_AT_ONCE:
            self._spool_waiting()

    def _spool_waiting(self) -> None:
        if self._waiting:
            self._batches.append((len(self.slots) - 1, self._spool.seek(0, os.SEEK_END)))
            pickle.dump(self._waiting, self._spool)
            self._waiting = Counter()

    def batches(self) -> Iterator[tuple[int, Counter[Client]]]:
        """The clients who come while no places are counted, a few thousand at a time, with their slot."""
        self._spool_waiting()
        for slot, position in self._batches:
            self._spool.seek(position)
            yield slot, pickle.load(self._spool)


class Hindsight:
    """A whole log's demand by region. Give it each event with `add`, and `close` it when done."""

    def __init__(self, catalog: Catalog) -> None:
        self.regions: dict[str, Demand] = {}
        #: Passed over, since each names a lease of one run.
        self.lease_ends = 0
        self._admission = LogAdmission(catalog)
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115

    def add(self, event: Event) -> None:
        """Takes in the log's next event. Raises EventError for a dead letter."""
        if event.type == "lease_end":
            self.lease_ends += 1
        elif event.type != "policy" and (admitted := self._admission.region_of(event).admit(event)):
            if admitted.region not in self.regions:
                self.regions[admitted.region] = Demand(admitted, self._spool)
            self.regions[admitted.region].add(admitted)

    def close(self) -> None:
        self._spool.close()
