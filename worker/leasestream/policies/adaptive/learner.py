"""Leases by forecast. On its own it has no guarantee; see `guard`.

1. Looking ahead: `forecast` says how often each offer will be wanted, and by how many.
2. `permits` gives each offer the best lease type and its net price: its price less what it saves after today.
   An idle day counts at the fee, or at the rate of the best dormancy (`dormancy`).
3. Looking at today: `siting`, at those net prices, says what each offer would save today's later clients.
4. A client goes the cheapest way (`choosing`), with each lease at its net price less what it will still save
   today, and each place at what it is expected to add to the leases. So a lease is bought at the last moment,
   and clients are packed into the leases that are needed anyway.

Steps 1 and 2 are redone each day and after a purchase, and step 3 also when today turns out busier.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import Batch, Picks
from leasestream.inventory.calendar import Stay
from leasestream.inventory.inventory import Order
from leasestream.inventory.market import NO_LEASE, Floats, OfferId, chosen_leases
from leasestream.model.limits import MAX_GAP_DAYS
from leasestream.policies.adaptive import choosing, explanations, planning
from leasestream.policies.adaptive.choosing import Limits, PlacePrices, Plan, Progress, Scratch
from leasestream.policies.adaptive.forecast import Forecaster
from leasestream.policies.adaptive.planning import Valuation, Value
from leasestream.policies.adaptive.tuning import TUNING, Tuning
from leasestream.policies.adaptive.weekdays import WEEK
from leasestream.policies.base import (
    Arrays,
    Bought,
    Cancelled,
    Choice,
    Explanation,
    Outcome,
    Policy,
    Purchase,
    Refused,
    Setting,
    State,
    purchases_of,
)


class Standing(NamedTuple):
    """Where the learner stands within a day. It is stored as the array `plans`."""

    #: The day from which the forecasts count their days, or 0 before the first.
    since: int = 0
    has_looked_ahead: bool = False
    #: Today's plan holds up to this count of clients, and up to this many more expected.
    count_limit: float = 0.0
    expected_limit: float = 0.0
    #: The clients still expected today, and the share of the day that is left.
    expected: float = 0.0
    left_today: float = 1.0


class Learner(Policy):
    def __init__(self, setting: Setting, tuning: Tuning = TUNING) -> None:
        super().__init__(setting)
        market, self._tuning = self.market, tuning.today
        forecast = self._forecast = Forecaster(self.inventory, tuning)
        offers, counted = forecast.offers, (forecast.has_stays, forecast.counts_places)
        self._fees_can_be_cut = market.has_dormancy or bool((market.fee > offers.rate).any())
        self._stored_valuation: Floats = np.zeros((len(Valuation._fields), *market.fee.shape))
        valuation = Valuation(*self._stored_valuation)
        self._valuation = valuation._replace(lease_type=valuation.lease_type.view(np.int64))
        rates = offers.rate, offers.idle_rate
        places = PlacePrices(*rates, forecast.pickup.profile.kept, forecast.coming, *counted, tuning.pickup)
        self._plan = Plan(self._valuation, places, Scratch.blank(*market.fee.shape), tuning.today)
        self._since, self._has_looked_ahead, self._count_limit, self._expected_limit = 0, False, 0.0, 0.0
        #: The latest batch, and its next client to be counted. One can be counted and then left for a later
        #: call.
        self._learned: tuple[Batch | None, int] = None, 0

    def open_day(self) -> None:
        self._valuation.lost[:] = self._valuation.lost_at_once[:] = 0
        self._resume(self.inventory.day, Standing(self._since or self.inventory.day))

    def _resume(self, day: int, standing: Standing) -> None:
        self._since, self._has_looked_ahead, self._count_limit, self._expected_limit, expected, left = (
            standing
        )
        self._forecast.resume(day, day - standing.since, expected, left)
        if standing.has_looked_ahead:
            self._forecast.survey()

    def choose(self, batch: Batch, first: int, end: int, allowance: float = math.inf) -> Choice:
        """Serves several clients only if none needs a lease and their charges are within `allowance`."""
        picks = Picks.blank(batch)
        while (reached := self._serve_as_planned(batch, first, end, allowance, picks)) == first:
            self._plan_today()
        if not (leases := picks.leases(batch, first)):
            return Choice(reached, picks)
        if batch.takes_places:
            leases = [(offer, self._value(offer).lease_type) for offer, _ in leases]
        return Choice(
            reached, picks, purchases_of(self.inventory, leases, lambda it: self._explain(it, (batch, first)))
        )

    def _serve_as_planned(self, batch: Batch, first: int, end: int, allowance: float, picks: Picks) -> int:
        forecast, (latest, next_to_learn) = self._forecast, self._learned
        if batch is not latest:
            next_to_learn = first if batch.is_new else end
        start = Progress(first, next_to_learn, forecast.volume.pace)
        limits = Limits(
            end, self._count_limit if self._has_looked_ahead else -math.inf, self._expected_limit, allowance
        )
        model = forecast.memory, self._plan
        reached, next_to_learn, forecast.volume.pace = choosing.serve.run(
            batch, start, limits, self.inventory.calendar, model, picks
        )
        self._learned = batch, next_to_learn
        return reached

    def cover(self, offer: OfferId) -> Purchase:
        if not self._has_looked_ahead:
            self._plan_today()
        [purchase] = purchases_of(self.inventory, [(offer, self._value(offer).lease_type)], self._explain)
        return purchase

    def close_day(self) -> list[Purchase]:
        forecast, valuation, purchases = self._forecast, self._valuation, []
        forecast.volume.pace = forecast.volume.pace._replace(expected=0.0, left=0.0)
        if self._fees_can_be_cut and (owes_fee := self.inventory.owes_fee()).any():
            self._look_ahead(assumes_a_client=False)
            pays = owes_fee & (valuation.net_price < 0) & (self.market.fee > forecast.offers.rate)
            leases = chosen_leases(np.where(pays, valuation.lease_type, NO_LEASE))
            purchases = purchases_of(self.inventory, leases, self._explain)
        forecast.close_day()
        return purchases

    def choose_dormancy(self, offer: OfferId) -> int:
        return self._value(offer).dormancy_type

    def observe(self, outcome: Outcome) -> None:
        if isinstance(outcome, Bought):
            self._revalue_after(outcome.order)
        elif isinstance(outcome, Refused):
            self._forecast.learn_client(outcome.batch, outcome.n)
        elif isinstance(outcome, Cancelled):
            for (s, _), first, last, size in outcome.freed:
                self._forecast.pickup.add_cancellation(
                    Stay(s, first - self.inventory.day, last + 1 - first, size)
                )

    def _revalue_after(self, order: Order) -> None:
        """A new lease changes what the other offers are worth."""
        offer, forecast, valuation = order.offer, self._forecast, self._valuation
        planning.forgive_losses.run(
            forecast.clusters.table, offer[0], self.inventory.calendar, valuation.lost
        )
        if self.inventory.running[offer] > 1:
            return
        if self.market.lengths[order.lease_type] > 1:
            self._has_looked_ahead = False
        elif forecast.volume.pace.expected * valuation.saving_today.item(offer) < valuation.net_price.item(
            offer
        ):
            self._count_limit = 0.0  # It was not in today's plan.

    def _look_ahead(self, *, assumes_a_client: bool) -> None:
        self._forecast.look_ahead(assumes_a_client)
        planning.value_offers.run(
            self._forecast.ahead, self.inventory.calendar, self._valuation, self._tuning
        )
        self._has_looked_ahead = True

    def _plan_today(self) -> None:
        if not self._has_looked_ahead:
            self._look_ahead(assumes_a_client=True)
        forecast, tuning, (count, expected, _) = self._forecast, self._tuning, self._forecast.volume.pace
        soon = tuning.replan_growth * count + tuning.replan_clients
        self._count_limit = count + min(forecast.clients_known() * tuning.replan_share, soon)
        self._expected_limit = tuning.replan_surprise * expected + tuning.replan_slack
        if not forecast.has_stays:
            today = forecast.age, max(expected, tuning.least_expected), forecast.volume.unusual()
            planning.plan_today.run(forecast.clusters.table, *today, self.inventory.calendar, self._valuation)

    def _value(self, offer: OfferId) -> Value:
        forecast = self._forecast
        return planning.value_lease.run(
            forecast.ahead, self.inventory.calendar, *offer, forecast.volume.pace.left
        )

    def _explain(self, order: Order, client: tuple[Batch, int] | None = None) -> Explanation:
        today = explanations.at_stake_today(self.inventory, order.offer, client, self._forecast, self._plan)
        return explanations.explain(self.inventory, order, today, self._forecast.ahead)

    def _standing(self) -> Standing:
        _, expected, left = self._forecast.volume.pace
        return Standing(
            self._since, self._has_looked_ahead, self._count_limit, self._expected_limit, expected, left
        )

    def state(self) -> State:
        own: Arrays = {"plans": np.array(self._standing(), float), "valuation": self._stored_valuation}
        return State(own | self._forecast.arrays())

    def restore(self, arrays: Arrays) -> None:
        self._stored_valuation[:] = arrays["valuation"]
        self._forecast.restore(arrays)
        since, has_looked_ahead, *rest = arrays["plans"].tolist()
        self._resume(self.inventory.day, Standing(int(since), bool(has_looked_ahead), *rest))

    def inherit(self, old: Self) -> None:
        self._take_over(old, self.inventory.day, old._since)

    def _take_over(self, old: Self, day: int, since: int) -> None:
        self._forecast.inherit(old._forecast)
        _, expected, left = old._forecast.volume.pace
        self._resume(day, Standing(since, expected=expected, left_today=left))

    def learn_from(self, old: Policy) -> None:
        """The days between the two are unknown, not empty, so each is taken to have gone as forecast."""
        day, old_day = self.inventory.day, old.inventory.day
        if not isinstance(old, type(self)) or old._forecast.clusters.is_blank or day - old_day > MAX_GAP_DAYS:
            return
        # If the past reaches beyond today, it is moved back by whole weeks, which keeps the weekdays.
        back = WEEK * max(0, -((day - old_day) // WEEK))
        self._take_over(old, old_day - back, old._since - back)
        if old_day - back < day:
            self._forecast.skip(day - (old_day - back))
