"""A lower bound at any size, by putting a price on each place.

Let a place on an offer have a `rent` in each slot, let a running lease earn a `relief` of up to the least
that the slot could cost with none, and let it pay a `premium` where slots for leases are limited. Split each
connection into one `toll` for each service. If no lease earns more than its price, no plan costs less than

    what the stays pay at least in rents and tolls, or for being turned away
    + all reliefs - the rents of the given places - the premiums of all slots

That holds for all such prices, so the search for good ones can stop at any moment. It is the primal-dual
hybrid gradient method with Halpern's restarts, on the program of `program.py` in fractions of leases.
"""

from typing import NamedTuple

import numpy as np

from leasestream.analysis.optimum.bookings.limits import LeaseArrays, OfferLimits
from leasestream.analysis.optimum.bookings.stays import StayArrays
from leasestream.analysis.optimum.supply import Flags, Floats, Ints

_STEPS_IN_A_ROUND = 100
#: How far an amount is expected to move: for an option, in even shares of its group; for a lease, in leases.
_MOVE_OF_AN_OPTION, _MOVE_OF_A_LEASE = 2.0, 0.6


class _Amounts(NamedTuple):
    assigned: Floats
    away: Floats
    connected: Floats
    leases: Floats


class _Prices(NamedTuple):
    """The dual variables. `bid` is what a request pays in all; the last three are by [offer, slot]."""

    bid: Floats
    toll: Floats
    rent: Floats
    relief: Floats
    premium: Floats


class BookingRelaxation:
    def __init__(self, limits: OfferLimits, stays: StayArrays, leases: LeaseArrays) -> None:
        self._limits, self._stays, self._leases = limits, stays, leases
        group, self._capacity = stays.option_group, stays.useful_capacity
        self._stay_cells = limits.cells(stays.option_offer, stays.first[group], stays.end[group])
        self._lease_cells = limits.cells(leases.offer, leases.first, leases.end)
        self._price = limits.supply.list_price[leases.lease_type, leases.offer]
        self._may_go = np.isfinite(stays.refusal)
        may_lack = stays.most_clients > self._capacity * limits.given
        is_limited = np.isfinite(limits.most_bought)
        self._given_places = np.where(may_lack, self._capacity * limits.given, 0)
        self._slots = np.where(is_limited, limits.most_bought, 0)

        rate = np.broadcast_to(limits.daily_rate[:, None], may_lack.shape)
        rent, relief = rate / self._capacity * may_lack, np.minimum(rate, limits.least_fee)
        connection = stays.option_connection
        toll = stays.connection_cost[connection] / np.bincount(connection)[connection]
        bid = self._least(self._over(rent, self._stay_cells) + toll)
        self._prices = _Prices(bid, toll, rent, relief, np.zeros(rate.shape))
        share = stays.count[group] / np.bincount(stays.option_request)[stays.option_request]
        self._amounts = _Amounts(share, 0 * stays.count, stays.connections(share), 0 * self._price)
        usual = max(float(bid.mean()) if len(bid) else 0.0, 1e-12)
        self._usual_prices = _Prices(bid + usual / 10, toll, rent, relief, rate * is_limited)
        self._even_shares, self._is_rounded = share, np.zeros(len(self._price), bool)

    @property
    def assigned(self) -> Floats:
        """The clients of each option, in fractions."""
        return self._amounts.assigned

    @property
    def leases(self) -> LeaseArrays:
        """The leases bought, in fractions but for those that were rounded."""
        return self._leases._replace(number=self._amounts.leases)

    def round_leases(self, which: Flags) -> None:
        """Fixes those leases for good, so that what has been bought of each type by each day stays close."""
        leases, number = self._leases, self._amounts.leases
        kind = leases.lease_type * len(self._capacity) + leases.offer
        for own in np.split(np.flatnonzero(which), np.flatnonzero(np.diff(kind[which])) + 1):
            number[own] = np.diff(number[own].cumsum().round(), prepend=0)
        self._is_rounded |= which

    def rents(self) -> Floats:
        """What the places of each option are worth."""
        return self._over(self._prices.rent, self._stay_cells)

    def _set_steps(self) -> None:
        """Sets step sizes from each price and amount, as Pock and Chambolle do, so that no unit matters.

        A price that has grown takes longer steps, since a place in a full offer can be worth a refusal.
        """
        prices = _Prices(*map(np.maximum, self._usual_prices, self._prices))
        stays, share = self._stays, self._even_shares * _MOVE_OF_AN_OPTION
        away, connected = stays.count * self._may_go * _MOVE_OF_AN_OPTION / 10, stays.connections(share)
        amounts = _Amounts(share, away, connected, np.full(len(self._price), _MOVE_OF_A_LEASE))
        running = self._limits.total(self._lease_cells, amounts.leases)
        pulls_on_amounts = _Amounts(
            prices.bid[stays.option_request] + prices.toll + self._over(prices.rent, self._stay_cells),
            np.bincount(stays.request_group, prices.bid, len(away)).astype(float),
            np.bincount(stays.option_connection, prices.toll, len(connected)).astype(float),
            self._over(self._capacity * prices.rent + prices.relief + prices.premium, self._lease_cells),
        )
        pulls_on_prices = _Prices(
            np.bincount(stays.option_request, share) + away[stays.request_group],
            share + connected[stays.option_connection],
            self._limits.total(self._stay_cells, share) + self._capacity * running,
            running,
            running,
        )
        self._amount_steps = _Amounts(*map(_ratio, amounts, pulls_on_amounts))
        self._amount_steps.leases[self._is_rounded] = 0
        self._price_steps = _Prices(*map(_ratio, prices, pulls_on_prices))

    def improve(self) -> None:
        """Runs one round. Each step overshoots, and is pulled back towards where the round began."""
        self._set_steps()
        now = anchor = [*self._amounts, *self._prices]
        for number in range(2, _STEPS_IN_A_ROUND + 2):
            self._step(_Amounts(*now[:4]), _Prices(*now[4:]))
            moved = zip([*self._amounts, *self._prices], now, anchor, strict=True)
            now = [(2 * new - old) * (1 - 1 / number) + first * (1 / number) for new, old, first in moved]

    def _step(self, amounts: _Amounts, prices: _Prices) -> None:
        stays, limits, step = self._stays, self._limits, self._amount_steps
        dearness = self._over(prices.rent, self._stay_cells) + prices.toll - prices.bid[stays.option_request]
        bids = np.bincount(stays.request_group, prices.bid, len(stays.count))
        tolls = np.bincount(stays.option_connection, prices.toll, len(stays.connection_cost))
        earned = self._over(self._capacity * prices.rent + prices.relief - prices.premium, self._lease_cells)
        self._amounts = _Amounts(
            np.maximum(amounts.assigned - step.assigned * dearness, 0),
            np.maximum(amounts.away - step.away * np.where(self._may_go, stays.refusal - bids, 0), 0),
            np.maximum(amounts.connected - step.connected * (stays.connection_cost - tolls), 0),
            np.maximum(amounts.leases - step.leases * (self._price - earned), 0),
        )
        assigned, away, connected, leases = (
            2 * new - old for new, old in zip(self._amounts, amounts, strict=True)
        )
        running, rise = limits.total(self._lease_cells, leases), self._price_steps
        unserved = (stays.count - away)[stays.request_group] - np.bincount(stays.option_request, assigned)
        lacking = limits.total(self._stay_cells, assigned) - self._capacity * running - self._given_places
        self._prices = _Prices(
            prices.bid + rise.bid * unserved,
            np.maximum(prices.toll + rise.toll * (assigned - connected[stays.option_connection]), 0),
            np.maximum(prices.rent + rise.rent * lacking, 0),
            np.clip(prices.relief + rise.relief * (1 - running), 0, limits.least_fee),
            np.maximum(prices.premium + rise.premium * (running - self._slots), 0),
        )

    def bound(self) -> float:
        """The lower bound that the prices prove, once lowered so that no lease earns more than it costs."""
        stays, (_, toll, rent, relief, premium) = self._stays, self._prices
        earned = self._over(self._capacity * rent + relief, self._lease_cells)
        allowed = self._price + self._over(premium, self._lease_cells)
        lowered = self._least_by_cell(
            np.divide(allowed, earned, out=np.ones(len(earned)), where=earned > allowed)
        )
        rent, relief, connection = rent * lowered, relief * lowered, stays.option_connection
        tolls, services = np.bincount(connection, toll)[connection], np.bincount(connection)[connection]
        toll = stays.connection_cost[connection] * np.divide(toll, tolls, out=1 / services, where=tolls > 0)
        least = self._least(self._over(rent, self._stay_cells) + toll)
        paid = (
            np.minimum(np.bincount(stays.request_group, least, len(stays.count)), stays.refusal) @ stays.count
        )
        return float(paid + relief.sum() - (rent * self._given_places).sum() - (premium * self._slots).sum())

    def _least_by_cell(self, by_lease: Floats) -> Floats:
        """For each cell, the least figure of any lease that covers it, and at most 1."""
        leases, least = self._leases, np.ones(self._capacity.shape)
        for lease_type in np.unique(leases.lease_type):
            own, spread, width = leases.lease_type == lease_type, np.ones(least.shape), 1
            spread[leases.offer[own], leases.first[own]] = by_lease[own]
            longest = (leases.end - leases.first)[own].max()
            while shift := min(width, longest - width):
                spread[:, shift:] = np.minimum(spread[:, shift:], spread[:, :-shift])
                width += shift
            np.minimum(least, spread, out=least)
        return least

    def _least(self, by_option: Floats) -> Floats:
        least = np.full(len(self._stays.request_group), np.inf)
        np.minimum.at(least, self._stays.option_request, by_option)
        return least

    @staticmethod
    def _over(by_cell: Floats, cells: tuple[Ints, Ints]) -> Floats:
        """The sum over each span."""
        so_far = np.zeros((len(by_cell), by_cell.shape[1] + 1))
        by_cell.cumsum(axis=1, out=so_far[:, 1:])
        sums: Floats = so_far.take(cells[1]) - so_far.take(cells[0])
        return sums


def _ratio(size: Floats, pull: Floats) -> Floats:
    """Divides `size` by `pull`, and gives 0 where the pull is negligible."""
    ratio: Floats = np.divide(size, pull, out=np.zeros(size.shape), where=pull > 1e-9 * pull.max(initial=0))
    return ratio
