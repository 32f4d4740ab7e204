"""A region's leases: the running ones, and the recently ended ones for an operator to look back on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain

import orjson

from leasestream.engine.days import iso, ordinal
from leasestream.model.catalog import Region
from leasestream.policies.base import Setting
from leasestream.policies.market import Market, Withdrawn

#: How long an ended lease or a closed day is remembered.
HISTORY_DAYS = 120
PREFIX = "lease:"


@dataclass(slots=True, eq=False)
class LeaseEntry:
    """`number` is the `seq` of the decision that bought it, and negative for a held lease."""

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
    clients: int = 0
    #: The ordinal of `end`, which is not stored.
    _last_day: int = field(init=False)

    def __post_init__(self) -> None:
        self._last_day = ordinal(self.end)


class LeaseBook:
    def __init__(self) -> None:
        self._current: list[LeaseEntry] = []
        self._ended: dict[int, list[LeaseEntry]] = {}
        self._stored: set[int] = set()
        self._dropped: list[int] = []
        #: Today's lease for each (service, facility) that has one.
        self.running: dict[tuple[int, int], LeaseEntry] = {}
        self.unsaved: set[LeaseEntry] = set()

    def add(self, lease: LeaseEntry, offer: tuple[int, int], setting: Setting) -> None:
        self._current.append(lease)
        self.unsaved.add(lease)
        self.running[offer] = lease
        setting.covered[offer] = lease._last_day

    def hold(self, catalog: Region, day: int) -> None:
        """Replaces the held leases with those that the catalog lists."""
        for leases in (self._current, *self._ended.values()):
            self._drop([lease for lease in leases if lease.held])
            leases[:] = [lease for lease in leases if not lease.held]
        why = "held", "The catalog lists it as already held."
        for i, held in enumerate(catalog.held_leases, 1):
            if held.end.toordinal() >= day:
                dates = held.start.isoformat() if held.start else iso(day), held.end.isoformat()
                lease = LeaseEntry(-i, held.facility, held.service, "held", *dates, 0.0, *why, held=True)
                self._current.append(lease)
                self.unsaved.add(lease)

    def withdrawn(self, old: Market, new: Region) -> list[Withdrawn]:
        """The offers with a running, bought lease that the new catalog does not list."""
        return [
            Withdrawn(lease.facility, lease.service, *old.places[old.facilities.exact[lease.facility]])
            for lease in self._current
            if not lease.held
            and (
                lease.facility not in new.facilities
                or lease.service not in new.facilities[lease.facility].services
            )
        ]

    def open_day(self, day: int, setting: Setting, given_through: int) -> None:
        """Works out what covers `day`. Leases numbered up to `given_through` count as given."""
        for lease in self._current:
            if lease._last_day < day:
                self._ended.setdefault(lease._last_day, []).append(lease)
        self._current = [lease for lease in self._current if lease._last_day >= day]
        self._drop(self._ended.pop(day - HISTORY_DAYS - 1, []))

        market, today = setting.market, iso(day)
        self.running.clear()
        setting.covered[:] = setting.given[:] = 0
        for lease in sorted(self._current, key=lambda lease: (lease._last_day, lease.number)):
            if lease.start <= today:
                offer = market.services.exact[lease.service], market.facilities.exact[lease.facility]
                self.running[offer] = lease
                setting.covered[offer] = lease._last_day
                if lease.number <= given_through:
                    setting.given[offer] = lease._last_day

    def unexpired(self, day: int) -> float:
        """The share of the running leases' prices that pays for `day` and later."""
        return sum(
            lease.cost * (lease._last_day + 1 - day) / (lease._last_day + 1 - ordinal(lease.start))
            for lease in self._current
        )

    def _drop(self, leases: list[LeaseEntry]) -> None:
        self.unsaved.difference_update(leases)
        self._dropped += (lease.number for lease in leases if lease.number in self._stored)
        self._stored.difference_update(lease.number for lease in leases)

    def changes(self) -> dict[str, bytes | None]:
        fields: dict[str, bytes | None] = {f"{PREFIX}{number}": None for number in self._dropped}
        fields |= _as_fields(self.unsaved)
        self._stored.update(lease.number for lease in self.unsaved)
        self._dropped.clear()
        self.unsaved.clear()
        return fields

    def fields(self) -> dict[str, bytes]:
        return _as_fields(chain(self._current, *self._ended.values()))

    def restore(self, fields: Mapping[str, bytes]) -> None:
        leases = (
            LeaseEntry(**orjson.loads(value)) for name, value in fields.items() if name.startswith(PREFIX)
        )
        self._current = sorted(leases, key=lambda lease: lease.number)
        self._stored = {lease.number for lease in self._current}


def _as_fields(leases: Iterable[LeaseEntry]) -> dict[str, bytes]:
    return {f"{PREFIX}{lease.number}": orjson.dumps(lease) for lease in leases}
