"""The cheapest way through the slots for offers that may be declared dormant.

A day of a dormancy has no price of its own, and a lease that ends later can cost a recall further on. So,
unlike with daily fees, the slot in which each lease and dormancy ends is kept exactly. At the start of a slot
an offer is in one of three states:

    clear         it pays the fee, or declares a dormancy if a fee is due, or buys a lease
    dormant[end]  it waits, or pays the recall fee and buys a lease
    leased[end]   it waits, or buys a lease that ends no sooner

A held lease is no state: it only makes its slots free of fees and losses.

A state's least cost is a complex number, with the number of the last purchase on the way to it as the
imaginary part. Complex numbers are ordered by their real part first, so each `minimum` keeps both.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from leasestream.analysis.optimum.supply import Flags, Floats, Ints, Schedule, Supply

#: For a slot, the leases that can start in it: the first slot that each no longer covers, and its prices.
LeasesFrom = Callable[[int], Iterable[tuple[int, Floats]]]
_Costs = NDArray[np.complex128]
_least = np.minimum.reduce


def cheapest_with_dormancies(supply: Supply, offers: Ints, loss: Floats, leases: LeasesFrom) -> Schedule:
    """Minimises prices and fees plus the `loss` of each slot with no bought lease."""
    fee, recall_fee = supply.fee[:, offers], supply.recall_fee[:, offers]
    dormancies = supply.on_sale(supply.dormancy_price[:, offers])
    unless_due, unleased = np.where(fee > 0, 0, np.inf), fee + loss
    purchases, clear = _Purchases(len(offers)), np.zeros(len(offers), complex)
    leased, dormant = np.full((2, len(fee) + 1, len(offers)), np.inf, complex)
    last_end = 0
    for slot, version in enumerate(supply.versions):
        # A lease can be bought when clear, by a recall, or beside one that ends no later.
        leased[slot] = clear
        if last_end > slot:
            recalled = _least(dormant[slot + 1 : last_end + 1]) + recall_fee[version]
            np.minimum(clear, recalled, out=leased[slot])
        for end, price in leases(slot):
            after = purchases.add(_least(leased[slot : end + 1]), price, (slot, end, True))
            np.minimum(leased[end], after, out=leased[end])
        declaring = clear + unless_due[slot]
        for end, price in dormancies(slot):
            np.minimum(dormant[end], purchases.add(declaring, price, (slot, end, False)), out=dormant[end])
            last_end = max(last_end, end)
        dormant[slot + 1 : last_end + 1] += loss[slot]
        clear = np.minimum(clear + unleased[slot], np.minimum(leased[slot + 1], dormant[slot + 1]))
    return purchases.schedule(clear, fee, recall_fee[supply.versions])


def least_fees(supply: Supply, leased: Flags) -> Floats:
    """The fees, dormancies and recalls that cost least, if bought leases run in just those cells."""
    fees = np.where(leased, 0, supply.fee[:, :-1])
    if len(offers := np.flatnonzero(supply.has_dormancy)):
        price, loss = np.where(leased[:, offers], 0, np.inf), np.where(leased[:, offers], np.inf, 0)
        schedule = cheapest_with_dormancies(supply, offers, loss, lambda slot: [(slot + 1, price[slot])])
        fees[:, offers] = schedule.fees
    return fees


class _Purchases:
    """Every lease and dormancy that was weighed, with the one before it at each offer. Number 0 is none."""

    def __init__(self, offers: int) -> None:
        self._spans = [(0, 0, False)]
        self._prices, self._before = [np.zeros(offers)], [np.zeros(offers)]

    def add(self, before: _Costs, price: Floats, span: tuple[int, int, bool]) -> _Costs:
        """Records a purchase, and returns the costs after it. `span` is (first slot, end, is a lease)."""
        after: _Costs = before + price
        after.imag = len(self._spans)
        self._spans.append(span)
        self._prices.append(price)
        self._before.append(before.imag)
        return after

    def schedule(self, last: _Costs, fee: Floats, recall_fee: Floats) -> Schedule:
        number, offer, following = self._leading_to(last)
        first, end, is_lease = np.array(self._spans)[number].T
        next_first = np.array([len(fee), *(span[0] for span in self._spans[1:])])[following]
        is_recalled = (is_lease == 0) & (next_first < end)
        end = np.where(is_recalled, next_first, end)

        paid, running = np.zeros((2, *fee.shape)), np.zeros((2, len(fee) + 1, fee.shape[1]), int)
        np.add.at(paid, (is_lease, first, offer), np.array(self._prices)[number, offer])
        np.add.at(running, (is_lease, first, offer), 1)
        np.add.at(running, (is_lease, end, offer), -1)
        (fees, prices), (dormant, leased) = paid, running.cumsum(axis=1)[:, :-1] > 0
        recalls = end[is_recalled], offer[is_recalled]
        fees[recalls] += recall_fee[recalls]
        return Schedule(leased, prices, fees + np.where(leased | dormant, 0, fee))

    def _leading_to(self, last: _Costs) -> Ints:
        """Traces the purchases made, as three rows: each one, its offer, and the one that follows it."""
        before, made = np.array(self._before, int), [np.zeros((3, 0), int)]
        step = np.array([last.imag, np.arange(len(last)), np.zeros(len(last))], int)
        while (step := step[:, step[0] > 0]).size:
            made.append(step)
            number, offer, _ = step
            step = np.array([before[number, offer], offer, number])
        return np.hstack(made)
