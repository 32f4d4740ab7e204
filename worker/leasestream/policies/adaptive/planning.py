"""The learner's plans: which offers are worth having, what each can expect, and what a lease is worth."""

import math
from typing import Any, NamedTuple

import numpy as np

from leasestream.inventory.calendar import Calendar, is_leased, leased_free
from leasestream.inventory.market import NO_LEASE, UNLIMITED, Floats, Ints
from leasestream.kernels import Kernel, helper
from leasestream.policies.adaptive import dormancy, permits, rhythm, siting
from leasestream.policies.adaptive.clusters import Clusters, asks_for, history_of, shares_today, usual_shares
from leasestream.policies.adaptive.demand import (
    Demands,
    Outlook,
    Past,
    chance_on,
    lasting_change,
    learn_demand,
    mean_size,
    scale_on,
)
from leasestream.policies.adaptive.prospects import Ahead, prospect_of
from leasestream.policies.adaptive.siting import Sites
from leasestream.policies.adaptive.tuning import DemandTuning, TodayTuning


class Valuation(NamedTuple):
    """What a lease is worth at each [service, facility] that has none today."""

    #: The best lease's price, less what it saves after today; and its type.
    net_price: Floats
    lease_type: Ints
    #: What it saves for each further client whom the region has today.
    saving_today: Floats
    #: What it saves on a small day on which it is wanted, and on a day in the mean.
    small_day: Floats
    usual_day: Floats
    #: What today's clients have lost for want of it: in all, and the most for one.
    lost: Floats
    lost_at_once: Floats


class Value(NamedTuple):
    """The best type for one further lease on an offer, its net price, and the best dormancy without it."""

    lease_type: int
    net_price: float
    dormancy_type: int


@Kernel
def follow_a_step(past: Past, outlook: Outlook, scratch: Demands, tuning: DemandTuning) -> None:
    """Raises the region's cautious forecast where clients have begun to come, or come every day."""
    region = scratch[0]
    rhythm.find_change(past.busy, past.known, region, np.empty(len(past.busy)), tuning)
    for day in range(1, len(outlook.busy)):
        rise = lasting_change(region, day, tuning)
        chance = region["chance_before"] + rise
        outlook.busy[day] = max(outlook.busy[day], rise, chance * chance * chance * chance)


@Kernel
def forecast_offers(ahead: Ahead, calendar: Calendar, clusters: Clusters, past: Past) -> None:
    """Fills `ahead.demands`, which are all 0."""
    days, daily = max(1, min(ahead.offers.lengths[-1] // 2, len(ahead.outlook.busy) - 1)), 1e-9
    for day in range(1, days + 1):
        daily += ahead.outlook.busy[day] * ahead.outlook.size[day] / days
    expected = usual_shares(clusters, past.age)
    for k in range(len(expected)):
        expected[k] *= daily
    sites = _for_the_coming_weeks(ahead, calendar, days)
    siting.choose(clusters.needs, clusters.costs, expected, sites)
    for k in range(len(expected)):
        expected[k] = 1.0 if expected[k] else 0.0
    rows = siting.new_rows(clusters.costs)
    for s in range(len(ahead.demands)):
        count = siting.fill_rows(s, clusters.needs, clusters.costs, expected, sites, rows)
        if count:
            savings = siting.savings_by_row(rows, count, sites.is_chosen[s])
            history = history_of(clusters, past.age, rows.cluster[:count], len(past.known))
            for f in range(ahead.demands.shape[1]):
                ahead.demands[s, f]["is_planned"] = sites.is_chosen[s, f]
                _forecast_offer(history, savings[:, f], past, ahead.demands[s, f], ahead.demand_tuning)


@helper
def _for_the_coming_weeks(ahead: Ahead, calendar: Calendar, days: int) -> Sites:
    """What each offer costs to have. With a capacity, its clients bear all but what stands empty."""
    offers, sites = ahead.offers, siting.new_sites(ahead.offers.fee)
    for s in range(offers.fee.shape[0]):
        stay = ahead.profile.mean_stay[s]
        for f in range(offers.fee.shape[1]):
            unleased, rate, is_shared = 0.0, offers.rate[s, f], calendar.capacity[s, f] < UNLIMITED
            for day in range(1, days + 1):
                unleased += 0.0 if is_leased(calendar, day, s, f) else 1 / days
            upkeep = rate * (ahead.lease_tuning.idle_share if is_shared else 1.0)
            sites.upkeep[s, f] = unleased * max(0.0, upkeep - offers.idle_rate[s, f]) if unleased else 0.0
            if is_shared and rate < math.inf:
                sites.share[s, f] = stay * rate / calendar.capacity[s, f]
            alone = max(offers.spot[s, f], stay * rate if stay > 1 else 0.0)
            sites.spot[s, f] = max(0.0, alone - stay * offers.idle_rate[s, f] - sites.share[s, f])
            sites.is_chosen[s, f] = is_leased(calendar, 0, s, f) and sites.upkeep[s, f] < math.inf
    return sites


@helper
def _forecast_offer(history: Floats, savings: Floats, past: Past, demand: Any, tuning: DemandTuning) -> None:
    """The offer's clients are counted by what they save: one who saves twice the mean counts as two."""
    days = history.shape[1]
    saved, wanted = np.zeros(days), np.zeros(days)
    for row in range(len(history)):
        saving = savings[row]
        if saving > 0:
            for n in range(days):
                saved[n] += saving * history[row, n]
                wanted[n] += history[row, n]
    total = count = 0.0
    for n in range(days):
        total, count, wanted[n] = total + saved[n], count + wanted[n], min(1.0, wanted[n])
    if total > 0:
        demand["saving"] = total / count
        for n in range(days):
            saved[n] /= demand["saving"]
        wanted[0] = 1.0 if past.assumes_a_client else wanted[0]
        learn_demand(saved, wanted, past, demand, tuning)


@Kernel
def value_offers(ahead: Ahead, calendar: Calendar, valuation: Valuation, tuning: TodayTuning) -> None:
    """Fills what follows from the forecast, for the offers that have no lease today."""
    for s in range(ahead.demands.shape[0]):
        for f in range(ahead.demands.shape[1]):
            demand, lease_type, net_price = ahead.demands[s, f], NO_LEASE, math.inf
            if not is_leased(calendar, 0, s, f) and ahead.offers.spot[s, f] < math.inf:
                lease_type, net_price, _ = _value_lease(ahead, calendar, s, f, 0.0)
            valuation.lease_type[s, f], valuation.net_price[s, f] = lease_type, net_price
            scale = demand["saving"] * scale_on(demand, ahead.outlook, 0, ahead.demand_tuning)
            chance = chance_on(demand, ahead.outlook, 0, ahead.demand_tuning)
            is_news = 1.0 if demand["period"] else max(0.0, 1 - tuning.routine * chance)
            valuation.small_day[s, f] = is_news * scale * demand["sizes"][1]
            valuation.usual_day[s, f] = scale * chance * mean_size(demand)


@helper
def _value_lease(ahead: Ahead, calendar: Calendar, s: int, f: int, left_today: float) -> Value:
    prospect, offers = prospect_of(ahead, calendar, s, f, left_today), ahead.offers
    dormancy_type = dormancy.weigh(offers, s, f, prospect)
    best, net_price = permits.best_type(offers.price[s, f], offers.lengths, prospect, prospect.fees.copy())
    return Value(best, net_price, dormancy_type)


value_lease = Kernel(_value_lease)


@Kernel
def plan_today(
    clusters: Clusters, age: int, expected: float, unusual: float, calendar: Calendar, valuation: Valuation
) -> None:
    """Fills `saving_today`, for `expected` more clients."""
    sites, (services, facilities) = siting.new_sites(valuation.net_price), valuation.net_price.shape
    for s in range(services):
        for f in range(facilities):
            sites.is_chosen[s, f] = is_leased(calendar, 0, s, f)
            if not sites.is_chosen[s, f]:
                sites.upkeep[s, f] = sites.spot[s, f] = max(0.0, valuation.net_price[s, f])
    share = shares_today(clusters, age, unusual)
    for k in range(len(share)):
        share[k] *= expected
    saving = siting.choose(clusters.needs, clusters.costs, share, sites)
    for s in range(services):
        for f in range(facilities):
            valuation.saving_today[s, f] = saving[s, f] / expected


@Kernel
def forgive_losses(clusters: Clusters, s: int, calendar: Calendar, lost: Floats) -> None:
    """After a purchase, cuts each offer's losses to those that today's clients would still have."""
    still = np.zeros(clusters.costs.shape[1])
    for k in range(len(clusters.today)):
        if clusters.today[k] and asks_for(clusters.needs, k, s):
            nearest = math.inf
            for f in range(len(still)):
                if leased_free(calendar, 0, s, f) > 0:
                    nearest = min(nearest, clusters.costs[k, f])
            for f in range(len(still)):
                if clusters.costs[k, f] < nearest:
                    still[f] += clusters.today[k] * (nearest - clusters.costs[k, f])
    for f in range(len(still)):
        lost[s, f] = min(lost[s, f], still[f])
