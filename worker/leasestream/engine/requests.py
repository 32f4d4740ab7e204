"""Clients who are to be placed, and the run that a number of them make."""

from dataclasses import dataclass
from itertools import accumulate, chain
from operator import attrgetter

import numpy as np

from leasestream.engine.bookings import Booking, Whereabouts
from leasestream.engine.lookup import Location, Request
from leasestream.inventory.batch import Run, blank_choices
from leasestream.inventory.connection_costs import NO_POINT, Quote, Reach
from leasestream.model.decisions import Record

_IN_A_RUN = attrgetter("request.services", "location", "lead", "days", "time_of_day")


@dataclass(slots=True)
class Entry:
    """What is to be remembered of a new arrival, once it has its answer."""

    id: str
    fingerprint: int
    made_at: float
    earlier: Booking | None
    whereabouts: Whereabouts | None = None


@dataclass(slots=True)
class Visit:
    """The stay starts `lead` days from the open day. Its decisions go to `out`."""

    id: str
    request: Request
    location: Location
    lead: int
    days: int
    out: list[Record]
    entry: Entry | None = None
    time_of_day: float = 0.0
    is_late: bool = False
    #: Further fields for its connection.
    remarks: Record | None = None


def run_of(visits: list[Visit], reach: Reach, counts_places: bool, is_new: bool) -> Run:
    needs, locations, leads, days, times = zip(*map(_IN_A_RUN, visits), strict=True)
    costs = reach.from_points(
        [*chain.from_iterable([NO_POINT if type(it) is Quote else it for it in locations])]
    )
    if Quote in map(type, locations):
        for n, location in enumerate(locations):
            if isinstance(location, Quote):
                costs[n] = location.costs
    starts, need = np.array([0, *accumulate(map(len, needs))]), np.array([*chain.from_iterable(needs)])
    stays = np.array(leads), np.array(days), np.array(times)
    return Run(starts, need, *stays, costs, is_new, counts_places, *blank_choices(len(visits), len(need)))
