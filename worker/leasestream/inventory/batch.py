"""Clients of one region and day, in order, as arrays. A kernel serves many of them in one call.

A *slice* is the part of a batch that a policy serves in one go: the clients from `first` up to `end`. Each is
served as it would be alone, after all before it, so no choice depends on where a batch or a slice ends.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.calendar import Calendar, Stay, fits, needs_lease, take
from leasestream.inventory.market import NO_LEASE, Floats, Ints, OfferId
from leasestream.kernels import LeanKernel, helper


class Batch(NamedTuple):
    #: Client n has the rows `starts[n]` up to `starts[n + 1]`, each with a service and its number of places.
    starts: Ints
    services: Ints
    sizes: Ints
    #: By client. Its stay starts `lead` days from today, and was booked at `time_of_day`, from 0 to 1.
    lead: Ints
    days: Ints
    time_of_day: Floats
    #: What it costs to connect, by [client, facility]: exactly, and rounded as it is charged. Out of reach is
    #: infinite. Policies choose by the first, so that the unit of money cannot sway them.
    costs: Floats
    charges: Floats
    #: False for a stay that is being moved, which says nothing new about demand.
    is_new: bool
    #: False where clients are served and gone, as in the paper's problem.
    takes_places: bool

    @classmethod
    def already_at(cls, offer: OfferId, facilities: int) -> Self:
        """One client who is at the offer already, so that only a lease is left to choose."""
        costs = np.full((1, facilities), math.inf)
        costs[0, offer[1]] = 0.0
        rows, no_days = (np.arange(2), np.array(offer[:1]), np.ones(1, np.int64)), np.zeros(1, np.int64)
        return cls(*rows, no_days, no_days, np.zeros(1), costs, costs, is_new=False, takes_places=False)


class Picks(NamedTuple):
    """What a policy picks for the clients of a batch."""

    #: By row: the facility, and the type of the lease to order there now or NO_LEASE.
    facility: Ints
    lease_type: Ints
    #: By client: what its connections are then charged.
    charge: Floats

    @classmethod
    def blank(cls, batch: Batch) -> Self:
        rows = len(batch.services)
        return cls(np.zeros(rows, np.int64), np.zeros(rows, np.int64), np.zeros(len(batch.lead)))

    def offers(self, batch: Batch, first: int, end: int) -> Iterator[OfferId]:
        """The offer of each row of these clients."""
        rows = slice(batch.starts.item(first), batch.starts.item(end))
        return zip(batch.services[rows].tolist(), self.facility[rows].tolist(), strict=True)

    def leases(self, batch: Batch, n: int) -> list[tuple[OfferId, int]]:
        """The offer and the type of each lease that is picked for client `n`."""
        return [
            ((batch.services.item(row), self.facility.item(row)), lease_type)
            for row in range(batch.starts.item(n), batch.starts.item(n + 1))
            if (lease_type := self.lease_type.item(row)) != NO_LEASE
        ]


@helper
def rows_of(batch: Batch, n: int) -> range:
    return range(batch.starts[n], batch.starts[n + 1])


@helper
def stay_of(batch: Batch, n: int, row: int) -> Stay:
    return Stay(batch.services[row], batch.lead[n], batch.days[n], batch.sizes[row])


@helper
def service_without_room(batch: Batch, n: int, calendar: Calendar) -> int:
    """The first of the client's services for which no facility in reach has room, or -1."""
    for row in rows_of(batch, n):
        stay = stay_of(batch, n, row)
        for f in range(batch.costs.shape[1]):
            if batch.costs[n, f] < math.inf and fits(calendar, stay, f):
                break
        else:
            return stay.service
    return -1


@helper
def buys(batch: Batch, n: int, picks: Picks) -> bool:
    """Whether any lease is picked for the client."""
    for row in rows_of(batch, n):  # noqa: SIM110 (numba has no generator expressions)
        if picks.lease_type[row] != NO_LEASE:
            return True
    return False


@helper
def charge_of(batch: Batch, n: int, picks: Picks) -> float:
    """What the client's connections are charged. Each facility is paid for once."""
    charge = 0.0
    for row in rows_of(batch, n):
        f, is_paid = picks.facility[row], False
        for earlier in range(batch.starts[n], row):
            is_paid = is_paid or picks.facility[earlier] == f
        if not is_paid:
            charge += batch.charges[n, f]
    return charge


@helper
def take_picked(batch: Batch, clients: range, picks: Picks, calendar: Calendar, sign: int) -> None:
    """Takes the places picked for these clients, or with a `sign` of -1 frees them.

    A policy takes each client's while it serves the next of a slice, and frees them all before it returns.
    """
    if batch.takes_places:
        for n in clients:
            for row in rows_of(batch, n):
                take(calendar, stay_of(batch, n, row), picks.facility[row], sign)


@LeanKernel
def take_checked(batch: Batch, first: int, end: int, picks: Picks, calendar: Calendar) -> int:
    """Takes the picked places and fills in the charges. Returns `end`, or the first client who cannot."""
    for n in range(first, end):
        for row in rows_of(batch, n):
            stay, f = stay_of(batch, n, row), picks.facility[row]
            if not (0 <= f < batch.costs.shape[1] and batch.costs[n, f] < math.inf):
                return n
            if needs_lease(calendar, stay, f) or not fits(calendar, stay, f):
                return n
        take_picked(batch, range(n, n + 1), picks, calendar, 1)
        picks.charge[n] = charge_of(batch, n, picks)
    return end


find_service_without_room = LeanKernel(service_without_room)
