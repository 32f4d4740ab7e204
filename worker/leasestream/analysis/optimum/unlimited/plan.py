"""A solution at any size: round the relaxation, then redo one offer at a time while that saves money."""

from collections.abc import Iterator

import numpy as np

from leasestream.analysis.optimum.supply import Flags, Floats, Ints, Supply
from leasestream.analysis.optimum.unlimited.clients import Clients
from leasestream.analysis.optimum.unlimited.schedule import cheapest

#: A change must save this share of the bill, so that rounding errors cannot make the search go in circles.
_LEAST_SAVING = 1e-10


def rounded(supply: Supply, groups: list[Clients], leased: Floats) -> Flags:
    """The cells that the relaxation mostly covers, and the likeliest one for each request that they miss."""
    can_cover = supply.can_cover().ravel()
    wanted: Flags = (leased > 0.5) | supply.held.ravel()
    for clients in groups:
        cells = clients.cell[:, :, ~wanted[clients.cell].any(axis=1).all(axis=0)]
        likeliest = np.where(can_cover[cells], leased[cells], -1).argmax(axis=1, keepdims=True)
        picked = np.take_along_axis(cells, likeliest, axis=1)
        wanted[picked[~wanted[cells].any(axis=1, keepdims=True)]] = True
    return wanted


class UnlimitedPlan:
    """The cheapest leases that cover the `wanted` cells. `paid` is each client's cost of connecting."""

    def __init__(self, supply: Supply, groups: list[Clients], wanted: Flags) -> None:
        self._supply, self._groups = supply, groups
        self.schedule = cheapest(supply, np.where(wanted.reshape(supply.fee.shape), np.inf, 0))
        self.paid = [clients.connections(self.schedule.covered.ravel()[clients.cell]) for clients in groups]

    @property
    def cost(self) -> float:
        connections = sum(paid @ clients.count for paid, clients in zip(self.paid, self._groups, strict=True))
        return self.schedule.cost + float(connections)

    def daily_spend(self) -> Floats:
        """The plan's spend, with a row for each day: leases, connections and dormant fees."""
        supply = self._supply
        day = np.array(supply.days) - supply.days[0]
        spend = np.zeros((day[-1] + 1, 3))
        np.add.at(spend[:, 0], day, self.schedule.prices.sum(axis=1))
        for paid, clients in zip(self.paid, self._groups, strict=True):
            np.add.at(
                spend[:, 1], day[clients.cell[:, 0].max(axis=0) // (supply.blank + 1)], paid * clients.count
            )
        np.add.at(spend[:, 2], day, self.schedule.fees.sum(axis=1))
        return spend

    def improve(self) -> Iterator[None]:
        """Redoes one offer after another until none can be bettered, and yields after each."""
        supply = self._supply
        choices = [_choices_by_offer(clients, supply.blank) for clients in self._groups]
        least_saving = _LEAST_SAVING * self.cost
        offer = unchanged = 0
        while unchanged < supply.blank:
            changed = self._redo(offer, [by_offer[offer] for by_offer in choices], least_saving)
            unchanged = 1 if changed else unchanged + 1
            offer = (offer + 1) % supply.blank
            yield

    def _redo(self, offer: int, choices: list[Ints], least_saving: float) -> bool:
        """Gives the offer its best leases, with those of all others as they are."""
        supply, covered, own = self._supply, self.schedule.covered, slice(offer, offer + 1)
        loss = np.zeros(len(covered))
        affected = []
        for clients, paid, choice in zip(self._groups, self.paid, choices, strict=True):
            who = choice % len(paid)
            who = who[clients.cost.ravel()[choice] <= paid[who]]
            near = clients[who]
            slots, offers = np.divmod(near.cell, supply.blank + 1)
            leased, here = covered.ravel()[near.cell], offers == offer
            with_it, without = near.connections(leased | here), near.connections(leased & ~here)
            slot = slots.max(axis=(0, 1), initial=0)
            loss += np.bincount(slot, near.count * np.maximum(without - with_it, 0), len(loss))
            affected.append((who, slot, np.minimum(with_it, without), without))
        best = cheapest(supply, loss[:, None], own)
        now = best.covered[:, 0]
        before = self.schedule.of(own).cost + loss[~covered[:, offer]].sum()
        if before - best.cost - loss[~now].sum() <= least_saving:
            return False
        self.schedule.put(own, best)
        for paid, (who, slot, with_it, without) in zip(self.paid, affected, strict=True):
            paid[who] = np.where(now[slot], with_it, without)
        return True


def _choices_by_offer(clients: Clients, blank: int) -> list[Ints]:
    """For each offer, the positions in the flattened `cost` of the choices that may use it."""
    offers = (clients.cell % (blank + 1)).ravel()
    order = offers.argsort(kind="stable") % clients.cost.size
    return np.split(order, np.bincount(offers, minlength=blank + 1).cumsum()[:-1])
