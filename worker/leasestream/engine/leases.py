"""A region's leases: running, held for later, and recently ended."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from leasestream.engine.days import iso, ordinal
from leasestream.inventory.inventory import Ceiling, Span
from leasestream.inventory.market import Market, OfferId, Withdrawn
from leasestream.inventory.table import Table
from leasestream.model.catalog import Region, most_at_once

#: How long an ended lease or a closed day is remembered.
HISTORY_DAYS = 120
LEASE = "lease"


@dataclass(slots=True)
class EarlyEnd:
    """How a supplier ended a lease."""

    #: The day on which it would have ended.
    planned_end: str
    refund: float
    #: The most leases that its offer may run until then, or None if it could be replaced.
    ceiling: int | None


@dataclass(slots=True, eq=False)
class LeaseEntry:
    """A lease as it is stored."""

    #: The `seq` of the decision that bought it. It is negative for a held lease.
    number: int
    facility: str
    service: str
    lease_type: str
    start: str
    end: str
    cost: float
    reason: str
    explanation: str
    guard: bool = False
    held: bool = False
    #: The clients it has served, each counted once a day.
    clients: int = 0
    #: Its places when it last ran. None is any number.
    capacity: int | None = None
    ended: EarlyEnd | None = None
    #: The ordinal of `end`, which is not stored.
    _last_day: int = field(init=False)

    def __post_init__(self) -> None:
        self._last_day = ordinal(self.end)
        if isinstance(self.ended, dict):
            self.ended = EarlyEnd(**self.ended)

    @property
    def last_day(self) -> int:
        return self._last_day

    @property
    def planned_last_day(self) -> int:
        return ordinal(self.ended.planned_end) if self.ended else self._last_day

    def end_on(self, day: int, how: EarlyEnd) -> None:
        self.end, self._last_day, self.ended = iso(day), day, how


class LeaseBook:
    def __init__(self) -> None:
        self.table: Table[LeaseEntry] = Table(LEASE, lambda row: LeaseEntry(**row))
        #: Those whose planned days are not over, in order of number, and the others by their last such day.
        self._current: list[LeaseEntry] = []
        self._over: dict[int, list[LeaseEntry]] = {}

    def index(self, day: int) -> None:
        """Takes up the table after it was restored."""
        self._current = sorted(self.table.rows.values(), key=lambda lease: lease.number)
        self.open_day(day)

    def find(self, number: int, on_day: int) -> LeaseEntry | None:
        """The lease with that number, if it is still remembered once `on_day` is open."""
        lease = self.table.rows.get(str(number))
        return lease if lease and on_day - lease.planned_last_day <= HISTORY_DAYS else None

    def add(self, lease: LeaseEntry) -> None:
        self._current.append(lease)
        self.save(lease)

    def save(self, lease: LeaseEntry) -> None:
        self.table.put(str(lease.number), lease)

    def hold(self, catalog: Region, day: int) -> None:
        """Replaces the held leases with those that the catalog lists."""
        for leases in (self._current, *self._over.values()):
            for lease in (lease for lease in leases if lease.held):
                self.table.drop(str(lease.number))
            leases[:] = [lease for lease in leases if not lease.held]
        why = "held", "The catalog lists it as already held."
        for i, held in enumerate(catalog.held_leases, 1):
            if held.end.toordinal() >= day:
                dates = held.start.isoformat() if held.start else iso(day), held.end.isoformat()
                capacity = catalog.facilities[held.facility].services[held.service].capacity
                offer = held.facility, held.service
                self.add(LeaseEntry(-i, *offer, "held", *dates, 0.0, *why, held=True, capacity=capacity))
        self._current.sort(key=lambda lease: lease.number)

    def open_day(self, day: int) -> None:
        for lease in self._current:
            if lease.planned_last_day < day:
                self._over.setdefault(lease.planned_last_day, []).append(lease)
        self._current = [lease for lease in self._current if lease.planned_last_day >= day]
        for lease in self._over.pop(day - HISTORY_DAYS - 1, ()):
            self.table.drop(str(lease.number))

    def live(self, day: int) -> Iterator[LeaseEntry]:
        """The leases that run on `day` or later."""
        return (lease for lease in self._current if lease._last_day >= day)

    def withdrawn(self, old: Market, new: Region, day: int) -> list[Withdrawn]:
        """The offers with a running, bought lease that the new catalog does not list."""
        offers = []
        for lease in self.live(day):
            listed = new.facilities.get(lease.facility)
            if not lease.held and (listed is None or lease.service not in listed.services):
                s, f = old.services.exact[lease.service], old.facilities.exact[lease.facility]
                offers.append(Withdrawn(*old.names((s, f)), *old.coordinates[f], old.capacity.item(s, f)))
        return list(dict.fromkeys(offers))

    def spans(self, market: Market, day: int, given_through: int) -> Iterator[tuple[OfferId, Span]]:
        """The days of each lease that is not over. Those numbered up to `given_through` count as given."""
        for lease in self.live(day):
            offer = market.services.exact[lease.service], market.facilities.exact[lease.facility]
            yield (
                offer,
                Span(ordinal(lease.start), lease._last_day, lease.number <= given_through, lease.held),
            )

    def ceilings(self, market: Market, day: int) -> dict[OfferId, list[Ceiling]]:
        ceilings: dict[OfferId, list[Ceiling]] = {}
        for lease in self._current:
            offer = lease.ended and market.offer(lease.facility, lease.service)
            if offer and lease.ended and lease.ended.ceiling is not None:
                days = max(day, lease._last_day + 1), lease.planned_last_day
                ceilings.setdefault(offer, []).append(Ceiling(*days, lease.ended.ceiling))
        return ceilings

    def most_at_once(self, facility: str, service: str, first: int, last: int) -> int:
        """How many of an offer's leases run together on the busiest of those days."""
        own = (it for it in self.live(first) if (it.facility, it.service) == (facility, service))
        spans = ((max(first, ordinal(lease.start)), lease.last_day) for lease in own)
        return most_at_once([span for span in spans if span[0] <= last])
