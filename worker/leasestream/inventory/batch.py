"""Clients of one region and day, in order, as arrays. A kernel serves many of them in one call.

A *stretch* is the part of a run that a policy serves in one go: the clients from `first` up to `end`. Each is
served as it would be alone, after all before it, so no choice depends on where a run or a stretch ends.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.inventory import (
    NO_LEASE,
    TAKEN,
    Calendar,
    first_without_room,
    has_room,
    needs_lease,
)
from leasestream.inventory.market import Counts, Floats, Ints, OfferId
from leasestream.kernels import LeanKernel, helper

#: Rows of a client's costs. Policies choose by the unrounded cost, so that the unit of money cannot sway
#: them.
EXACT, CHARGED = 0, 1
#: Columns of a choice. The second is the type of the lease to buy now, or NO_LEASE.
FACILITY, LEASE = 0, 1

Purchases = list[tuple[OfferId, int]]


class Client(NamedTuple):
    """One client's part of a run."""

    need: Ints
    costs: Floats
    lead: int
    days: int
    choice: Ints


class Run(NamedTuple):
    #: Client n has the rows `starts[n]` up to `starts[n + 1]` of `need` and `choices`, one for each service.
    starts: Ints
    need: Ints
    #: Its stay starts `lead` days from today. It was booked at `time_of_day`, where midnight is 0 and 1.
    lead: Ints
    days: Ints
    time_of_day: Floats
    #: What it costs to connect, by [client, EXACT or CHARGED, facility]. Out of reach is infinite.
    costs: Floats
    #: False for a stay that is being moved, which says nothing new about demand.
    is_new: bool
    counts_places: bool
    #: To be filled in: each choice, and what each client is then charged for connections.
    choices: Ints
    fares: Floats

    @classmethod
    def at(cls, offer: OfferId, facilities: int) -> Self:
        """One client who is there already, so that only the lease is left to choose."""
        costs = np.full((1, 2, facilities), math.inf)
        costs[:, :, offer[1]] = 0.0
        starts, need, no_days = np.arange(2), np.array(offer[:1]), np.zeros(1, np.int64)
        return cls(starts, need, no_days, no_days, np.zeros(1), costs, False, False, *blank_choices(1, 1))

    def with_own_choices(self) -> "Run":
        """For a second policy to serve."""
        return Run(*self[:-2], *blank_choices(len(self.lead), len(self.need)))

    def client(self, n: int) -> Client:
        rows = slice(self.starts.item(n), self.starts.item(n + 1))
        return Client(
            self.need[rows], self.costs[n], self.lead.item(n), self.days.item(n), self.choices[rows]
        )

    def offers(self, first: int, end: int) -> Iterator[OfferId]:
        """Those chosen for these clients' services, all in a row."""
        rows = slice(self.starts.item(first), self.starts.item(end))
        return zip(self.need[rows].tolist(), self.choices[rows, FACILITY].tolist(), strict=True)

    def purchases(self, n: int) -> Purchases:
        choices, rows = self.choices, range(self.starts.item(n), self.starts.item(n + 1))
        return [
            ((self.need.item(row), choices.item(row, FACILITY)), lease_type)
            for row in rows
            if (lease_type := choices.item(row, LEASE)) != NO_LEASE
        ]


def blank_choices(clients: int, rows: int) -> tuple[Ints, Floats]:
    return np.zeros((rows, 2), np.int64), np.zeros(clients)


def has_room_for(run: Run, n: int, calendar: Calendar) -> bool:
    return service_without_room(run, n, calendar) is None


def service_without_room(run: Run, n: int, calendar: Calendar) -> int | None:
    position = _lacking.run(run, n, calendar.places)
    return None if position < 0 else run.need.item(run.starts.item(n) + position)


def keep_places(run: Run, first: int, end: int, calendar: Calendar) -> int:
    """Puts the clients on the calendar, whose leases have been bought, and fills in their fares.

    Returns `end`, or else the first client whose choice breaks the rules.
    """
    reached = _keep.run(run, first, end, calendar.places)
    if run.counts_places:
        calendar.unrecorded.update(run.offers(first, reached))
    return reached


@helper
def rows_of(run: Run, n: int) -> slice:
    return slice(run.starts[n], run.starts[n + 1])


@helper
def lacking(run: Run, n: int, places: Counts) -> int:
    """The position of the client's first service that no facility in reach has room for, or -1."""
    return first_without_room(
        places, run.need[rows_of(run, n)], run.costs[n, EXACT], run.lead[n], run.days[n]
    )


_lacking = LeanKernel(lacking)


@helper
def buys(run: Run, n: int) -> bool:
    for row in range(run.starts[n], run.starts[n + 1]):  # noqa: SIM110 (numba has no generator expressions)
        if run.choices[row, LEASE] != NO_LEASE:
            return True
    return False


@helper
def fare_of(run: Run, n: int) -> float:
    """Each facility is paid for once."""
    fare = 0.0
    for row in range(run.starts[n], run.starts[n + 1]):
        f, is_paid = run.choices[row, FACILITY], False
        for earlier in range(run.starts[n], row):
            is_paid = is_paid or run.choices[earlier, FACILITY] == f
        if not is_paid:
            fare += run.costs[n, CHARGED, f]
    return fare


@helper
def hold_places(run: Run, first: int, end: int, places: Counts, clients: int) -> None:
    """A policy holds a client's places while it serves the next, and frees all with `clients` of -1."""
    for n in range(first, end if run.counts_places else first):
        for row in range(run.starts[n], run.starts[n + 1]):
            for day in range(run.lead[n], run.lead[n] + run.days[n]):
                places[day, TAKEN, run.need[row], run.choices[row, FACILITY]] += clients


@LeanKernel
def _keep(run: Run, first: int, end: int, places: Counts) -> int:
    for n in range(first, end):
        for row in range(run.starts[n], run.starts[n + 1]):
            s, f, lead = run.need[row], run.choices[row, FACILITY], run.lead[n]
            if not (0 <= f < run.costs.shape[2] and run.costs[n, CHARGED, f] < math.inf):
                return n
            if needs_lease(places, s, f, lead) or not has_room(places, s, f, lead, run.days[n]):
                return n
        hold_places(run, n, n + 1, places, 1)
        run.fares[n] = fare_of(run, n)
    return end
