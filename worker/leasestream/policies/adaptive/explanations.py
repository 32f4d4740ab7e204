"""Why the learner bought a lease: what it expects, and what the next best way would cost for those days."""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.batch import Batch
from leasestream.inventory.calendar import Calendar, Stay, fits, leased_free, needs_lease
from leasestream.inventory.inventory import Inventory, Order
from leasestream.inventory.market import Floats, OfferId
from leasestream.kernels import Kernel
from leasestream.policies.adaptive import dormancy, permits
from leasestream.policies.adaptive.choosing import Plan, still_to_lose
from leasestream.policies.adaptive.forecast import Forecaster
from leasestream.policies.adaptive.prospects import Ahead, prospect_of
from leasestream.policies.base import Explanation

#: A cost above this stands for a client who could not be served.
_BEYOND_MONEY = 1e25


class AtStake(NamedTuple):
    """The clients whom a further lease would serve today, and what they would lose without it."""

    clients: float
    loss: float


def at_stake_today(
    inventory: Inventory, offer: OfferId, client: tuple[Batch, int] | None, forecast: Forecaster, plan: Plan
) -> AtStake:
    """What hangs on a further lease today. `client` is the one whom it is for, if there is one."""
    (s, f), calendar, capacity = offer, inventory.calendar, inventory.market.capacity.item(offer)
    if client is None:
        booked = -leased_free(calendar, 0, s, f)
        return AtStake(min(booked, capacity), math.inf if booked else 0.0)
    (batch, n), (_, expected, left_today) = client, forecast.volume.pace
    elsewhere = _nearest_leased.run(batch.costs[n], calendar, Stay(s, 0, batch.days.item(n), 1))
    gain = max(0.0, elsewhere - batch.costs.item(n, f))
    later = still_to_lose(plan.valuation, offer, gain if gain < math.inf else 0.0, left_today, plan.tuning)
    later = max(later, expected * plan.valuation.saving_today.item(offer))
    each = forecast.ahead.demands[offer]["saving"] or (
        gain if 0 < gain < math.inf else forecast.offers.spot[offer]
    )
    return AtStake(min(1 + (later / each if each else 0.0), capacity), gain + later)


@Kernel
def _nearest_leased(costs: Floats, calendar: Calendar, stay: Stay) -> float:
    """The cost of connecting to the nearest facility that could take the stay without a new lease."""
    least = math.inf
    for f in range(len(costs)):
        if fits(calendar, stay, f) and not needs_lease(calendar, stay, f):
            least = min(least, costs[f])
    return float(least)


@Kernel
def _alternatives(
    ahead: Ahead, calendar: Calendar, offer: OfferId, days: int, loss_today: float
) -> tuple[float, Floats]:
    """Over `days`: the clients after today, and the cost with each shorter type and, last, with none."""
    (s, f), offers = offer, ahead.offers
    prospect = prospect_of(ahead, calendar, s, f, 0.0)
    dormancy.weigh(offers, s, f, prospect)
    clients, costs = 0.0, np.full(len(offers.lengths) + 1, math.inf)
    for day in range(1, min(days, ahead.horizon.days) if prospect.is_final else days):
        clients += prospect.clients[min(day, len(prospect.clients) - 1)]
    for t in range(len(costs)):
        price, length = (
            (offers.price[s, f, t], offers.lengths[t]) if t < len(offers.lengths) else (math.inf, 0)
        )
        if length < days and (price < math.inf or length == 0):
            costs[t] = permits.cost_of_days(price, max(1, length), prospect, days, loss_today)
    return clients, costs


def explain(inventory: Inventory, order: Order, today: AtStake, ahead: Ahead) -> Explanation:
    market, (offer, lease_type, _) = inventory.market, order
    days, price = market.lengths.item(lease_type), inventory.price_of(order)
    later, costs = _alternatives.run(ahead, inventory.calendar, offer, days, today.loss)
    clients = today.clients + later
    a_day = float(f"{clients / days:.2g}") if clients < 100 * days else float(round(clients / days))
    span = "today" if days == 1 else f"these {days:,} days"
    this = f"this {market.types[lease_type]} lease costs {price:,.2f}"
    if recall_fee := inventory.recall_fee.item(offer):
        this += f" after a recall for {recall_fee:,.2f}"
    expected = (
        f"About {a_day:,g} client{'' if a_day == 1 else 's'} {'today' if days == 1 else 'a day'} expected"
    )
    # Going without wins a tie, since a shorter lease that is never worth buying costs the same.
    # Not `argmin`, which lets go of the GIL and takes it straight back: in a loop, that starves other
    # threads.
    best = min(reversed(range(len(costs))), key=costs.item)
    if (cost := round(costs.item(best), 2)) < _BEYOND_MONEY:
        runner_up = market.types[best] if best < len(market.types) else None
        way = (
            f"with {runner_up} leases"
            if runner_up
            else "with no lease here, in trips, fees and leases elsewhere,"
        )
        text = f"{expected}; {way} {span} would come to about {cost:,.2f}, and {this}."
        return Explanation(text, cost, False, a_day, runner_up, cost)
    longer = [t for t in range(lease_type + 1, len(market.types)) if market.price[offer][t] < math.inf]
    if not longer:
        return Explanation(
            f"{expected}. They need a lease, and none here is cheaper: {this}.", None, False, a_day
        )
    runner_up, cost = market.types[longer[0]], market.price.item(*offer, longer[0])
    too_few = f"too few later ones are expected for a {runner_up} lease at {cost:,.2f}"
    text = f"{expected}. They need a lease, and {too_few}; {this}."
    return Explanation(text, None, False, a_day, runner_up, cost)
