"""Clients who are to be placed, and the run that a number of them make."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from leasestream.engine.bookings import Booking
from leasestream.engine.requests import Location, Request
from leasestream.model.decisions import Record
from leasestream.policies.reach import NO_POINT, Reach
from leasestream.policies.runs import Run, blank_choices


@dataclass(slots=True)
class Visit:
    """The stay starts `lead` days from the open day. Its decisions go to `out`."""

    id: str
    request: Request
    location: Location
    lead: int
    days: int
    out: list[Record]
    #: Where places are counted, this is given those that the client gets.
    booking: Booking | None = None
    time_of_day: float = 0.0
    is_late: bool = False
    #: Further fields for its connection.
    remarks: Record | None = None


def run_of(visits: list[Visit], reach: Reach, counts_places: bool, is_new: bool) -> Run:
    points: list[float] = []
    need: list[int] = []
    quoted = []
    for n, visit in enumerate(visits):
        need += visit.request.services
        if isinstance(visit.location, list):
            points += visit.location
        else:
            points += NO_POINT
            quoted.append((n, visit.location.costs))
    costs = reach.from_points(points)
    for n, row in quoted:
        costs[n] = row
    return Run(
        np.array([0, *accumulate([len(visit.request.services) for visit in visits])]),
        np.array(need),
        np.array([visit.lead for visit in visits]),
        np.array([visit.days for visit in visits]),
        np.array([visit.time_of_day for visit in visits]),
        costs,
        is_new,
        counts_places,
        *blank_choices(len(visits), len(need)),
    )
