"""All that the learner knows of demand, and what it expects from that for each offer.

`volume` forecasts the region's clients, `clusters` says who they are, and `pickup` how they book. `siting`
says which offers are worth having, and so which clusters would gain from each. Their past days give each
offer a forecast of its own (`demand`).
"""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.batch import Batch, rows_of, stay_of
from leasestream.inventory.inventory import Inventory
from leasestream.inventory.market import Floats
from leasestream.kernels import LeanKernel, helper
from leasestream.policies.adaptive import horizon, planning, prospects
from leasestream.policies.adaptive.clusters import DAYS_KEPT, YOUNG_DAYS, ClientClusters, Clusters, add_client
from leasestream.policies.adaptive.demand import DEMAND, Demands, Outlook, Past
from leasestream.policies.adaptive.pickup import Pickup, PickupSums, add_booking
from leasestream.policies.adaptive.prospects import Ahead, Coming, Offers
from leasestream.policies.adaptive.tuning import Tuning
from leasestream.policies.adaptive.volume import Day, Pace, Volume, arrive
from leasestream.policies.base import Arrays, copy_arrays


class Memory(NamedTuple):
    """Where each new client is counted."""

    day: Day
    clusters: Clusters
    pickup: PickupSums
    has_stays: bool


@helper
def learn_client(memory: Memory, batch: Batch, n: int, pace: Pace) -> Pace:
    """Counts client `n`, and returns today's pace after it."""
    add_client(memory.clusters, batch.services[batch.starts[n] : batch.starts[n + 1]], batch.costs[n])
    if memory.has_stays:
        for row in rows_of(batch, n):
            add_booking(memory.pickup, stay_of(batch, n, row))
    return arrive(memory.day, pace.so_far + 1, batch.time_of_day[n])


_learn_client = LeanKernel(learn_client)


class Forecaster:
    def __init__(self, inventory: Inventory, tuning: Tuning) -> None:
        market = inventory.market
        self._inventory, self._tuning, self.offers = inventory, tuning, Offers.of(market)
        self.volume, self.pickup = Volume(tuning), Pickup(market, tuning.pickup)
        self.clusters = ClientClusters(market, tuning.clusters)
        self.has_stays, self.counts_places = market.catalog.stays, market.catalog.counts_places
        shape, days = market.fee.shape, horizon.days_forecast(market) + 1
        self._demands: Demands = np.zeros(shape, DEMAND)
        self._outlook: Floats = np.zeros((2, days))
        self._coming: Floats = np.zeros(
            (len(Coming._fields), *(shape if self.counts_places else (0, 0)), days)
        )
        self.coming = Coming(*self._coming)
        #: As of the last `survey`.
        self.ahead: Ahead

    def resume(self, day: int, age: int, expected: float, left: float) -> None:
        """Takes up a day, before which it has seen `age` others. The rest is as in a `Pace`."""
        self._day, self.age = day, age
        self.volume.resume(age, expected, left)
        self.memory = Memory(self.volume.day, self.clusters.table, self.pickup.sums, self.has_stays)

    def learn_client(self, batch: Batch, n: int) -> None:
        self.volume.pace = _learn_client.run(self.memory, batch, n, self.volume.pace)

    def clients_known(self) -> float:
        """How many clients it remembers, with today's."""
        return math.fsum(self.clusters.table.lasting.tolist()) + self.volume.pace.so_far

    def survey(self) -> None:
        """Sets `ahead` from the inventory as it stands, and the forecasts that there are."""
        (busy, size), tuning = self._outlook, self._tuning
        outlook = Outlook(busy, size, horizon.days_of_month(self._day, len(busy), 1))
        expected = self._demands, outlook, self.pickup.profile, self.coming
        span = horizon.of(self._inventory, self.age, tuning.leases)
        tunings = (tuning.leases, tuning.demand, tuning.pickup)
        self.ahead = Ahead(self.offers, *expected, span, self.has_stays, self.counts_places, *tunings)

    def look_ahead(self, assumes_a_client: bool) -> None:
        """Forecasts anew. With `assumes_a_client`, it does so as if each offer were wanted today."""
        self.survey()
        ahead, calendar = self.ahead, self._inventory.calendar
        self.volume.fill_outlook(ahead.outlook, assumes_a_client)
        self.pickup.update_profile()
        days = min(
            DAYS_KEPT, max(self.age + 2, YOUNG_DAYS + 1)
        )  # A young region's past ends in unknown days.
        days_of_month = horizon.days_of_month(self._day, days, -1)
        past = Past(*self.volume.past(days, assumes_a_client), days_of_month, self.age, assumes_a_client)
        planning.follow_a_step.run(past, ahead.outlook, np.zeros(1, DEMAND), self._tuning.demand)
        self._demands[:] = 0
        planning.forecast_offers.run(ahead, calendar, self.clusters.table, past)
        if self.counts_places:
            self._coming[:] = 0
            prospects.expect_places.run(ahead, calendar)

    def close_day(self) -> None:
        self.volume.close_day()
        self.clusters.close_day(self.age)
        if self.has_stays:
            self._inventory.show(self.pickup.distances)
            self.pickup.close_day(self._inventory.calendar.taken)

    def skip(self, days: int) -> None:
        """Closes the open day and passes to the one `days` later. Those between go as forecast."""
        self.volume.close_day()
        self.clusters.close_day(self.age)
        for age in range(self.age + 1, self.age + days):
            self.volume.assume(age)
            self.clusters.table.counts[age % DAYS_KEPT] = 0

    def arrays(self) -> Arrays:
        own: Arrays = {
            "outlook": self._outlook,
            "demands": self._demands.view(np.float64),
            "coming": self._coming,
        }
        return own | self.volume.arrays() | self.clusters.arrays() | self.pickup.arrays()

    def restore(self, arrays: Arrays) -> None:
        copy_arrays(arrays, self.arrays())
        self.volume.restore(arrays)
        self.clusters.restore(arrays)

    def inherit(self, old: "Forecaster") -> None:
        self.volume.restore(old.volume.arrays())
        self.clusters.inherit(old.clusters)
        self.pickup.inherit(old.pickup)
