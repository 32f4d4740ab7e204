"""Why the learner bought a lease: what it expects, and what the next best way would cost for those days."""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.batch import EXACT, Client
from leasestream.inventory.inventory import LEASED, TAKEN, Calendar
from leasestream.inventory.market import Counts, Floats, OfferId
from leasestream.kernels import Kernel
from leasestream.policies.adaptive import choosing, dormancy, permits, prospects
from leasestream.policies.adaptive.demand import Demands
from leasestream.policies.adaptive.forecast import Forecast
from leasestream.policies.adaptive.planning import SAVING_TODAY
from leasestream.policies.adaptive.prospects import Ahead, Offers
from leasestream.policies.adaptive.tuning import Tuning
from leasestream.policies.base import Why

#: A cost above this stands for a client who could not be served.
_BEYOND_MONEY = 1e25


class Today(NamedTuple):
    """The clients whom a further lease would serve today, and what they would lose without it."""

    clients: float
    loss: float


def at_stake_today(
    calendar: Calendar, offer: OfferId, client: Client | None, forecast: Forecast, valuation: Floats
) -> Today:
    (s, f), capacity = offer, calendar.market.capacity.item(offer)
    leased, taken = calendar.places[0, [LEASED, TAKEN], s]
    if client is None:
        booked = taken.item(f) - leased.item(f)
        return Today(min(booked, capacity), math.inf if booked else 0.0)
    link = client.costs[EXACT]
    elsewhere = link[calendar.with_room(s, client.days) & (taken < leased)].min(initial=math.inf).item()
    gain = max(0.0, elsewhere - link.item(f))
    later = choosing.still_to_lose(valuation, s, f, gain if gain < math.inf else 0.0, forecast.left_today)
    later = max(later, forecast.expected * valuation.item(SAVING_TODAY, s, f))
    each = forecast.demands[offer]["saving"] or (gain if 0 < gain < math.inf else forecast.offers.spot[offer])
    return Today(min(1 + (later / each if each else 0.0), capacity), gain + later)


@Kernel
def _alternatives(
    s: int,
    f: int,
    days: int,
    loss_today: float,
    demands: Demands,
    offers: Offers,
    ahead: Ahead,
    places: Counts,
    tuning: Tuning,
) -> tuple[float, Floats]:
    """Over `days`: the clients after today, and the cost with each shorter type and, last, with none."""
    prospect = prospects.prospect_of(s, f, demands[s, f], offers, ahead, places, 0.0, tuning)
    dormancy.weigh(s, f, offers, prospect)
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


def why(calendar: Calendar, offer: OfferId, lease_type: int, today: Today, forecast: Forecast) -> Why:
    market, (s, f), places = calendar.market, offer, calendar.places
    days, price = market.lengths.item(lease_type), market.list_price.item(*offer, lease_type)
    later, costs = _alternatives.run(
        s, f, days, today.loss, forecast.demands, forecast.offers, forecast.ahead, places, forecast.tuning
    )
    clients = today.clients + later
    a_day = float(f"{clients / days:.2g}") if clients < 100 * days else float(round(clients / days))
    span = "today" if days == 1 else f"these {days:,} days"
    this = f"this {market.types[lease_type]} lease costs {price:,.2f}"
    if recall_fee := calendar.recall_fee.item(offer):
        this += f" after a recall for {recall_fee:,.2f}"
    expected = (
        f"About {a_day:,g} client{'' if a_day == 1 else 's'} {'today' if days == 1 else 'a day'} expected"
    )
    # Going without wins a tie, since a shorter lease that is never worth buying costs the same.
    best = len(costs) - 1 - int(costs[::-1].argmin())
    if (cost := round(costs.item(best), 2)) < _BEYOND_MONEY:
        runner_up = market.types[best] if best < len(market.types) else None
        way = (
            f"with {runner_up} leases"
            if runner_up
            else "with no lease here, in trips, fees and leases elsewhere,"
        )
        return Why(
            f"{expected}; {way} {span} would come to about {cost:,.2f}, and {this}.",
            cost,
            False,
            a_day,
            runner_up,
            cost,
        )
    longer = [t for t in range(lease_type + 1, len(market.types)) if market.price[offer][t] < math.inf]
    if not longer:
        return Why(f"{expected}. They need a lease, and none here is cheaper: {this}.", None, False, a_day)
    runner_up, cost = market.types[longer[0]], market.price.item(*offer, longer[0])
    too_few = f"too few later ones are expected for a {runner_up} lease at {cost:,.2f}"
    text = f"{expected}. They need a lease, and {too_few}; {this}."
    return Why(text, None, False, a_day, runner_up, cost)
