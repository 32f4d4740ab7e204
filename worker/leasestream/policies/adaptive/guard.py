"""Checks a learner against a policy with a proven bound, which runs in its shadow on every event.

Let A be the real bill, R the shadow's, and F the guard's factor. The debt D has, for each offer, the price of
the shadow's longest lease if that outlasts the real ones, and the recall fee if the offer is dormant. The
learner's choice is taken only if it leaves

    A + D <= F R.

Otherwise the shadow's path is taken, buying a lease on it if one is needed. In the paper's problem that adds
no more to A + D than the shadow added to R: connections and fees are the shadow's at most, and a lease bought
today outlasts the shadow's, so it and its recall leave D as they enter A. So the bound holds after every
event.

If the contract's end is known, the shadow is certain to pay some amount C in fees until then, and (F - 1) C
is added to the right side. C falls by no more than R rises, so the argument stands, and C is 0 at the end.

With capacities or stays, the shadow's path may be full, and stays already placed need their leases. The guard
then buys the cheapest, and the bill can pass the bound. docs/policies.md says what is still promised.
"""

import math
from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any, NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import FACILITY, LEASE, Client, Purchases, Run, buys, fare_of
from leasestream.inventory.inventory import NO_LEASE, has_room, needs_lease
from leasestream.inventory.market import Floats, Ints, OfferId
from leasestream.inventory.table import Table
from leasestream.policies.adaptive.learner import Learner
from leasestream.policies.adaptive.shadow import Shadow
from leasestream.policies.base import NO_DORMANCY, Cancelled, Policy, Setting, Why

#: Taken off the factor, which leaves room for the rounding of the sums below.
_A_HAIR = 1e-6


class Guard(NamedTuple):
    """The bill stays within `factor` times that of the policy of this name."""

    factor: float
    shadow: str
    make_shadow: Callable[[Setting], Policy]


class Adaptive(Policy):
    def __init__(self, setting: Setting, guard: Guard) -> None:
        super().__init__(setting)
        self._guard, self._factor = guard, guard.factor - _A_HAIR
        self._learner = Learner(setting)
        self._shadow = Shadow(setting, guard.make_shadow)
        self._bill = 0.0
        #: The two bills as they are stored, and as they were inherited.
        self._books: Floats = np.zeros(2)
        self._inherited = 0.0, 0.0
        self._inherited_recalls = 0.0
        #: The last day and type of each lease that is owed, the whole debt, and the shadow's version that
        #: they are for.
        self._debts: dict[OfferId, tuple[int, int]] = {}
        self._debt, self._debt_version = 0.0, -1
        dearest = np.nan_to_num(self.market.list_price, posinf=0).max(axis=2)
        self._most_debt = float((dearest + self.market.recall_fee).sum())
        self._overruled = False

    def open_day(self, day: int) -> None:
        self.day = day
        self._learner.open_day(day)
        self._shadow.open_day(day)

    def resume(self, day: int) -> None:
        self.day = day
        self._bill, self._shadow.bill = self._books.tolist()
        self._learner.resume(day)
        self._shadow.draw_calendar()
        self._shadow.policy.resume(day)

    def serve(self, run: Run, first: int, end: int) -> int:
        shadow = self._shadow
        if run.is_new:
            end = shadow.choose(run, first, end)
        end = self._learner.serve(run, first, end, self._allowance() if end > first + 1 else 0.0)
        self.notes = shadow.book(first, end) if run.is_new else []
        if end > first + 1:
            self._bill = reduce(add, run.fares[first:end].tolist(), self._bill)
            return end
        cost, leases = self._cost_of(run, first)
        if not self._may_spend(cost, leases):
            in_shadow = shadow.run.client(first) if run.is_new and shadow.has_room else None
            self._follow_shadow(run.client(first), in_shadow)
            cost, _ = self._cost_of(run, first)
        self._bill += cost
        return end

    def renew(self, offer: OfferId) -> int:
        self._shadow.cover()
        lease_type = self.setting.calendar.fitting_type(offer, self._learner.renew(offer))
        if not self._may_spend(self._price(offer, lease_type), [(offer, lease_type)]):
            lease_type = self._safe_type(offer)
        self._bill += self._price(offer, lease_type)
        return lease_type

    def note_purchase(self, offer: OfferId, lease_type: int) -> None:
        self._debt_version = -1
        self._learner.note_purchase(offer, lease_type)

    def note_refusal(self, run: Run, n: int, cost: float) -> None:
        self._shadow.choose(run, n, n + 1)
        self.notes = self._shadow.book(n, n + 1)
        self._learner.note_refusal(run, n, cost)
        self._bill += cost

    def note_cancellation(self, stay: Cancelled) -> None:
        self._shadow.cancel(stay)
        self._learner.note_cancellation(stay)
        self._bill -= stay.refund

    def close_day(self) -> Ints:
        purchases = self._learner.close_day()
        self._shadow.close_day()
        cost = self._cost_of_close(purchases)
        leases = [((s, f), purchases.item(s, f)) for s, f in np.argwhere(purchases != NO_LEASE).tolist()]
        if not self._may_spend(cost, leases, closes_day=True):
            purchases[:] = NO_LEASE
            owes_fee = self.setting.calendar.owes_fee()
            for offer, (_, lease_type) in self._debts.items():
                if owes_fee[offer]:
                    purchases[offer] = lease_type
            cost = self._cost_of_close(purchases)
        self._bill += cost
        return purchases

    def dormancy_for(self, offer: OfferId) -> int:
        """The close has counted the offer's fee already."""
        if (dormancy_type := self._learner.dormancy_for(offer)) == NO_DORMANCY:
            return dormancy_type
        cost = self.market.dormancy_price.item(*offer, dormancy_type) - self.market.fee.item(offer)
        if not self._may_spend(cost + self.market.recall_fee.item(offer), [], closes_day=True):
            return NO_DORMANCY
        self._bill += cost
        self._debt += self.market.recall_fee.item(offer)
        return dormancy_type

    def _price(self, offer: OfferId, lease_type: int) -> float:
        return self.market.list_price.item(*offer, lease_type) + self.setting.calendar.recall_fee.item(offer)

    def _recall_fees(self) -> float:
        return math.fsum(self.market.recall_fee.item(offer) for offer in self.setting.calendar.dormant)

    def _allowance(self) -> float:
        """Costs below this sum need no further check, since no client brings F R - D down."""
        room = (self._factor - _A_HAIR) * self._shadow.bill - self._bill
        if room > 2 * self._most_debt:  # Then the debts are not worth adding up.
            return room - self._most_debt
        self._update_debts()
        return room - self._debt

    def _update_debts(self) -> None:
        if self._debt_version != self._shadow.version:
            calendar, longest = self.setting.calendar, self._shadow.longest_leases()
            self._debts = {
                offer: lease for offer, lease in longest.items() if lease[0] > calendar.last_day(offer)
            }
            price = self.market.list_price
            self._debt = math.fsum(price.item(*offer, t) for offer, (_, t) in self._debts.items())
            self._debt += self._recall_fees()
            self._debt_version = self._shadow.version

    def _may_spend(self, cost: float, leases: Purchases, closes_day: bool = False) -> bool:
        """A lease that outlasts the shadow's takes that one out of the debt, and any lease its recall."""
        if not closes_day and cost < self._allowance():
            self._overruled = False
            return True
        self._update_debts()
        price = self.market.list_price
        debt = self._debt
        for offer, lease_type in leases:
            debt -= self.setting.calendar.recall_fee.item(offer)
            if offer in self._debts and self.day + self.market.lengths[lease_type] > self._debts[offer][0]:
                debt -= price.item(*offer, self._debts[offer][1])
        excess, first_unpaid = (
            self._bill + cost + debt - self._factor * self._shadow.bill,
            self.day + closes_day,
        )
        self._overruled = excess > 0 and excess > (self._factor - 1) * self._shadow.owed_from(first_unpaid)
        return not self._overruled

    def _follow_shadow(self, client: Client, in_shadow: Client | None) -> None:
        places = self.setting.calendar.places
        for i, s in enumerate(client.need.tolist()):
            f = (in_shadow or client).choice.item(i, FACILITY)
            if not has_room(places, s, f, client.lead, client.days):
                f = client.choice.item(i, FACILITY)
            client.choice[i] = (
                f,
                self._safe_type((s, f)) if needs_lease(places, s, f, client.lead) else NO_LEASE,
            )

    def _safe_type(self, offer: OfferId) -> int:
        lease_type = self._debts[offer][1] if offer in self._debts else self.market.cheapest_type(offer)
        return self.setting.calendar.fitting_type(offer, lease_type)

    def _cost_of(self, run: Run, n: int) -> tuple[float, Purchases]:
        """What client n's choice costs now, and the leases that it buys, each cut to fit."""
        cost = float(fare_of(run, n))
        if not buys(run, n):
            return cost, []
        client = run.client(n)
        for s, choice in zip(client.need.tolist(), client.choice, strict=True):
            if choice[LEASE] != NO_LEASE:
                offer = s, choice.item(FACILITY)
                choice[LEASE] = self.setting.calendar.fitting_type(offer, choice.item(LEASE))
        leases = run.purchases(n)
        return reduce(add, (self._price(*lease) for lease in leases), cost), leases

    def _cost_of_close(self, purchases: Ints) -> float:
        calendar, prices = self.setting.calendar, []
        for s, f in np.argwhere(purchases != NO_LEASE).tolist():
            lease_type = purchases[s, f] = calendar.fitting_type((s, f), purchases.item(s, f))
            prices += [] if lease_type == NO_LEASE else [self._price((s, f), lease_type)]
        unleased = calendar.owes_fee() & (purchases == NO_LEASE)
        return math.fsum(prices + self.market.fee[unleased].tolist())

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        if not self._overruled:
            return self._learner.explain(service, facility, lease_type)
        factor, shadow, _ = self._guard
        text = f"The guard bought it, to keep the bill within {factor:g} times that of the policy {shadow!r}."
        return Why(text, guard=True)

    def arrays(self) -> dict[str, Floats | Ints]:
        self._books[:] = self._bill, self._shadow.bill
        return {"guard_books": self._books, **self._shadow.policy.arrays(), **self._learner.arrays()}

    def tables(self) -> list[Table[Any]]:
        return self._shadow.tables()

    def inherit(self, old: Self) -> None:
        self._books[:] = self._inherited = old._bill, old._shadow.bill
        self._inherited_recalls = old._recall_fees()
        self._shadow.policy.inherit(old._shadow.policy)
        self._learner.inherit(old._learner)

    def learn_from(self, old: Policy, day: int) -> None:
        if isinstance(old, Adaptive):
            self._learner.learn_from(old._learner, day)

    def start_over(self, cost: float) -> None:
        """The shadow takes the real leases and stays. It pays for the change, and any rise in recall fees."""
        recalls = max(0.0, self._recall_fees() - self._inherited_recalls)
        self._bill, self._shadow.bill = (
            self._inherited[0] + cost,
            self._inherited[1] + max(0.0, cost) + recalls,
        )
        self._shadow.start_over()

    def describe(self) -> dict[str, float]:
        return self._shadow.policy.describe() | {"guarded_bill": self._bill, "shadow_bill": self._shadow.bill}
