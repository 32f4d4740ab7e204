"""Leases by forecast. On its own it has no guarantee; see `guard`.

1. Looking ahead: `siting` says what each offer would save a client of the coming weeks, and `terms` turns
   that into the best lease type and its net price, which is its price less what it saves after today.
2. Looking at today: `siting` again, at those net prices, says what each offer would save a client of the
   rest of today.
3. An arrival is served the cheapest way, with each lease priced at its net price less today's expected
   savings. So a lease is bought at the last moment, when a client first gains from it.

Steps 1 and 2 are redone each day, after a purchase, and when today turns out busier than expected.
"""

import math
from typing import Self

import numpy as np

from leasestream.model.limits import MAX_GAP_DAYS
from leasestream.policies.adaptive import mix
from leasestream.policies.adaptive.valuation import NET_PRICE, SAVING_TODAY, TYPE, look_ahead, look_at_today
from leasestream.policies.adaptive.volume import Volume
from leasestream.policies.base import Client, Policy, Setting, Why
from leasestream.policies.calendar import LEASED, NO_LEASE, has_room, needs_lease
from leasestream.policies.kernels import Kernel, helper
from leasestream.policies.market import Counts, Floats, Ints
from leasestream.policies.reach import EXACT

_MOST_DAYS_AHEAD = 96
#: The chance that demand ends tomorrow is this over the region's age, so a young region buys shorter leases.
_HAZARD = 0.15


class Learner(Policy):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        market = self.market
        self._volume = Volume()
        self._mix = mix.Mix(market)
        self._valuation: Floats = np.zeros((3, *market.fee.shape))
        #: Whether step 1 holds, and the count and the expectation of clients up to which step 2 holds.
        self._holds: Floats = np.zeros(3)
        self._fees_can_pay = bool((market.fee > (market.price / market.lengths).min(axis=2)).any())
        self._expected = 0.0
        #: The day from which the forecasts count their days.
        self._since: Ints = np.zeros(1, np.int64)

    def open_day(self, day: int) -> None:
        self._holds[:] = 0
        self._since[0] = self._since[0] or day
        self.resume(day)

    def resume(self, day: int) -> None:
        super().resume(day)
        self._volume.resume(day - self._since.item())

    def _last_days(self) -> Ints:
        calendar, last_days = self.setting.calendar, np.zeros(self.market.fee.shape, np.int64)
        for offer in calendar.leases:
            last_days[offer] = calendar.last_day(offer)
        return last_days

    def renew(self, offer: tuple[int, int]) -> int:
        return self.market.cheapest_type(offer)

    def serve(self, client: Client) -> None:
        expected = self._expected = self._volume.arrive(client.time_of_day)
        holds, kinds = self._holds, self._mix
        if self._volume.so_far > holds.item(1) or expected > holds.item(2):
            self._look_at_today()
        _serve.run(
            client.need,
            client.costs,
            client.lead,
            client.days,
            self._valuation,
            expected,
            self.setting.calendar.places,
            self.market.price,
            self.choice,
            kinds.keys,
            kinds.needs,
            kinds.costs,
            kinds.weights,
        )

    def note_purchases(self, need: Ints) -> None:
        """The leases in `choice` were bought, which changes what the others are worth."""
        for s, (f, kind) in zip(need.tolist(), self.choice[: len(need)].tolist(), strict=True):
            if kind != NO_LEASE:
                net_price, _, saving_today = self._valuation[:, s, f].tolist()
                if self.market.lengths[kind] > 1:
                    self._holds[:] = 0
                elif self._expected * saving_today < net_price:  # It was not in today's plan.
                    self._holds[1:] = 0

    def _look_ahead(self) -> None:
        if self._holds[0]:
            return
        self._holds[0] = 1
        market, kinds, volume = self.market, self._mix, self._volume
        survival = 1 - _HAZARD / (self.day - self._since.item() + 2)
        look_ahead.run(
            kinds.needs,
            kinds.costs,
            kinds.weights,
            *volume.outlook(min(_MOST_DAYS_AHEAD, 2 * int(market.lengths[-1])), self._expected),
            survival,
            market.price,
            market.lengths,
            market.fee,
            self._last_days(),
            self.day,
            self._valuation,
        )

    def _look_at_today(self) -> None:
        self._look_ahead()
        kinds, count = self._mix, self._volume.so_far
        known = math.fsum(kinds.weights[mix.LASTING].tolist()) + count
        self._holds[1:] = count + min(known / 8, 2 * count + 16), 1.5 * self._expected + 0.25
        expected = max(self._expected, 0.01)
        look_at_today.run(
            kinds.needs,
            kinds.costs,
            kinds.weights,
            expected,
            self._volume.unusual(),
            self._last_days(),
            self.day,
            self._valuation,
        )

    def close_day(self) -> Ints:
        purchases = super().close_day()
        self._expected = 0.0
        if self._fees_can_pay:
            self._look_ahead()
            pays = (
                (self._valuation[NET_PRICE] < 0)
                & (self.setting.calendar.places[0, LEASED] == 0)
                & (self.market.fee > 0)
            )
            purchases[pays] = self._valuation[TYPE][pays]
        self._volume.close_day()
        self._mix.close_day()
        return purchases

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        prices, days = self.market.price[service, facility], self.market.lengths[lease_type]
        net_price, _, saving_today = self._valuation[:, service, facility].tolist()
        price = float(prices[lease_type])
        # Today's clients could have had the cheapest lease instead, so that bounds what they save.
        saving = max(0.0, price - net_price) + min(self._expected * saving_today, float(prices.min()))
        span = "today" if days == 1 else f"over {days:,} days"
        if saving >= price:
            text = f"Expected to save {saving:,.2f} or more {span} in connections, fees and other leases"
        elif saving >= 0.005:
            text = f"The cheapest way to serve this client, and expected to win back {saving:,.2f} {span}"
        else:
            text = "The cheapest way to serve this client, with no further saving expected"
        return Why(f"{text}, for a price of {price:,.2f}.", round(saving, 2))

    def arrays(self) -> dict[str, Floats | Ints]:
        own: dict[str, Floats | Ints] = {
            "valuation": self._valuation,
            "valuation_holds": self._holds,
            "learning_since": self._since,
        }
        return {**own, **self._volume.arrays(), **self._mix.arrays()}

    def inherit(self, old: Self) -> None:
        """Volume always carries over. The kinds of client do if their costs still mean the same."""
        self._since[:] = old._since
        volume = self._volume.arrays()
        for name, array in old._volume.arrays().items():
            volume[name][:] = array
        new, before = self.market, old.market
        if (new.facilities.names, new.services.names, new.coordinates, new.catalog.cost_per_km) == (
            before.facilities.names,
            before.services.names,
            before.coordinates,
            before.catalog.cost_per_km,
        ):
            self._mix = old._mix

    def learn_from(self, old: Policy, day: int) -> None:
        """The days between the two are unknown, not empty, so each is taken to have gone as forecast."""
        if not isinstance(old, Learner) or not old._mix.weights.any() or day - old.day > MAX_GAP_DAYS:
            return
        self.inherit(old)
        # If the past reaches beyond `day`, it is moved back by whole weeks, which keeps the weekdays.
        weeks_back = max(0, -((day - old.day) // 7))
        self._since -= 7 * weeks_back
        last_known = old.day - 7 * weeks_back
        self.resume(last_known)
        if last_known < day:
            self._volume.close_day()
            self._mix.close_day()
            for unknown in range(last_known + 1, day):
                self._volume.assume(unknown - self._since.item())


@Kernel
def _serve(
    need: Ints,
    costs: Floats,
    lead: int,
    days: int,
    valuation: Floats,
    expected: float,
    places: Counts,
    price: Floats,
    choice: Ints,
    keys: Ints,
    needs: Ints,
    kind_costs: Floats,
    weights: Floats,
) -> None:
    link = costs[EXACT]
    due = np.zeros((len(need), len(link)))
    for i in range(len(need)):
        s = need[i]
        for f in range(len(link)):
            if not has_room(places, s, f, lead, days):
                due[i, f] = math.inf
            elif needs_lease(places, s, f, lead):
                net_price = min(
                    valuation[NET_PRICE, s, f], price[s, f].min() if valuation[TYPE, s, f] < 0 else math.inf
                )
                # Never quite free, so that a running lease wins a tie.
                due[i, f] = max(1e-6 * abs(net_price), net_price - expected * valuation[SAVING_TODAY, s, f])
    _cover(link, due, choice)
    for i in range(len(need)):
        s, f = need[i], choice[i, 0]
        kind = int(valuation[TYPE, s, f]) if valuation[TYPE, s, f] >= 0 else int(np.argmin(price[s, f]))
        choice[i, 1] = kind if needs_lease(places, s, f, lead) else NO_LEASE
    mix.remember(need, link, keys, needs, kind_costs, weights)


@helper
def _cover(link: Floats, due: Floats, choice: Ints) -> None:
    """Picks a facility for each row of `due`. Exact for up to three services, and greedy beyond.

    Each service starts at its own best facility. Then the facility that gains most by serving several takes
    them, until none gains.
    """
    services, facilities = due.shape
    alone = np.full(services, math.inf)
    for i in range(services):
        for f in range(facilities):
            if link[f] + due[i, f] < alone[i]:
                alone[i], choice[i, 0] = link[f] + due[i, f], f
    for _ in range(services // 2):
        best, hub = 0.0, -1
        for f in range(facilities):
            gain, takers = -link[f], 0
            for i in range(services):
                if alone[i] > due[i, f]:
                    gain += alone[i] - due[i, f]
                    takers += 1
            if takers > 1 and gain > best:
                best, hub = gain, f
        if hub < 0:
            return
        for i in range(services):
            if alone[i] > due[i, hub]:
                alone[i], choice[i, 0] = 0.0, hub
