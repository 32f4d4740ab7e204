"""Which offers are worth having, and what each one saves: facility location by local search.

The services are solved in turn, each as a problem of its own in which a facility is cheaper for a client who
can get their other services there too. An offer outside the plan can still be had at its `spot` price by a
single client, which bounds what any one client can cost.
"""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.market import Flags, Floats, Ints
from leasestream.kernels import helper
from leasestream.policies.adaptive.clusters import asks_for

#: A search makes two moves for each row, and this many more, and one for so many facilities.
_SPARE_MOVES = 8


class Sites(NamedTuple):
    """What each [service, facility] costs, and which are in the plan."""

    #: What it costs to have the offer, what each of its clients adds to that, and what one alone pays on top.
    upkeep: Floats
    share: Floats
    spot: Floats
    #: The plan, which is improved in place, and what a client pays to use each offer under it.
    is_chosen: Flags
    access: Floats


class Rows(NamedTuple):
    """One service's problem, with a row for each cluster of clients that needs it."""

    cluster: Ints
    clients: Floats
    #: Its whole cost if it gets the service at each facility, and if it has to buy a lease for itself.
    cost: Floats
    fallback: Floats


@helper
def new_sites(like: Floats) -> Sites:
    shape = like.shape
    return Sites(
        np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape, np.bool_), np.zeros(shape)
    )


@helper
def new_rows(costs: Floats) -> Rows:
    return Rows(
        np.empty(len(costs), np.int64), np.empty(len(costs)), np.empty(costs.shape), np.empty(len(costs))
    )


@helper
def choose(needs: Ints, costs: Floats, clients: Floats, sites: Sites) -> Floats:
    """For each offer, what the clients lose without it if it is chosen, and else what they gain with it.

    `clients` is the expected number of each cluster.
    """
    services, facilities = sites.upkeep.shape
    demand = np.zeros(services)
    for k in range(len(clients)):
        for i in range(needs[k, 0]):
            demand[needs[k, 1 + i]] += clients[k]
    # Until a service has had its turn, it is assumed to follow the others wherever it is offered.
    for s in range(services):
        for f in range(facilities):
            sites.access[s, f] = sites.share[s, f] if sites.upkeep[s, f] < math.inf else math.inf
    saving, rows = np.zeros((services, facilities)), new_rows(costs)
    for _ in range(2 if services > 1 else 1):
        waiting = demand.copy()
        for _ in range(services):
            s = int(np.argmax(waiting))
            if waiting[s] == 0:
                break
            waiting[s] = 0
            count = fill_rows(s, needs, costs, clients, sites, rows)
            _improve(rows, count, sites.upkeep[s], sites.is_chosen[s], saving[s])
            for f in range(facilities):
                sites.access[s, f] = sites.share[s, f] + (0.0 if sites.is_chosen[s, f] else sites.spot[s, f])
    return saving


@helper
def fill_rows(s: int, needs: Ints, costs: Floats, clients: Floats, sites: Sites, rows: Rows) -> int:
    """Sets out the problem of service `s`, and returns its number of rows."""
    count, facilities, access = 0, costs.shape[1], sites.access
    for k in range(len(clients)):
        if clients[k] == 0 or not asks_for(needs, k, s):
            continue
        cost = rows.cost[count]
        for f in range(facilities):
            cost[f] = costs[k, f]
        for i in range(needs[k, 0]):
            other, elsewhere = needs[k, 1 + i], math.inf
            if other != s:
                for f in range(facilities):
                    elsewhere = min(elsewhere, costs[k, f] + access[other, f])
                for f in range(facilities):
                    cost[f] += min(access[other, f], elsewhere)
        others_together, least = math.inf, math.inf
        if needs[k, 0] > 2:
            for f in range(facilities):
                others_together = min(others_together, cost[f])
        for f in range(facilities):
            cost[f] = min(cost[f], costs[k, f] + others_together) + sites.share[s, f]
            least = min(least, cost[f] + sites.spot[s, f])
        if least < math.inf:
            rows.cluster[count], rows.clients[count], rows.fallback[count] = k, clients[k], least
            count += 1
    return count


@helper
def savings_by_row(rows: Rows, count: int, is_chosen: Flags) -> Floats:
    """What one client of each row loses without a chosen facility, or gains with another."""
    savings = np.zeros((count, len(is_chosen)))
    for row in range(count):
        nearest, first, second = -1, rows.fallback[row], rows.fallback[row]
        for f in range(len(is_chosen)):
            if is_chosen[f] and rows.cost[row, f] < second:
                second = max(first, rows.cost[row, f])
                if rows.cost[row, f] < first:
                    nearest, first = f, rows.cost[row, f]
        for f in range(len(is_chosen)):
            savings[row, f] = max(0.0, (second if f == nearest else first) - rows.cost[row, f])
    return savings


@helper
def _improve(rows: Rows, count: int, upkeep: Floats, plan: Flags, saving: Floats) -> None:
    """Makes the best addition, removal or swap until none pays. Leaves each facility's saving in `saving`."""
    facilities = len(plan)
    slot, refund = np.empty(facilities, np.int64), np.empty((count, facilities))
    for moves_left in range(2 * count + facilities // _SPARE_MOVES + _SPARE_MOVES, -1, -1):
        _margins(rows, plan, saving, slot, refund)
        best, add, drop = 0.0, -1, -1
        for f in range(facilities):
            profit = upkeep[f] - saving[f] if plan[f] else saving[f] - upkeep[f]
            if profit > best:
                best, add, drop = profit, (-1 if plan[f] else f), (f if plan[f] else -1)
            if plan[f] and slot[f] >= 0 and upkeep[f] > 0:
                for g in range(facilities):
                    swap = profit + saving[g] - upkeep[g] + refund[slot[f], g]
                    if not plan[g] and swap > best and swap > 1e-9 * (saving[f] + upkeep[f]):
                        best, add, drop = swap, g, f
        if best == 0 or moves_left == 0:
            return
        if add >= 0:
            plan[add] = True
        if drop >= 0:
            plan[drop] = False


@helper
def _margins(rows: Rows, plan: Flags, saving: Floats, slot: Ints, refund: Floats) -> None:
    """Every move's worth in one pass. `refund[slot[f], g]` is what adding g makes good of dropping f."""
    (_, weight, cost, fallback), facilities, slots = rows, len(plan), 0
    members, count = np.empty(facilities, np.int64), 0
    for f in range(facilities):
        saving[f], slot[f] = 0.0, -1
        if plan[f]:
            members[count] = f
            count += 1
    for k in range(len(refund)):
        nearest, first, second = -1, fallback[k], fallback[k]
        for i in range(count):
            f = members[i]
            if cost[k, f] < first:
                nearest, first, second = f, cost[k, f], first
            elif cost[k, f] < second:
                second = cost[k, f]
        for f in range(facilities):
            saving[f] += weight[k] * max(0.0, first - cost[k, f])
        if nearest >= 0:
            saving[nearest] += weight[k] * (second - first)
            if slot[nearest] < 0:
                slot[nearest] = slots
                slots += 1
                for f in range(facilities):
                    refund[slot[nearest], f] = 0.0
            row = slot[nearest]
            for f in range(facilities):
                refund[row, f] += weight[k] * max(0.0, second - max(first, cost[k, f]))
