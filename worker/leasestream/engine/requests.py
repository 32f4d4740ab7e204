"""Clients who are to be placed, and the batch that a number of them make."""

from dataclasses import dataclass
from itertools import accumulate, chain
from operator import attrgetter

import numpy as np

from leasestream.engine.bookings import Booking, Whereabouts
from leasestream.engine.lookup import Location, Refusal, Wanted
from leasestream.inventory.batch import Batch
from leasestream.inventory.connection_costs import NO_POINT, ConnectionCosts, Quote
from leasestream.model.decisions import Record

_IN_A_BATCH = attrgetter("wanted.services", "wanted.sizes", "location", "lead", "days", "time_of_day")


@dataclass(slots=True)
class Request:
    """A client who wants places for `days` days, of which the first is `lead` days from the open day."""

    id: str
    wanted: Wanted
    #: Where it is, or why it will be rejected without a policy being asked.
    location: Location | Refusal
    lead: int
    days: int
    #: Where its decisions go.
    out: list[Record]
    #: The rest is for a new arrival. These are what is remembered of it.
    fingerprint: int = 0
    made_at: float = 0.0
    whereabouts: Whereabouts | None = None
    #: Its id's last booking, and further fields for its connection.
    earlier: Booking | None = None
    remarks: Record | None = None
    time_of_day: float = 0.0
    is_late: bool = False


def batch_of(requests: list[Request], pricing: ConnectionCosts, is_new: bool, takes_places: bool) -> Batch:
    services, sizes, locations, leads, days, times = zip(*map(_IN_A_BATCH, requests), strict=True)
    costs = pricing.from_points(
        [*chain.from_iterable([NO_POINT if type(it) is Quote else it for it in locations])]
    )
    if Quote in map(type, locations):
        for n, location in enumerate(locations):
            if isinstance(location, Quote):
                costs[:, n] = location.costs
    starts = np.array([0, *accumulate(map(len, services))])
    rows = np.array([*chain.from_iterable(services)]), np.array([*chain.from_iterable(sizes)])
    by_client = np.array(leads), np.array(days), np.array(times), costs[0], costs[1]
    return Batch(starts, *rows, *by_client, is_new, takes_places)
