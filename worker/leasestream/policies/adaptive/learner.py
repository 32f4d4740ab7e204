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
from typing import Self

import numpy as np

from leasestream.inventory.batch import FACILITY, LEASE, Client, Run, buys
from leasestream.inventory.inventory import NO_LEASE
from leasestream.inventory.market import Floats, Ints, OfferId
from leasestream.model.limits import MAX_GAP_DAYS
from leasestream.policies.adaptive import explanations, planning, serving
from leasestream.policies.adaptive.choosing import Sheet
from leasestream.policies.adaptive.forecast import Forecast
from leasestream.policies.adaptive.planning import LOST, LOST_AT_ONCE, NET_PRICE, SAVING_TODAY, TYPE, Value
from leasestream.policies.adaptive.prospects import offers_of
from leasestream.policies.adaptive.serving import Plan
from leasestream.policies.adaptive.tuning import TUNING, Tuning
from leasestream.policies.base import Cancelled, Policy, Setting, Why

PLANS = np.dtype(
    [
        #: The day from which the forecasts count their days.
        ("since", "f8"),
        #: 1 while the forecasts hold.
        ("has_looked_ahead", "f8"),
        #: Today's plan holds up to this count of clients, and up to this many more expected.
        ("count_limit", "f8"),
        ("expected_limit", "f8"),
        #: Those of the `Forecast`.
        ("expected", "f8"),
        ("left_today", "f8"),
    ]
)


class Learner(Policy):
    def __init__(self, setting: Setting, tuning: Tuning = TUNING) -> None:
        super().__init__(setting)
        market = self.market
        services, facilities = market.fee.shape
        self._tuning, self._offers = tuning, offers_of(market)
        self._forecast = Forecast(setting, self._offers, tuning)
        self._fees_can_be_cut = market.has_dormancy or bool((market.fee > self._offers.rate).any())
        self._valuation: Floats = np.zeros((planning.LAYERS, services, facilities))
        self._sheet = Sheet.blank(services, facilities)
        self._plans = np.zeros(1, PLANS)
        #: The client for whom a lease is being bought, and whether the next to be served has been noted.
        self._client: Client | None = None
        self._is_noted = False
        self._has_looked_ahead = False
        self._count_limit = self._expected_limit = 0.0

    def open_day(self, day: int) -> None:
        self._plans[0] = self._plans["since"][0] or day, 0, 0, 0, 0, 1
        self._valuation[[LOST, LOST_AT_ONCE]] = 0
        self.resume(day)

    def resume(self, day: int) -> None:
        super().resume(day)
        since, has_looked_ahead, self._count_limit, self._expected_limit, *rest_of_today = self._plans.item()
        self._forecast.resume(day, day - int(since), *rest_of_today)
        self._has_looked_ahead = bool(has_looked_ahead)
        if has_looked_ahead:
            self._forecast.survey()

    def serve(self, run: Run, first: int, end: int, allowance: float = math.inf) -> int:
        """It serves several clients only if none needs a lease and their fares are within `allowance`."""
        self._is_noted = self._is_noted or not run.is_new
        while (reached := self._serve_as_planned(run, first, end, allowance)) == first:
            self._look_at_today()
        self._client = client = run.client(first) if buys(run, first) else None
        if client and run.counts_places:
            for choice, s in zip(client.choice, client.need.tolist(), strict=True):
                if choice[LEASE] != NO_LEASE:
                    choice[LEASE] = self._value((s, choice.item(FACILITY))).lease_type
        return reached

    def _serve_as_planned(self, run: Run, first: int, end: int, allowance: float) -> int:
        forecast, places = self._forecast, self.setting.calendar.places
        count_limit = self._count_limit if self._has_looked_ahead else -1.0
        reached, self._is_noted, forecast.volume.pace = serving.serve.run(
            run,
            first,
            end,
            self._is_noted,
            allowance,
            places,
            forecast.memory,
            forecast.volume.pace,
            Plan(self._valuation, forecast.coming, forecast.profile, count_limit, self._expected_limit),
            self._offers,
            self._sheet,
            self._tuning,
        )
        return reached

    def renew(self, offer: OfferId) -> int:
        self._client = None
        if not self._has_looked_ahead:
            self._look_at_today()
        return self._value(offer).lease_type

    def note_refusal(self, run: Run, n: int, cost: float) -> None:
        self._forecast.note_client(run, n)

    def note_cancellation(self, stay: Cancelled) -> None:
        self._forecast.note_cancellation(stay)

    def note_purchase(self, offer: OfferId, lease_type: int) -> None:
        """After the lease was put on the calendar. It changes what the other offers are worth."""
        s, f = offer
        net_price, saving_today = self._valuation[[NET_PRICE, SAVING_TODAY], s, f].tolist()
        planning.forgive_losses.run(
            self._forecast.clients(), s, self.setting.calendar.places, self._valuation
        )
        if self.setting.calendar.running(offer) > 1:
            return
        if self.market.lengths[lease_type] > 1:
            self._has_looked_ahead = False
        elif self._forecast.expected * saving_today < net_price:  # It was not in today's plan.
            self._count_limit = 0.0

    def close_day(self) -> Ints:
        purchases = super().close_day()
        volume = self._forecast.volume
        self._client, volume.pace = None, volume.pace._replace(expected=0.0, left=0.0)
        if self._fees_can_be_cut and (owes_fee := self.setting.calendar.owes_fee()).any():
            self._look_ahead(assumes_a_client=False)
            pays = owes_fee & (self._valuation[NET_PRICE] < 0) & (self.market.fee > self._offers.rate)
            purchases[pays] = self._valuation[TYPE][pays]
        self._forecast.close_day()
        return purchases

    def dormancy_for(self, offer: OfferId) -> int:
        return self._value(offer).dormancy_type

    def _look_ahead(self, *, assumes_a_client: bool) -> None:
        forecast = self._forecast
        forecast.look_ahead(assumes_a_client)
        places = self.setting.calendar.places
        planning.value_offers.run(
            forecast.demands, self._offers, forecast.ahead, places, self._valuation, self._tuning
        )
        self._has_looked_ahead = True

    def _look_at_today(self) -> None:
        if not self._has_looked_ahead:
            self._look_ahead(assumes_a_client=True)
        forecast, count = self._forecast, self._forecast.volume.so_far
        self._count_limit = count + min(forecast.clients_known() / 8, 2 * count + 16.0)
        self._expected_limit = 1.5 * forecast.expected + 0.25
        if not forecast.has_stays:
            expected, places = max(forecast.expected, 0.01), self.setting.calendar.places
            planning.look_at_today.run(
                forecast.clients(), expected, forecast.volume.unusual(), places, self._valuation, self._tuning
            )

    def _value(self, offer: OfferId) -> Value:
        forecast, places = self._forecast, self.setting.calendar.places
        return planning.value_lease.run(
            *offer, forecast.demands, self._offers, forecast.ahead, places, forecast.left_today, self._tuning
        )

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        offer, calendar = (service, facility), self.setting.calendar
        today = explanations.at_stake_today(calendar, offer, self._client, self._forecast, self._valuation)
        return explanations.why(calendar, offer, lease_type, today, self._forecast)

    def arrays(self) -> dict[str, Floats | Ints]:
        forecast = self._forecast
        limits = self._count_limit, self._expected_limit, forecast.expected, forecast.left_today
        self._plans[0] = self._plans["since"][0], self._has_looked_ahead, *limits
        return {"plans": self._plans.view(np.float64), "valuation": self._valuation, **forecast.arrays()}

    def inherit(self, old: Self) -> None:
        self._plans[0] = old._plans["since"][0], 0, 0, 0, old._forecast.expected, old._forecast.left_today
        self._forecast.inherit(old._forecast)

    def learn_from(self, old: Policy, day: int) -> None:
        """The days between the two are unknown, not empty, so each is taken to have gone as forecast."""
        if not isinstance(old, Learner) or old._forecast.is_blank or day - old.day > MAX_GAP_DAYS:
            return
        self.inherit(old)
        # If the past reaches beyond `day`, it is moved back by whole weeks, which keeps the weekdays.
        weeks_back = max(0, -((day - old.day) // 7))
        self._plans["since"] -= 7 * weeks_back
        self.resume(old.day - 7 * weeks_back)
        if self.day < day:
            self._forecast.skip(day - self.day)
