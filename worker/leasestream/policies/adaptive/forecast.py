"""All that the learner knows of demand, and what it expects from that for each offer.

`volume` forecasts the region's clients, `kinds` says who they are, and `pickup` how they book. `siting` says
which offers are worth having, and so which kinds would gain from each. Their past days give each offer a
forecast of its own (`demand`).
"""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.batch import EXACT, Run, rows_of
from leasestream.inventory.market import Floats, Ints
from leasestream.kernels import LeanKernel, helper
from leasestream.policies.adaptive import clusters as kinds
from leasestream.policies.adaptive import horizon, pickup, planning, volume
from leasestream.policies.adaptive.clusters import DAYS_KEPT, LASTING, YOUNG_DAYS, Kinds
from leasestream.policies.adaptive.demand import DEMAND, Demands, Past
from leasestream.policies.adaptive.pickup import Pickup
from leasestream.policies.adaptive.planning import Clients
from leasestream.policies.adaptive.prospects import Ahead, Offers
from leasestream.policies.adaptive.tuning import Tuning
from leasestream.policies.adaptive.volume import Day, Pace, Volume
from leasestream.policies.base import Cancelled, Setting


class Memory(NamedTuple):
    """Where a client is noted: today's volume, and the arrays of `Kinds` and of `Pickup`."""

    day: Day
    keys: Ints
    needs: Ints
    costs: Floats
    weights: Floats
    counts: Floats
    pickup_sums: Floats
    pickup_clients: Floats


@helper
def note(run: Run, n: int, memory: Memory, pace: Pace) -> Pace:
    need, link = run.need[rows_of(run, n)], run.costs[n, EXACT]
    kinds.remember(need, link, memory.keys, memory.needs, memory.costs, memory.weights, memory.counts)
    if memory.pickup_sums.shape[2] > 1:
        pickup.note_booking(memory.pickup_sums, memory.pickup_clients, need, run.lead[n], run.days[n])
    return volume.arrive(memory.day, pace.so_far + 1, run.time_of_day[n])


_note = LeanKernel(note)


class Forecast:
    def __init__(self, setting: Setting, offers: Offers, tuning: Tuning) -> None:
        market = setting.calendar.market
        self._setting, self.offers, self.tuning = setting, offers, tuning
        self.volume, self._kinds, self._pickup = Volume(tuning), Kinds(market), Pickup(market)
        self._counts_places = market.catalog.counts_places
        shape, rows = market.fee.shape, horizon.days_forecast(market) + 1
        self.demands: Demands = np.zeros(shape, DEMAND)
        self._outlook: Floats = np.zeros((2, rows))
        self.profile: Floats = np.zeros((2, shape[0], self._pickup.distances))
        self._stay: Floats = np.ones(shape[0])
        self.coming: Floats = np.zeros((*(shape if self._counts_places else (0, 0)), 4, rows))
        self.ahead: Ahead

    @property
    def expected(self) -> float:
        return self.volume.pace.expected

    @property
    def left_today(self) -> float:
        return self.volume.pace.left

    @property
    def has_stays(self) -> bool:
        return self._pickup.distances > 1

    @property
    def is_blank(self) -> bool:
        return not self._kinds.weights.any()

    def resume(self, day: int, age: int, expected: float, left: float) -> None:
        """`age` is the number of days that it has seen before this one. The rest is as in a `Pace`."""
        self._day, self._age = day, age
        self.volume.resume(age, expected, left)
        known, stays = self._kinds, self._pickup
        of_kinds = known.keys, known.needs, known.costs, known.weights, known.counts
        self.memory = Memory(self.volume.day, *of_kinds, stays.sums, stays.clients)

    def note_client(self, run: Run, n: int) -> None:
        self.volume.pace = _note.run(run, n, self.memory, self.volume.pace)

    def note_cancellation(self, stay: Cancelled) -> None:
        for (s, _), first, last in stay.freed:
            self._pickup.note_cancellation(s, first - self._day, last + 1 - first)

    def clients(self) -> Clients:
        known = self._kinds
        return Clients(known.needs, known.costs, known.weights, known.counts, self._age)

    def clients_known(self) -> float:
        """How many it remembers, with today's."""
        return math.fsum(self._kinds.weights[LASTING].tolist()) + self.volume.so_far

    def survey(self) -> None:
        """Takes up the calendar as it stands, with the forecasts that there are."""
        span = horizon.of(self._setting.calendar, self._age, self.tuning)
        days_of_month = horizon.days_of_month(self._day, self._outlook.shape[1], 1)
        self.ahead = Ahead(self._outlook, days_of_month, self.profile, self._stay, self.coming, span)

    def look_ahead(self, assumes_a_client: bool) -> None:
        self.volume.fill_outlook(self._outlook, assumes_a_client)
        planning.fill_profile.run(self._pickup.sums, self._pickup.clients, self.profile, self._stay)
        self.survey()
        ahead, places, tuning = self.ahead, self._setting.calendar.places, self.tuning
        days = min(
            DAYS_KEPT, max(self._age + 2, YOUNG_DAYS + 1)
        )  # A young region's past ends in unknown days.
        past = Past(*self.volume.past(days, assumes_a_client), horizon.days_of_month(self._day, days, -1))
        planning.follow_a_step.run(past, self._outlook, np.zeros(1, DEMAND), tuning)
        self.demands[:] = 0
        planning.forecast_offers.run(
            self.clients(), past, self.offers, ahead, places, assumes_a_client, self.demands, tuning
        )
        if self._counts_places:
            self.coming[:] = 0
            planning.expect_places.run(self.demands, ahead, places, tuning)

    def close_day(self) -> None:
        self._close_counts()
        if self.has_stays:
            calendar = self._setting.calendar
            calendar.show(self._pickup.distances)
            self._pickup.close_day(calendar.places, self.tuning)

    def skip(self, days: int) -> None:
        """Closes the open day and passes to the one `days` later. Those between go as forecast."""
        self._close_counts()
        for age in range(self._age + 1, self._age + days):
            self.volume.assume(age)
            self._kinds.counts[age % DAYS_KEPT] = 0

    def _close_counts(self) -> None:
        self.volume.close_day()
        self._kinds.close_day(self._age, self.tuning)

    def arrays(self) -> dict[str, Floats | Ints]:
        own: dict[str, Floats | Ints] = {
            "outlook": self._outlook,
            "profile": self.profile,
            "mean_stay": self._stay,
            "demands": self.demands.view(np.float64),
            "coming": self.coming,
        }
        return {**own, **self.volume.arrays(), **self._kinds.arrays(), **self._pickup.arrays()}

    def inherit(self, old: "Forecast") -> None:
        self.volume.inherit(old.volume)
        self._kinds.inherit(old._kinds)
        self._pickup.inherit(old._pickup)
