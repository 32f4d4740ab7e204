"""Holds a learner to 3 times the bill of `robust`, which runs in its shadow on every event.

Let A be the real bill, R the shadow's, and D the debt: the price of the shadow's running leases that outlast
the real lease on their offer. The invariant is

    A + D <= 3 R.

The learner's choice is taken if the invariant survives it. Otherwise the shadow's path is taken, buying a
lease on it if none is running. That adds no more to A + D than the shadow added to R: connections and fees
are the shadow's at most, and a lease bought today outlasts the shadow's, so it leaves D as it enters A.
"""

from typing import Self

import numpy as np

from leasestream.policies.adaptive.learner import Learner
from leasestream.policies.base import NO_LEASE, Policy, Setting, Why
from leasestream.policies.edge_selection import EdgeSelection
from leasestream.policies.kernels import Kernel, helper
from leasestream.policies.market import Floats, Ints
from leasestream.policies.reach import CHARGED

#: A hair under 3, which leaves room for the rounding of the sums below.
FACTOR = 3 - 1e-6
#: Entries of the books. A debt of -1 must be worked out again.
_REAL, _SHADOW, _DEBT = range(3)
#: What `_referee` returns, as a sum.
_OVERRULED, _BUYS = 1, 2


class Adaptive(Policy):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._learner = Learner(setting)
        self.choice = self._learner.choice
        self._shadow = EdgeSelection(
            Setting(setting.market, setting.region, setting.seed, setting.first_day), robust=True
        )
        self._shadow.setting.given = setting.given
        #: The shadow's leases: their last days, and their types.
        self._covered = self._shadow.setting.covered
        self._types: Ints = np.zeros_like(self._covered)
        self._books: Floats = np.array([0.0, 0.0, -1.0])
        self._overruled = False

    def open_day(self, day: int) -> None:
        self._learner.open_day(day)
        self._shadow.open_day(day)
        self._take_up(day)

    def resume(self, day: int) -> None:
        self._learner.resume(day)
        self._shadow.resume(day)
        self._take_up(day)

    def _take_up(self, day: int) -> None:
        self.day = day
        np.maximum(self._covered, self.setting.given, out=self._covered)
        self._books[_DEBT] = -1

    def serve(self, need: Ints, costs: Floats, time_of_day: float) -> None:
        self._shadow.serve(need, costs, time_of_day)
        self._learner.serve(need, costs, time_of_day)
        verdict = _referee.run(
            need,
            costs,
            self.choice,
            self._shadow.choice,
            self.setting.covered,
            self._covered,
            self._types,
            self.market.price,
            self.market.lengths,
            self.day,
            self._books,
        )
        if verdict >= _BUYS:
            self._overruled = verdict > _BUYS
            self._learner.note_purchases(need)

    def close_day(self) -> Ints:
        purchases, market = self._learner.close_day(), self.market
        self._overruled = _referee_close.run(
            purchases,
            self._shadow.close_day(),
            self.setting.covered,
            self._covered,
            self._types,
            market.price,
            market.lengths,
            market.fee,
            self.day,
            self._books,
        )
        return purchases

    def explain(self, service: int, facility: int, lease_type: int) -> Why:
        if not self._overruled:
            return self._learner.explain(service, facility, lease_type)
        text = "The guard bought it, to keep the bill within 3 times that of the worst-case-safe policy."
        return Why(text, guard=True)

    def arrays(self) -> dict[str, Floats | Ints]:
        own: dict[str, Floats | Ints] = {
            "shadow_last_days": self._covered,
            "shadow_types": self._types,
            "guard_books": self._books[:_DEBT],
        }
        return {**own, **self._shadow.arrays(), **self._learner.arrays()}

    def inherit(self, old: Self) -> None:
        """The shadow gives up its own leases for the real ones, which are now given, so there is no debt."""
        self._books[:] = old._books
        self._shadow.inherit(old._shadow)
        self._learner.inherit(old._learner)

    def learn_from(self, old: Policy, day: int) -> None:
        if isinstance(old, Adaptive):
            self._learner.learn_from(old._learner, day)

    def describe(self) -> dict[str, float]:
        return self._shadow.describe() | {"shadow_bill": float(self._books[_SHADOW])}


@helper
def _within_bound(
    cost: float, covered: Ints, shadow: Ints, types: Ints, price: Floats, day: int, books: Floats
) -> bool:
    if books[_DEBT] < 0:
        books[_DEBT] = 0.0
        for s in range(covered.shape[0]):
            for f in range(covered.shape[1]):
                if shadow[s, f] >= day and shadow[s, f] > covered[s, f]:
                    books[_DEBT] += price[s, f, types[s, f]]
    return bool(books[_REAL] + cost + books[_DEBT] <= FACTOR * books[_SHADOW])


@helper
def _cost_of(choice: Ints, need: Ints, costs: Floats, price: Floats) -> float:
    total = 0.0
    for i in range(len(need)):
        f, paid = choice[i, 0], False
        for earlier in range(i):
            paid = paid or choice[earlier, 0] == f
        if not paid:
            total += costs[CHARGED, f]
        if choice[i, 1] != NO_LEASE:
            total += price[need[i], f, choice[i, 1]]
    return total


@Kernel
def _referee(
    need: Ints,
    costs: Floats,
    choice: Ints,
    shadow_choice: Ints,
    covered: Ints,
    shadow: Ints,
    types: Ints,
    price: Floats,
    lengths: Ints,
    day: int,
    books: Floats,
) -> int:
    """Books the shadow's answer to a client, and puts it in `choice` if the learner's breaks the bound."""
    books[_SHADOW] += _cost_of(shadow_choice, need, costs, price)
    for i in range(len(need)):
        s, f, t = need[i], shadow_choice[i, 0], shadow_choice[i, 1]
        if t != NO_LEASE:
            shadow[s, f], types[s, f], books[_DEBT] = day + lengths[t] - 1, t, -1.0
    verdict = 0
    if not _within_bound(_cost_of(choice, need, costs, price), covered, shadow, types, price, day, books):
        verdict = _OVERRULED
        for i in range(len(need)):
            s, f = need[i], shadow_choice[i, 0]
            choice[i, 0], choice[i, 1] = f, NO_LEASE if covered[s, f] >= day else types[s, f]
    books[_REAL] += _cost_of(choice, need, costs, price)
    for i in range(len(need)):
        if choice[i, 1] != NO_LEASE:
            books[_DEBT] = -1.0
            return verdict + _BUYS
    return verdict


@helper
def _cost_of_close(purchases: Ints, covered: Ints, price: Floats, fee: Floats, day: int) -> float:
    total = 0.0
    for s in range(fee.shape[0]):
        for f in range(fee.shape[1]):
            if covered[s, f] < day:
                total += fee[s, f] if purchases[s, f] == NO_LEASE else price[s, f, purchases[s, f]]
    return total


@Kernel
def _referee_close(
    purchases: Ints,
    shadow_purchases: Ints,
    covered: Ints,
    shadow: Ints,
    types: Ints,
    price: Floats,
    lengths: Ints,
    fee: Floats,
    day: int,
    books: Floats,
) -> bool:
    """The same for a day's close. Returns whether the learner was overruled."""
    books[_SHADOW] += _cost_of_close(shadow_purchases, shadow, price, fee, day)
    for s in range(fee.shape[0]):
        for f in range(fee.shape[1]):
            t = shadow_purchases[s, f]
            if t != NO_LEASE:
                shadow[s, f], types[s, f], books[_DEBT] = day + lengths[t] - 1, t, -1.0
    cost = _cost_of_close(purchases, covered, price, fee, day)
    overruled = not _within_bound(cost, covered, shadow, types, price, day, books)
    if overruled:
        for s in range(fee.shape[0]):
            for f in range(fee.shape[1]):
                owed = fee[s, f] > 0 and covered[s, f] < day <= shadow[s, f]
                purchases[s, f] = types[s, f] if owed else NO_LEASE
    books[_REAL] += _cost_of_close(purchases, covered, price, fee, day)
    return overruled
