"""Leases by forecast. On its own it has no guarantee; see `guard`.

1. Looking ahead: `siting` says which offers are worth having, and so which clients would gain from each.
   Their past days give each offer a forecast of its own (`demand`). With stays, `pickup` turns that into
   places.
2. `permits` gives each offer the best lease type and its net price: its price less what it saves after today.
3. Looking at today: `siting` again, at those net prices, says what each offer would save today's later
   clients.
4. A client goes the cheapest way (`choosing`), with each lease at its net price less what it will still save
   today, and each place at what it is expected to add to the leases. So a lease is bought at the last moment,
   and clients are packed into the leases that are needed anyway.

Steps 1 and 2 are redone each day and after a purchase, and step 3 also when today turns out busier.
"""

import math
from typing import Self

import numpy as np

from leasestream.model.limits import MAX_GAP_DAYS, MAX_SERVICES_PER_ARRIVAL
from leasestream.policies.adaptive import choosing, explanations, planning
from leasestream.policies.adaptive.demand import DEMAND, Demands, Past
from leasestream.policies.adaptive.kinds import DAYS_KEPT, LASTING, Kinds
from leasestream.policies.adaptive.pickup import Pickup
from leasestream.policies.adaptive.planning import LOST, LOST_AT_ONCE, NET_PRICE, SAVING_TODAY, TYPE, Clients
from leasestream.policies.adaptive.prospects import Ahead, Offers
from leasestream.policies.adaptive.tuning import TUNING, Tuning
from leasestream.policies.adaptive.volume import Volume
from leasestream.policies.base import Cancelled, Client, Policy, Setting, Why
from leasestream.policies.calendar import LEASED, NO_LEASE, ROOM, TAKEN
from leasestream.policies.market import Floats, Ints, Market, OfferId
from leasestream.policies.reach import EXACT

#: The forecast reaches this many days ahead, and a plan around held leases or the contract's end this many.
_DAYS_FORECAST, _DAYS_PLANNED = 96, 1100
#: A large catalog looks less far ahead, so that its calendar has no more cells than this.
_MOST_CELLS = 2**22
#: The discount for one day when the contract is known to go on.
_ALL_BUT_CERTAIN = 1 - 1e-5

PLANS = np.dtype(
    [
        #: The day from which the forecasts count their days.
        ("since", "f8"),
        #: 1 while the forecasts hold.
        ("has_looked_ahead", "f8"),
        #: Today's plan holds up to this count of clients, and up to this many more expected.
        ("count_limit", "f8"),
        ("expected_limit", "f8"),
        #: As of the latest client: how many more are expected today, and their share of a day's clients.
        ("expected", "f8"),
        ("left_today", "f8"),
    ]
)


def _offers(market: Market) -> Offers:
    spot, rate = (prices.min(axis=2) for prices in (market.price, market.price / market.lengths))
    return Offers(market.price, market.lengths, market.fee, market.capacity, spot, rate)


def _days_of_month(first: int, count: int, step: int) -> Ints:
    days = np.datetime64("0001-01-01") + (first - 1 + step * np.arange(count))
    return np.asarray((days - days.astype("datetime64[M]")).astype(np.int64) + 1)


class Learner(Policy):
    def __init__(self, setting: Setting, tuning: Tuning = TUNING) -> None:
        super().__init__(setting)
        market = self.market
        shape, self._tuning = market.fee.shape, tuning
        self._offers = _offers(market)
        self._counts_places = market.catalog.counts_places
        self._fees_can_pay = bool((market.fee > self._offers.rate).any())
        self._days_affordable = max(8, _MOST_CELLS // max(1, market.fee.size))
        self._volume, self._kinds, self._pickup = Volume(tuning), Kinds(market), Pickup(market)

        days = min(_DAYS_FORECAST, 2 * int(market.lengths[-1]), self._days_affordable)
        days = max(days, min(_DAYS_FORECAST, self._days_affordable) // 2) if market.catalog.stays else days
        self._outlook: Floats = np.zeros((2, days + 1))
        self._profile: Floats = np.zeros((2, shape[0], self._pickup.distances))
        self._stay: Floats = np.ones(shape[0])
        self._demands: Demands = np.zeros(shape, DEMAND)
        self._valuation: Floats = np.zeros((planning.LAYERS, *shape))
        self._plans = np.zeros(1, PLANS)
        self._coming: Floats = np.zeros((*(shape if self._counts_places else (0, 0)), 4, days + 1))
        self._prices: Floats = np.zeros((2, min(shape[0], MAX_SERVICES_PER_ARRIVAL), shape[1]))
        self._client: Client | None = None
        self._has_looked_ahead = False
        self._ahead: Ahead
        self._count_limit = self._expected_limit = self._expected = self._left_today = 0.0

    @property
    def _age(self) -> int:
        return self.day - int(self._plans["since"][0])

    def open_day(self, day: int) -> None:
        self._plans[0] = self._plans["since"][0] or day, 0, 0, 0, 0, 1
        self._valuation[[LOST, LOST_AT_ONCE]] = 0
        self.resume(day)

    def resume(self, day: int) -> None:
        super().resume(day)
        self._volume.resume(self._age)
        _, has_looked_ahead, self._count_limit, self._expected_limit, self._expected, self._left_today = (
            self._plans.item()
        )
        self._has_looked_ahead = bool(has_looked_ahead)
        if has_looked_ahead:
            self._ahead = self._survey()

    def serve(self, client: Client) -> None:
        self._client = client
        if client.is_new:
            self._learn(client)
        if (
            self._volume.so_far > self._count_limit
            or self._expected > self._expected_limit
            or not self._has_looked_ahead
        ):
            self._look_at_today()
        need, places = client.need, self.setting.calendar.places
        if self._counts_places:
            choosing.price_places.run(
                need,
                client.costs,
                client.lead,
                client.days,
                places,
                self._coming,
                self._profile,
                self._offers,
                self._left_today,
                self._prices,
                self._tuning,
            )
        choosing.choose.run(
            need,
            client.costs,
            client.lead,
            places,
            self._valuation,
            self._expected,
            self._left_today,
            self._prices,
            self._counts_places,
            self.choice,
        )
        if self._counts_places:
            for i, s in enumerate(need.tolist()):
                if self.choice.item(i, 1) != NO_LEASE:
                    self.choice[i, 1] = self._best_type((s, self.choice.item(i, 0)))

    def renew(self, offer: OfferId) -> int:
        self._client = None
        return self._best_type(offer)

    def note_refusal(self, client: Client, cost: float) -> None:
        self._learn(client)

    def note_cancellation(self, stay: Cancelled) -> None:
        for (s, _), first, last in stay.freed:
            self._pickup.note_cancellation(s, first - self.day, last + 1 - first)

    def note_purchase(self, offer: OfferId, kind: int) -> None:
        """After the lease was put on the calendar. It changes what the other offers are worth."""
        s, f = offer
        net_price, saving_today = self._valuation[[NET_PRICE, SAVING_TODAY], s, f].tolist()
        planning.forgive_losses.run(self._clients(), s, self.setting.calendar.places, self._valuation)
        if self.setting.calendar.running(offer) > 1:
            return
        if self.market.lengths[kind] > 1:
            self._has_looked_ahead = False
        elif self._expected * saving_today < net_price:  # It was not in today's plan.
            self._count_limit = 0

    def close_day(self) -> Ints:
        purchases, calendar = super().close_day(), self.setting.calendar
        self._client, self._expected, self._left_today = None, 0.0, 0.0
        if self._fees_can_pay:
            self._look_ahead(assumes_a_client=False)
            pays = (self._valuation[NET_PRICE] < 0) & calendar.owes_fee()
            purchases[pays] = self._valuation[TYPE][pays]
        self._close_forecasts()
        if self.market.catalog.stays:
            calendar.show(self._pickup.distances)
            self._pickup.close_day(calendar.places, self._tuning)
        return purchases

    def _close_forecasts(self) -> None:
        self._volume.close_day()
        self._kinds.close_day(self._age, self._tuning)

    def _learn(self, client: Client) -> None:
        kinds = self._kinds
        self._expected, self._left_today = self._volume.arrive(client.time_of_day)
        choosing.remember.run(
            client.need, client.costs, kinds.keys, kinds.needs, kinds.costs, kinds.weights, kinds.counts
        )
        if self._pickup.distances > 1:
            self._pickup.note_booking(client.need.tolist(), client.lead, client.days)

    def _clients(self) -> Clients:
        kinds = self._kinds
        return Clients(kinds.needs, kinds.costs, kinds.weights, kinds.counts, self._age)

    def _look_ahead(self, *, assumes_a_client: bool = True) -> None:
        self._volume.fill_outlook(self._outlook, self._expected, assumes_a_client)
        planning.fill_profile.run(self._pickup.sums, self._pickup.clients, self._profile, self._stay)
        ahead, places = self._survey(), self.setting.calendar.places
        past = Past(*self._volume.past(DAYS_KEPT, assumes_a_client), _days_of_month(self.day, DAYS_KEPT, -1))
        planning.follow_a_step.run(past, self._outlook, np.zeros(1, DEMAND), self._tuning)
        self._demands[:] = 0
        planning.forecast_offers.run(
            self._clients(), past, self._offers, ahead, places, assumes_a_client, self._demands, self._tuning
        )
        if self._counts_places:
            self._coming[:] = 0
            planning.expect_places.run(self._demands, ahead, places, self._tuning)
        planning.value_offers.run(
            self._demands, self._offers, ahead, places, self._survival, self._valuation, self._tuning
        )
        self._ahead, self._has_looked_ahead = ahead, True

    def _survey(self) -> Ahead:
        """Works out how far to plan: through the forecast, the held leases, and the contract if it ends."""
        calendar, ends, forecast_days = (
            self.setting.calendar,
            self.market.catalog.ends,
            self._outlook.shape[1] - 1,
        )
        held = (span.last for spans in calendar.leases.values() for span in spans if span.first > self.day)
        days = max(
            forecast_days, min(_DAYS_PLANNED, self._days_affordable, max(held, default=0) + 1 - self.day)
        )
        calendar.show(shown := days + 1)
        tuning, age = self._tuning, self._age
        survival = 1 - tuning.hazard / (age + 2) - tuning.early_hazard / ((age + 1) * (age + 1))
        # With no end given, the contract may end with the demand. With one, the fees are certain until then.
        self._survival, demand_survival = (survival, 1.0) if ends is None else (_ALL_BUT_CERTAIN, survival)
        left = math.inf if ends is None else max(1, ends.toordinal() + 1 - self.day)
        days = int(min(left, _DAYS_PLANNED)) if ends else days
        days_of_month = _days_of_month(self.day, forecast_days + 1, 1)
        return Ahead(
            self._outlook,
            days_of_month,
            self._profile,
            self._stay,
            self._coming,
            days,
            shown,
            left <= days,
            demand_survival,
        )

    def _look_at_today(self) -> None:
        if not self._has_looked_ahead:
            self._look_ahead()
        count = self._volume.so_far
        known = math.fsum(self._kinds.weights[LASTING].tolist()) + count
        self._count_limit = count + min(known / 8, 2 * count + 16)
        self._expected_limit = 1.5 * self._expected + 0.25
        if self._pickup.distances == 1:
            expected, places = max(self._expected, 0.01), self.setting.calendar.places
            planning.look_at_today.run(
                self._clients(), expected, self._volume.unusual(), places, self._valuation, self._tuning
            )

    def _best_type(self, offer: OfferId) -> int:
        if not self._has_looked_ahead:
            self._look_at_today()
        places = self.setting.calendar.places
        return planning.value_lease.run(
            *offer,
            self._demands,
            self._offers,
            self._ahead,
            places,
            self._left_today,
            self._survival,
            self._tuning,
        )[0]

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        places, days = self.setting.calendar.places, self.market.lengths.item(lease_type)
        today, loss_today = self._at_stake_today(service, facility)
        later, costs = explanations.alternatives.run(
            service,
            facility,
            days,
            loss_today,
            self._demands,
            self._offers,
            self._ahead,
            places,
            self._tuning,
        )
        return explanations.why(self.market, (service, facility), lease_type, today + later, costs)

    def _at_stake_today(self, s: int, f: int) -> tuple[float, float]:
        """The clients whom a further lease would serve today, and what they would lose without it."""
        places, client, capacity = self.setting.calendar.places, self._client, self.market.capacity.item(s, f)
        if client is None:
            booked = places.item(0, TAKEN, s, f) - places.item(0, LEASED, s, f)
            return min(booked, capacity), math.inf if booked else 0.0
        link = client.costs[EXACT]
        leased, taken, room = (places[: client.days, layer, s] for layer in (LEASED, TAKEN, ROOM))
        free = link[(taken < room).all(axis=0) & (taken[0] < leased[0])].min(initial=math.inf).item()
        gain = max(0.0, free - link.item(f))
        later = choosing.still_to_lose(
            self._valuation, s, f, gain if free < math.inf else 0.0, self._left_today
        )
        later = max(later, self._expected * self._valuation.item(SAVING_TODAY, s, f))
        each = self._demands[s, f]["saving"] or (
            gain if 0 < gain < math.inf else self._offers.spot.item(s, f)
        )
        return min(1 + (later / each if each else 0.0), capacity), gain + later

    def arrays(self) -> dict[str, Floats | Ints]:
        limits = self._count_limit, self._expected_limit, self._expected, self._left_today
        self._plans[0] = self._plans["since"][0], self._has_looked_ahead, *limits
        own: dict[str, Floats | Ints] = {
            "plans": self._plans.view(np.float64),
            "outlook": self._outlook,
            "profile": self._profile,
            "mean_stay": self._stay,
            "demands": self._demands.view(np.float64),
            "coming": self._coming,
            "valuation": self._valuation,
        }
        return {**own, **self._volume.arrays(), **self._kinds.arrays(), **self._pickup.arrays()}

    def inherit(self, old: Self) -> None:
        self._plans[0] = old._plans["since"][0], 0, 0, 0, old._expected, old._left_today
        self._volume.inherit(old._volume)
        self._kinds.inherit(old._kinds)
        self._pickup.inherit(old._pickup)

    def learn_from(self, old: Policy, day: int) -> None:
        """The days between the two are unknown, not empty, so each is taken to have gone as forecast."""
        if not isinstance(old, Learner) or not old._kinds.weights.any() or day - old.day > MAX_GAP_DAYS:
            return
        self.inherit(old)
        # If the past reaches beyond `day`, it is moved back by whole weeks, which keeps the weekdays.
        weeks_back = max(0, -((day - old.day) // 7))
        self._plans["since"] -= 7 * weeks_back
        self.resume(old.day - 7 * weeks_back)
        if self.day < day:
            self._close_forecasts()
            for age in range(self._age + 1, self._age + day - self.day):
                self._volume.assume(age)
                self._kinds.counts[age % DAYS_KEPT] = 0
