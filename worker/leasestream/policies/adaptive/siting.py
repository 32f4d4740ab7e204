"""Which offers are worth having, and what each one saves: facility location by local search.

The services are solved in turn, each as a problem of its own in which a facility is cheaper for a client who
can get their other services there too. An offer outside the plan can still be had at its `spot` price by a
single client, which bounds what any one client can cost.
"""

import math

import numpy as np

from leasestream.policies.kernels import helper
from leasestream.policies.market import Flags, Floats, Ints


@helper
def savings(needs: Ints, costs: Floats, clients: Floats, upkeep: Floats, spot: Floats, plan: Flags) -> Floats:
    """For each [service, facility], what the clients lose without it if it is in the plan, else gain with it.

    `clients` is the expected number of each kind, `upkeep` the cost of having an offer in the plan, and
    `plan` is improved in place.
    """
    services, facilities = upkeep.shape
    demand = np.zeros(services)
    for k in range(len(clients)):
        for i in range(needs[k, 0]):
            demand[needs[k, 1 + i]] += clients[k]
    # Until a service has had its turn, it is assumed to follow the others wherever it is offered.
    access, saving = np.empty((services, facilities)), np.zeros((services, facilities))
    for s in range(services):
        for f in range(facilities):
            access[s, f] = 0.0 if upkeep[s, f] < math.inf else math.inf
    cost, weight, fallback = np.empty(costs.shape), np.empty(len(costs)), np.empty(len(costs))
    for _ in range(2 if services > 1 else 1):
        waiting = demand.copy()
        for _ in range(services):
            s = int(np.argmax(waiting))
            if waiting[s] == 0:
                break
            waiting[s] = 0
            rows = _one_service(s, needs, costs, clients, access, spot[s], cost, weight, fallback)
            _improve(cost[:rows], weight, fallback, upkeep[s], plan[s], saving[s])
            for f in range(facilities):
                access[s, f] = 0.0 if plan[s, f] else spot[s, f]
    return saving


@helper
def _one_service(
    s: int,
    needs: Ints,
    costs: Floats,
    clients: Floats,
    access: Floats,
    spot: Floats,
    cost: Floats,
    weight: Floats,
    fallback: Floats,
) -> int:
    """Fills a row for each kind that needs `s`: its whole cost if it gets `s` at each facility."""
    rows, facilities = 0, costs.shape[1]
    for k in range(len(clients)):
        wanted = False
        for i in range(needs[k, 0]):
            wanted = wanted or needs[k, 1 + i] == s
        if not wanted or clients[k] == 0:
            continue
        for f in range(facilities):
            cost[rows, f] = costs[k, f]
        for i in range(needs[k, 0]):
            other, elsewhere = needs[k, 1 + i], math.inf
            if other != s:
                for f in range(facilities):
                    elsewhere = min(elsewhere, costs[k, f] + access[other, f])
                for f in range(facilities):
                    cost[rows, f] += min(access[other, f], elsewhere)
        others_together, least = math.inf, math.inf
        if needs[k, 0] > 2:
            for f in range(facilities):
                others_together = min(others_together, cost[rows, f])
        for f in range(facilities):
            cost[rows, f] = min(cost[rows, f], costs[k, f] + others_together)
            least = min(least, cost[rows, f] + spot[f])
        if least < math.inf:
            weight[rows], fallback[rows] = clients[k], least
            rows += 1
    return rows


@helper
def _improve(
    cost: Floats, weight: Floats, fallback: Floats, upkeep: Floats, plan: Flags, saving: Floats
) -> None:
    """Makes the best addition, removal or swap until none pays. Leaves each facility's saving in `saving`."""
    rows, facilities = cost.shape
    slot, refund = np.empty(facilities, np.int64), np.empty((rows, facilities))
    for moves_left in range(2 * rows + facilities // 8 + 8, -1, -1):
        _margins(cost, weight, fallback, plan, saving, slot, refund)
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
def _margins(
    cost: Floats, weight: Floats, fallback: Floats, plan: Flags, saving: Floats, slot: Ints, refund: Floats
) -> None:
    """Every move's worth in one pass. `refund[slot[f], g]` is what adding g makes good of dropping f."""
    facilities, slots = cost.shape[1], 0
    members, count = np.empty(facilities, np.int64), 0
    for f in range(facilities):
        saving[f], slot[f] = 0.0, -1
        if plan[f]:
            members[count] = f
            count += 1
    for k in range(len(cost)):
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
