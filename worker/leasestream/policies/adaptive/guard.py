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
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.batch import Batch, Picks, charge_of, rows_of, stay_of
from leasestream.inventory.calendar import fits, needs_lease
from leasestream.inventory.inventory import Order
from leasestream.inventory.market import OfferId
from leasestream.policies.adaptive.learner import Learner
from leasestream.policies.adaptive.shadow import Shadow
from leasestream.policies.base import (
    NO_DORMANCY,
    Arrays,
    Bought,
    Cancelled,
    Choice,
    Explanation,
    Note,
    Outcome,
    Policy,
    Purchase,
    Refused,
    Setting,
    State,
    purchases_of,
)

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
        self._factor = guard.factor - _A_HAIR
        bound = f"{guard.factor:g} times that of the policy {guard.shadow!r}"
        self._explanation = Explanation(f"The guard bought it, to keep the bill within {bound}.", guard=True)
        self._learner = Learner(setting)
        self._shadow = Shadow(setting, guard.make_shadow)
        self._bill = 0.0
        #: The two bills and the recall fees, as they were inherited.
        self._inherited = 0.0, 0.0, 0.0
        #: The last day and type of each lease that is owed, the whole debt, and the shadow's version that
        #: they are for.
        self._debts: dict[OfferId, tuple[int, int]] = {}
        self._debt, self._debt_version = 0.0, -1
        dearest = np.nan_to_num(self.market.list_price, posinf=0).max(axis=2)
        self._most_debt = float((dearest + self.market.recall_fee).sum())

    def open_day(self) -> None:
        self._learner.open_day()
        self._shadow.open_day()

    def choose(self, batch: Batch, first: int, end: int) -> Choice:
        shadows = self._shadow.choose(batch, first, end) if batch.is_new else None
        end = shadows.end if shadows else first + 1
        end, picks, purchases, _ = self._learner.choose(
            batch, first, end, self._allowance() if end > first + 1 else 0.0
        )
        notes = self._shadow.book(batch, first, end, shadows) if batch.is_new else ()
        if end > first + 1:
            self._bill = reduce(add, picks.charge[first:end].tolist(), self._bill)
            return Choice(end, picks, (), notes)
        cost = self._cost_of(purchases, picks.charge.item(first))
        if not self._may_spend(cost, purchases):
            purchases = self._follow(batch, first, picks, shadows.picks if shadows else picks)
            cost = self._cost_of(purchases, float(charge_of(batch, first, picks)))
        self._bill += cost
        return Choice(end, picks, purchases, notes)

    def _follow(self, batch: Batch, n: int, picks: Picks, shadows: Picks) -> list[Purchase]:
        """Sends the client the shadow's way, where that has room. Returns the leases that it then needs."""
        calendar, offers = self.inventory.calendar, []
        for row in rows_of(batch, n):
            if fits(calendar, stay := stay_of(batch, n, row), shadows.facility[row]):
                picks.facility[row] = shadows.facility[row]
            if needs_lease(calendar, stay, picks.facility[row]):
                offers.append((batch.services.item(row), picks.facility.item(row)))
        return self._safe_leases(offers)

    def _safe_leases(self, offers: Iterable[OfferId]) -> list[Purchase]:
        """At each offer, the lease that is owed to the shadow, or else the cheapest."""
        debts, cheapest = self._debts, self.market.cheapest_type
        leases = ((offer, debts[offer][1] if offer in debts else cheapest(offer)) for offer in offers)
        return purchases_of(self.inventory, leases, lambda _: self._explanation)

    def cover(self, offer: OfferId) -> Purchase:
        self._shadow.cover()
        purchase = self._learner.cover(offer)
        if not self._may_spend(self._price(purchase.order), [purchase]):
            [purchase] = self._safe_leases([offer])
        self._bill += self._price(purchase.order)
        return purchase

    def close_day(self) -> list[Purchase]:
        purchases = self._learner.close_day()
        self._shadow.close_day()
        if not self._may_spend(cost := self._cost_of_close(purchases), purchases, closes_day=True):
            owes_fee = self.inventory.owes_fee()
            purchases = self._safe_leases(offer for offer in sorted(self._debts) if owes_fee[offer])
            cost = self._cost_of_close(purchases)
        self._bill += cost
        return purchases

    def choose_dormancy(self, offer: OfferId) -> int:
        """Checks the learner's dormancy. The close has counted the offer's fee already."""
        if (dormancy_type := self._learner.choose_dormancy(offer)) == NO_DORMANCY:
            return dormancy_type
        cost = self.market.dormancy_price.item(*offer, dormancy_type) - self.market.fee.item(offer)
        if not self._may_spend(cost + self.market.recall_fee.item(offer), [], closes_day=True):
            return NO_DORMANCY
        self._bill += cost
        self._debt += self.market.recall_fee.item(offer)
        return dormancy_type

    def observe(self, outcome: Outcome) -> Note | None:
        self._learner.observe(outcome)
        if isinstance(outcome, Bought):
            self._debt_version = -1
        elif isinstance(outcome, Refused):
            batch, n, cost = outcome
            notes = self._shadow.book(batch, n, n + 1, self._shadow.choose(batch, n, n + 1))
            self._bill += cost
            return notes[0] if notes else None
        elif isinstance(outcome, Cancelled):
            self._shadow.cancel(outcome)
            self._bill -= outcome.refund
        else:  # The shadow takes the real leases and stays, and pays for that and any dearer recalls.
            bill, shadows_bill, recalls = self._inherited
            self._bill = bill + outcome.cost
            self._shadow.bill = (
                shadows_bill + max(0.0, outcome.cost) + max(0.0, self._recall_fees() - recalls)
            )
            self._shadow.start_over()
        return None

    def _price(self, order: Order) -> float:
        return self.inventory.price_of(order) + self.inventory.recall_fee.item(order.offer)

    def _cost_of(self, purchases: Sequence[Purchase], charge: float) -> float:
        return reduce(add, [self._price(it.order) for it in purchases], charge) if purchases else charge

    def _cost_of_close(self, purchases: list[Purchase]) -> float:
        owes_fee = self.inventory.owes_fee()
        for purchase in purchases:
            owes_fee[purchase.order.offer] = False
        return math.fsum([self._price(it.order) for it in purchases] + self.market.fee[owes_fee].tolist())

    def _recall_fees(self) -> float:
        return math.fsum(self.market.recall_fee.item(offer) for offer in self.inventory.dormant)

    def _allowance(self) -> float:
        """The sum below which costs need no further check, since no client brings F R - D down."""
        slack = (self._factor - _A_HAIR) * self._shadow.bill - self._bill
        if slack > 2 * self._most_debt:  # Then the debts are not worth adding up.
            return slack - self._most_debt
        self._update_debts()
        return slack - self._debt

    def _update_debts(self) -> None:
        if self._debt_version != self._shadow.version:
            last_day, price = self.inventory.last_day, self.market.list_price
            self._debts = {
                offer: it for offer, it in self._shadow.longest.items() if it[0] > last_day.get(offer, 0)
            }
            self._debt = math.fsum(price.item(*offer, t) for offer, (_, t) in self._debts.items())
            self._debt += self._recall_fees()
            self._debt_version = self._shadow.version

    def _may_spend(self, cost: float, purchases: Sequence[Purchase], closes_day: bool = False) -> bool:
        """Whether the bound still holds. A lease pays off its recall, and an owed one that it outlasts."""
        if not closes_day and cost < self._allowance():
            return True
        self._update_debts()
        debt, inventory = self._debt, self.inventory
        for order, _ in purchases:
            debt -= inventory.recall_fee.item(offer := order.offer)
            if offer in self._debts and inventory.span_of(order).last >= self._debts[offer][0]:
                debt -= self.market.list_price.item(*offer, self._debts[offer][1])
        excess = self._bill + cost + debt - self._factor * self._shadow.bill
        return excess <= 0 or excess <= (self._factor - 1) * self._shadow.owed_from(
            inventory.day + closes_day
        )

    def state(self) -> State:
        arrays, tables, figures = self._shadow.state()
        bills = {"guarded_bill": self._bill, "shadow_bill": self._shadow.bill}
        arrays = {"guard_books": np.array([*bills.values()]), **arrays, **self._learner.state().arrays}
        return State(arrays, tables, {**figures, **bills})

    def restore(self, arrays: Arrays) -> None:
        self._bill, self._shadow.bill = arrays["guard_books"].tolist()
        self._learner.restore(arrays)
        self._shadow.take_up_leases()
        self._shadow.policy.restore(arrays)

    def inherit(self, old: Self) -> None:
        self._inherited = self._bill, self._shadow.bill, _ = old._bill, old._shadow.bill, old._recall_fees()
        self._learner.inherit(old._learner)
        self._shadow.take_up_leases()
        self._shadow.policy.inherit(old._shadow.policy)

    def learn_from(self, old: Policy) -> None:
        if isinstance(old, Adaptive):
            self._learner.learn_from(old._learner)
