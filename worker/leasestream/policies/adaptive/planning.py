"""The learner's plans: which offers are worth having, what each can expect, and what a lease is worth."""

import math
from typing import NamedTuple

import numpy as np

from leasestream.inventory.inventory import LEASED, NO_LEASE, TAKEN
from leasestream.inventory.market import UNLIMITED, Counts, Floats, Ints
from leasestream.kernels import Kernel, helper
from leasestream.policies.adaptive import clusters as kinds
from leasestream.policies.adaptive import demand as forecast
from leasestream.policies.adaptive import dormancy, permits, pickup, prospects, rhythm, siting
from leasestream.policies.adaptive.clusters import DAYS_KEPT, TODAY
from leasestream.policies.adaptive.demand import BUSY, SIZE, Demands, Past
from leasestream.policies.adaptive.pickup import KEPT, TAKES
from leasestream.policies.adaptive.prospects import Ahead, Offers
from leasestream.policies.adaptive.siting import Choices
from leasestream.policies.adaptive.tuning import Tuning

#: Layers of a valuation, each [service, facility].
NET_PRICE = 0  #: The best lease's price, less what it saves after today.
TYPE = 1  #: That lease's type.
SAVING_TODAY = 2  #: What it saves for each further client whom the region has today.
SMALL_DAY, USUAL_DAY = 3, 4  #: What it saves on a small day on which it is wanted, and on a day in the mean.
LOST, LOST_AT_ONCE = 5, 6  #: What today's clients have lost for want of it: in all, and the most for one.
LAYERS = 7


class Clients(NamedTuple):
    """The arrays of `Kinds`, and the region's age."""

    needs: Ints
    costs: Floats
    weights: Floats
    counts: Floats
    age: int


class Value(NamedTuple):
    """The best type for one further lease on an offer, its net price, and the best dormancy without it."""

    lease_type: int
    net_price: float
    dormancy_type: int


@Kernel
def follow_a_step(past: Past, outlook: Floats, region: Demands, tuning: Tuning) -> None:
    """The region's forecast is cautious. It is raised where clients have begun to come, or come every day."""
    rhythm.find_change(past.busy, past.known, region[0], np.empty(len(past.busy)), tuning)
    for day in range(1, outlook.shape[1]):
        rise = forecast.lasting_change(region[0], day, tuning)
        chance = region[0]["chance_before"] + rise
        outlook[BUSY, day] = max(outlook[BUSY, day], rise, chance * chance * chance * chance)


@Kernel
def forecast_offers(
    clients: Clients,
    past: Past,
    offers: Offers,
    ahead: Ahead,
    places: Counts,
    assumes_a_client: bool,
    demands: Demands,
    tuning: Tuning,
) -> None:
    """Fills `demands`, which are all 0. With `assumes_a_client`, as if each offer were wanted today."""
    days = max(1, min(offers.lengths[-1] // 2, ahead.outlook.shape[1] - 1))
    daily = 1e-9
    for day in range(1, days + 1):
        daily += ahead.outlook[BUSY, day] * ahead.outlook[SIZE, day] / days
    expected = kinds.usual_shares(clients.weights, clients.age, tuning)
    for k in range(len(expected)):
        expected[k] *= daily
    choices = _for_the_coming_weeks(offers, ahead, places, days, tuning)
    siting.choose(clients.needs, clients.costs, expected, choices)
    for k in range(len(expected)):
        expected[k] = 1.0 if expected[k] else 0.0
    rows = siting.new_rows(clients.costs)
    for s in range(len(demands)):
        count = siting.fill_rows(s, clients.needs, clients.costs, expected, choices, rows)
        savings = siting.savings_by_row(rows, count, choices.is_chosen[s])
        history = _history(clients, rows.kind[:count], len(past.known))
        for f in range(demands.shape[1] if count else 0):
            demands[s, f]["is_planned"] = choices.is_chosen[s, f]
            _forecast_offer(history, savings[:, f], past, assumes_a_client, demands[s, f], tuning)


@helper
def _for_the_coming_weeks(offers: Offers, ahead: Ahead, places: Counts, days: int, tuning: Tuning) -> Choices:
    """With a capacity, each client bears a share of a lease, and the offer only what stands empty."""
    choices = siting.new_choices(offers.fee)
    for s in range(offers.fee.shape[0]):
        for f in range(offers.fee.shape[1]):
            unleased, is_shared = 0.0, offers.capacity[s, f] < UNLIMITED
            for day in range(1, days + 1):
                unleased += 0.0 if places[day, LEASED, s, f] else 1 / days
            upkeep = offers.rate[s, f] * (tuning.idle_share if is_shared else 1.0)
            choices.upkeep[s, f] = unleased * max(0.0, upkeep - offers.idle_rate[s, f]) if unleased else 0.0
            if is_shared and offers.rate[s, f] < math.inf:
                choices.share[s, f] = ahead.stay[s] * offers.rate[s, f] / offers.capacity[s, f]
            alone = max(offers.spot[s, f], ahead.stay[s] * offers.rate[s, f] if ahead.stay[s] > 1 else 0.0)
            choices.spot[s, f] = max(
                0.0, alone - ahead.stay[s] * offers.idle_rate[s, f] - choices.share[s, f]
            )
            choices.is_chosen[s, f] = places[0, LEASED, s, f] > 0 and choices.upkeep[s, f] < math.inf
    return choices


@helper
def _history(clients: Clients, of_kinds: Ints, days: int) -> Floats:
    """Those kinds' clients, from today backwards."""
    history = np.zeros((len(of_kinds), days))
    for row, k in enumerate(of_kinds):
        history[row, 0] = clients.weights[TODAY, k]
        for n in range(1, min(days, clients.age + 1)):
            history[row, n] = clients.counts[(clients.age - n) % DAYS_KEPT, k]
    return history


@helper
def _forecast_offer(
    history: Floats, savings: Floats, past: Past, assumes_a_client: bool, demand: Demands, tuning: Tuning
) -> None:
    """The offer's clients are counted by what they save: one who saves twice the mean counts as two."""
    days = history.shape[1]
    saved, wanted = np.zeros(days), np.zeros(days)
    for row in range(len(history)):
        saving = savings[row]
        for n in range(days if saving > 0 else 0):
            saved[n] += saving * history[row, n]
            wanted[n] += history[row, n]
    total = count = 0.0
    for n in range(days):
        total, count, wanted[n] = total + saved[n], count + wanted[n], min(1.0, wanted[n])
    if total > 0:
        demand["saving"] = total / count
        for n in range(days):
            saved[n] /= demand["saving"]
        wanted[0] = 1.0 if assumes_a_client else wanted[0]
        forecast.learn_demand(saved, wanted, past, demand, tuning)


@Kernel
def value_offers(
    demands: Demands,
    offers: Offers,
    ahead: Ahead,
    places: Counts,
    valuation: Floats,
    tuning: Tuning,
) -> None:
    """Fills the layers that follow from the forecast, for the offers that have no lease today."""
    for s in range(demands.shape[0]):
        for f in range(demands.shape[1]):
            demand, lease_type, net_price = demands[s, f], NO_LEASE, math.inf
            if places[0, LEASED, s, f] == 0 and offers.spot[s, f] < math.inf:
                lease_type, net_price, _ = _value_lease(s, f, demands, offers, ahead, places, 0.0, tuning)
            valuation[TYPE, s, f], valuation[NET_PRICE, s, f] = lease_type, net_price
            scale = demand["saving"] * forecast.scale_on(demand, ahead.outlook, 0, tuning)
            chance = forecast.chance_on(demand, ahead.outlook, ahead.days_of_month, 0, tuning)
            # Where clients come on most days, the day's first one says little about the others.
            is_news = 1.0 if demand["period"] else max(0.0, 1 - 1.5 * chance)
            valuation[SMALL_DAY, s, f] = is_news * scale * demand["sizes"][1]
            valuation[USUAL_DAY, s, f] = scale * chance * forecast.mean_size(demand)


@helper
def _value_lease(
    s: int,
    f: int,
    demands: Demands,
    offers: Offers,
    ahead: Ahead,
    places: Counts,
    left_today: float,
    tuning: Tuning,
) -> Value:
    prospect = prospects.prospect_of(s, f, demands[s, f], offers, ahead, places, left_today, tuning)
    dormancy_type = dormancy.weigh(s, f, offers, prospect)
    best, net_price = permits.best_type(offers.price[s, f], offers.lengths, prospect, prospect.fees.copy())
    return Value(best, net_price, dormancy_type)


value_lease = Kernel(_value_lease)


@Kernel
def expect_places(demands: Demands, ahead: Ahead, places: Counts, tuning: Tuning) -> None:
    """Fills `ahead.coming`, which is all 0. Clients come to the offers in the plan, while those have room."""
    coming, in_use = ahead.coming, np.empty(demands.shape[1])
    for s in range(demands.shape[0]):
        for f in range(demands.shape[1]):
            in_use[f] = 0.1 + max(places[0, TAKEN, s, f], places[0, LEASED, s, f] % UNLIMITED)
            if demands[s, f]["is_planned"]:
                prospects.fill_coming(demands[s, f], ahead, ahead.profile[TAKES, s], coming[s, f], tuning)
        for day in range(1, coming.shape[3]):
            kept = ahead.profile[KEPT, s, min(day, ahead.profile.shape[2] - 1)]
            prospects.spread_overflow(places[day, :, s], in_use, kept, coming[s, :, :, day])


@Kernel
def fill_profile(sums: Floats, clients: Floats, profile: Floats, stay: Floats) -> None:
    pickup.fill_profile(sums, clients, profile, stay)


@Kernel
def look_at_today(
    clients: Clients, expected: float, unusual: float, places: Counts, valuation: Floats, tuning: Tuning
) -> None:
    """Fills SAVING_TODAY, for `expected` more clients."""
    choices = siting.new_choices(valuation[NET_PRICE])
    for s in range(valuation.shape[1]):
        for f in range(valuation.shape[2]):
            is_leased = choices.is_chosen[s, f] = places[0, LEASED, s, f] > 0
            choices.upkeep[s, f] = choices.spot[s, f] = (
                0.0 if is_leased else max(0.0, valuation[NET_PRICE, s, f])
            )
    share = kinds.shares_today(clients.weights, unusual, clients.age, tuning)
    for k in range(len(share)):
        share[k] *= expected
    saving = siting.choose(clients.needs, clients.costs, share, choices)
    for s in range(valuation.shape[1]):
        for f in range(valuation.shape[2]):
            valuation[SAVING_TODAY, s, f] = saving[s, f] / expected


@Kernel
def forgive_losses(clients: Clients, s: int, places: Counts, valuation: Floats) -> None:
    """After a purchase, an offer keeps only the losses that today's clients would still have."""
    lost = np.zeros(clients.costs.shape[1])
    for k in range(len(clients.needs)):
        if clients.weights[TODAY, k] and kinds.asks_for(clients.needs, k, s):
            nearest = math.inf
            for f in range(len(lost)):
                if places[0, LEASED, s, f] > places[0, TAKEN, s, f]:
                    nearest = min(nearest, clients.costs[k, f])
            for f in range(len(lost)):
                if clients.costs[k, f] < nearest:
                    lost[f] += clients.weights[TODAY, k] * (nearest - clients.costs[k, f])
    for f in range(len(lost)):
        valuation[LOST, s, f] = min(valuation[LOST, s, f], lost[f])
