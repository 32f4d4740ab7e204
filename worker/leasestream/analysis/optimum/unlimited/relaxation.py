"""A lower bound at any size, by Lagrangian relaxation.

Let each client bid an amount for each service that it asks for, and split its cost of connecting to each
facility into one toll for each service. An offer earns, in a slot, what the bids for it exceed their tolls
by. Then no solution costs less than

    all bids + the sum over offers of (the least of: prices + fees - earnings of the covered slots)

since in any solution each client's bids are at most its connections plus what it adds to the earnings of
covered offers. That holds for all bids and tolls, so the search for good ones can stop at any moment. A bid
rises while too little is leased within its reach, and falls while too much is.
"""

from collections.abc import Iterator

import numpy as np

from leasestream.analysis.optimum.supply import Flags, Floats, Ints, Supply
from leasestream.analysis.optimum.unlimited.clients import Clients
from leasestream.analysis.optimum.unlimited.schedule import cheapest

_OPENING_FACTOR = 2.5
_FIRST_STEP, _LAST_STEP, _SHARPENING_STEP = 0.7, 0.002, 0.04
#: The weight of the newest round in the average that steers the bids, and in the one that guides solutions.
_QUICK, _SLOW = 0.4, 0.03


class _Bidders:
    """Clients' bids, indexed [service, client], and their tolls, indexed as `Clients.cell`."""

    def __init__(self, clients: Clients, supply: Supply, fair_share: Floats) -> None:
        self._clients = clients
        self._offered = clients.cell % (supply.blank + 1) != supply.blank
        self._toll = np.where(self._offered, clients.cost / np.maximum(self._offered.sum(axis=0), 1), np.inf)
        self._first_margin = (self._toll + fair_share[clients.cell]).min(axis=1) - self._toll.min(axis=1)
        self.scale(1)

    def scale(self, factor: float) -> None:
        """Starts again, with first bids that exceed the least toll by `factor` times as much as before."""
        self._first_margin *= factor
        self.bid: Floats = self._toll.min(axis=1) + self._first_margin
        self._cap()

    def _cap(self) -> None:
        total, beyond = self.bid.sum(axis=0), self._clients.beyond
        self.bid *= np.divide(beyond, total, out=np.ones_like(total), where=total > beyond)

    def pay(self, earnings: Floats) -> float:
        """Adds to each cell's earnings, and returns the sum of the bids."""
        count = self._clients.count
        margin = self.bid[:, None] - self._toll
        self._paying: Ints = np.flatnonzero(margin > 0)
        self._cells = self._clients.cell.ravel()[self._paying]
        paid = margin.ravel()[self._paying] * count[self._paying % len(count)]
        earnings += np.bincount(self._cells, paid, len(earnings))
        return float(self.bid.sum(axis=0) @ count)

    def adjust(self, leased: Floats, step: float) -> None:
        served = np.zeros(self._toll.shape)
        served.ravel()[self._paying] = leased[self._cells]
        nearest = self._toll.min(axis=1)
        shortfall = np.maximum(1 - served.sum(axis=1), -1)
        stride = np.maximum(self.bid - nearest, 0) + 0.3 * (self._first_margin + nearest)
        self.bid += step * shortfall * stride
        np.maximum(self.bid, nearest, out=self.bid)
        self._cap()
        if len(served) > 1:
            cost = np.where(np.isfinite(self._clients.cost), self._clients.cost, 0)
            pull = served - served.sum(axis=0) / np.maximum(self._offered.sum(axis=0), 1)
            toll = np.where(self._offered, np.maximum(self._toll + 2 * step * pull * cost, 0), 0)
            total = toll.sum(axis=0)
            toll *= np.divide(cost, total, out=np.zeros_like(total), where=total > 0)
            self._toll = np.where(self._offered, toll, np.inf)


class Relaxation:
    """The search for good bids and tolls. `bound` is the best that any round has proved."""

    def __init__(self, supply: Supply, groups: list[Clients]) -> None:
        self._supply = supply
        crowds = np.ones(supply.fee.size)
        for clients in groups:
            counts = np.broadcast_to(clients.count, clients.cell.shape)
            crowds += np.bincount(clients.cell.ravel(), counts.ravel(), len(crowds))
        days = np.array([[min(lease_type.days, len(supply.days))] for lease_type in supply.lease_types])
        rate = (supply.price / days).min(axis=0)
        self._daily_rate = np.where(np.isfinite(rate), rate, 0)
        fair_share = (rate / crowds.reshape(supply.fee.shape)).ravel()
        self._bidders = [_Bidders(clients, supply, fair_share) for clients in groups]
        nearest = (np.minimum(clients.cost.min(axis=0), clients.beyond) @ clients.count for clients in groups)
        self.bound = float(sum(nearest))
        self._recent: Floats = np.zeros(supply.fee.size)
        #: How often each cell was covered of late, from 0 to 1: a guide to good solutions.
        self.leased: Floats = np.zeros(supply.fee.size)
        self._rounds = 0

    def open_bidding(self) -> Iterator[None]:
        """Raises all bids together, a round at a time, while that raises the bound. They start too low."""
        before = -np.inf
        while (bound := self._round()) > before:
            before = bound
            for bidders in self._bidders:
                bidders.scale(_OPENING_FACTOR)
            yield
        for bidders in self._bidders:
            bidders.scale(1 / _OPENING_FACTOR)

    def improve(self, progress: float) -> None:
        """Runs one round. Steps shrink as `progress` goes from 0 to 1."""
        self._round()
        self._adjust(_FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress)

    def sharpen(self, progress: float) -> None:
        """One round that proves nothing, but draws `leased` towards 0 or 1, the more as `progress` nears 1.

        A cell that was often covered earns up to a day's rate more. That breaks the ties between the many
        ways to fit leases between dormancies, whose average is a poor guide.
        """
        earnings, _ = self._earnings()
        lure = progress**2 * self._daily_rate * self.leased.reshape(earnings.shape)
        self._follow(cheapest(self._supply, earnings + lure).covered)
        self._adjust(_SHARPENING_STEP)

    def _round(self) -> float:
        earnings, bids = self._earnings()
        schedule = cheapest(self._supply, earnings)
        bound = float(bids + schedule.cost - earnings[schedule.covered].sum())
        self.bound = max(self.bound, bound)
        self._follow(schedule.covered)
        return bound

    def _earnings(self) -> tuple[Floats, float]:
        """Each cell's earnings, and the sum of all bids."""
        earnings = np.zeros(self._supply.fee.shape)
        return earnings, sum(bidders.pay(earnings.ravel()) for bidders in self._bidders)

    def _follow(self, covered: Flags) -> None:
        self._rounds += 1
        self._recent += _QUICK * (covered.ravel() - self._recent)
        self.leased += max(_SLOW, min(1, 4 / self._rounds)) * (covered.ravel() - self.leased)

    def _adjust(self, step: float) -> None:
        for bidders in self._bidders:
            bidders.adjust(self._recent, step)
