"""What one further lease on an offer would be for, day by day: its forecast, set against its calendar."""

import math
from typing import Any, NamedTuple

import numpy as np

from leasestream.inventory.inventory import LEASED, ROOM, TAKEN
from leasestream.inventory.market import UNLIMITED, Counts, Floats, Ints, Market
from leasestream.kernels import helper
from leasestream.policies.adaptive import demand as forecast
from leasestream.policies.adaptive import pickup
from leasestream.policies.adaptive.demand import SIZES
from leasestream.policies.adaptive.horizon import Horizon
from leasestream.policies.adaptive.permits import Prospect
from leasestream.policies.adaptive.pickup import KEPT
from leasestream.policies.adaptive.tuning import Tuning

#: Layers of the places still to be booked at an offer, by days from today: by its clients of later days, by
#: those of a whole day like today, the chance of any of the first, and by clients who find others full.
BY_LATER_CLIENTS, BY_TODAYS_CLIENTS, ANY_LATER, BY_OVERFLOW = range(4)
#: What a booked stay loses without a lease: more than any lease costs.
_A_PROMISE = 1e30


class Offers(NamedTuple):
    """The catalog as the learner needs it, by [service, facility]."""

    price: Floats
    lengths: Ints
    fee: Floats
    capacity: Ints
    #: The least price of a lease, and the least price of a day.
    spot: Floats
    rate: Floats
    #: As in the `Market`.
    dormancy_price: Floats
    recall_fee: Floats
    idle_rate: Floats


def offers_of(market: Market) -> Offers:
    spot, rate = (prices.min(axis=2) for prices in (market.price, market.price / market.lengths))
    dormancy = market.dormancy_price, market.recall_fee, market.idle_rate
    return Offers(market.price, market.lengths, market.fee, market.capacity, spot, rate, *dormancy)


class Ahead(NamedTuple):
    """What holds for all offers alike."""

    outlook: Floats
    days_of_month: Ints
    #: See `pickup`; each service's mean stay; and, where places are counted, those still to be booked.
    profile: Floats
    stay: Floats
    coming: Floats
    horizon: Horizon


@helper
def fill_coming(demand: Any, ahead: Ahead, takes: Floats, coming: Floats, tuning: Tuning) -> None:
    """Each day's clients take places on later days, as `takes` says by distance."""
    last, mean = coming.shape[1] - 1, forecast.mean_size(demand)
    for booked_on in range(last + 1 if mean else 0):
        chance = forecast.chance_on(demand, ahead.outlook, ahead.days_of_month, booked_on, tuning)
        clients = mean * forecast.scale_on(demand, ahead.outlook, booked_on, tuning)
        for day in range(booked_on, min(last + 1, booked_on + len(takes))):
            places = clients * takes[day - booked_on]
            coming[BY_LATER_CLIENTS if booked_on else BY_TODAYS_CLIENTS, day] += chance * places
            if booked_on:
                coming[ANY_LATER, day] += (1 - coming[ANY_LATER, day]) * chance * min(1.0, places)


@helper
def spread_overflow(places: Counts, in_use: Floats, kept: float, coming: Floats) -> None:
    """For one service and day. Those who find no room go to the other offers, as far as each is in use."""
    free, overflow = np.empty(len(coming)), 0.0
    for f in range(len(coming)):
        expected = kept * places[TAKEN, f] + coming[f, BY_LATER_CLIENTS] + coming[f, BY_TODAYS_CLIENTS]
        free[f] = max(0.0, places[ROOM, f] - expected)
        overflow += max(0.0, expected - places[ROOM, f])
    for _ in range(3 if overflow else 0):
        pull, placed = 0.0, 0.0
        for f in range(len(coming)):
            pull += in_use[f] if free[f] > 0 else 0.0
        for f in range(len(coming)):
            if free[f] > 0:
                share = min(free[f], overflow * in_use[f] / pull)
                coming[f, BY_OVERFLOW] += share
                free[f], placed = free[f] - share, placed + share
        overflow -= placed


@helper
def prospect_of(
    s: int,
    f: int,
    demand: Any,
    offers: Offers,
    ahead: Ahead,
    places: Counts,
    left_today: float,
    tuning: Tuning,
) -> Prospect:
    """`left_today` is the share of a day's clients who are still to come."""
    rows, capacity, horizon = ahead.outlook.shape[1], offers.capacity[s, f], ahead.horizon
    prospect = Prospect(
        np.zeros(rows),
        np.zeros((rows, SIZES)),
        np.zeros(rows),
        np.zeros(horizon.days + 1),
        np.zeros(horizon.days + 1, np.bool_),
        horizon.is_final,
        horizon.survival,
        horizon.dormant_days[s, f],
        offers.recall_fee[s, f],
    )
    for day in range(horizon.days + 1):
        leased = places[day, LEASED, s, f] if day < horizon.days_shown else 0
        prospect.fees[day] = 0.0 if leased or day < prospect.dormant_days else offers.fee[s, f]
        prospect.is_held[day] = leased >= UNLIMITED
    if ahead.profile.shape[2] > 1:
        coming = ahead.coming[s, f]
        for day in range(rows):
            kept = ahead.profile[KEPT, s, min(day, ahead.profile.shape[2] - 1)]
            steady = left_today * coming[BY_TODAYS_CLIENTS, day] + coming[BY_OVERFLOW, day]
            more, any_more = (
                coming[BY_LATER_CLIENTS, day] + steady,
                max(coming[ANY_LATER, day], min(1.0, steady)),
            )
            _with_stays(prospect, day, places[day, :, s, f], kept, more, any_more, capacity, tuning)
    else:
        # What a client saves already allows for a share of a lease here, which is now the lease in question.
        worth = demand["saving"] + (offers.rate[s, f] / capacity if capacity < UNLIMITED else 0.0)
        sizes = demand["sizes"]
        for day in range(rows):
            overflow = ahead.coming[s, f, BY_OVERFLOW, day] if len(ahead.coming) else 0.0
            chance = forecast.chance_on(demand, ahead.outlook, ahead.days_of_month, day, tuning)
            prospect.chance[day] = chance = max(chance, min(1.0, overflow))
            if not chance:
                continue
            scale = forecast.scale_on(demand, ahead.outlook, day, tuning)
            served, places_leased = 0.0, float(places[day, LEASED, s, f])
            for j in range(SIZES):
                clients = min(capacity, max(0.0, scale * sizes[j] + overflow - places_leased))
                prospect.losses[day, j] = (
                    _A_PROMISE if overflow >= 0.5 and clients >= 0.5 else worth * clients
                )
                served += chance * clients / SIZES
            prospect.clients[day] = served
    survival = 1.0
    for day in range(rows):
        chance = prospect.chance[day]
        prospect.chance[day] = chance * (1 - tuning.caution * (1 - chance)) * survival
        survival *= horizon.demand_survival
    return prospect


@helper
def _with_stays(
    prospect: Prospect,
    day: int,
    places: Counts,
    kept: float,
    more: float,
    any_more: float,
    capacity: int,
    tuning: Tuning,
) -> None:
    """A stay must have its lease on the day. `more` places will be booked, if there are `any_more`."""
    booked, leased = places[TAKEN], places[LEASED]
    more = more / any_more if any_more > 1e-9 else 0.0
    for share, coming in ((1 - any_more, 0.0), (any_more, more)):
        mean = booked * kept + coming
        spread = pickup.spread_of(booked, kept, max(0.0, coming - 1), day, tuning) - 0.5
        chance = share * pickup.chance_above(leased + 0.5, mean, spread)
        prospect.chance[day] += chance
        prospect.clients[day] += chance * min(capacity, max(1.0, mean - leased, (mean + spread - leased) / 3))
    for j in range(SIZES):
        prospect.losses[day, j] = _A_PROMISE


@helper
def price_of_a_place(
    s: int,
    f: int,
    lead: int,
    days: int,
    places: Counts,
    coming: Floats,
    kept: Floats,
    offers: Offers,
    left_today: float,
    tuning: Tuning,
) -> float:
    """What a stay is expected to add to the offer's leases, after later bookings and cancellations."""
    price, last = 0.0, coming.shape[1] - 1
    for day in range(lead, lead + days):
        row, booked = min(day, last), places[day, TAKEN, s, f]
        share = kept[min(day, len(kept) - 1)]
        later = coming[BY_LATER_CLIENTS, row] + coming[BY_OVERFLOW, row]
        later += left_today * coming[BY_TODAYS_CLIENTS, row]
        spread = pickup.spread_of(booked, share, later, row, tuning)
        chance = pickup.chance_of_a_lease(
            booked * share + later, spread, places[day, :, s, f], offers.capacity[s, f]
        )
        if chance and offers.rate[s, f] < math.inf:
            ends_fee = booked == 0 and later < 1 and places[day, LEASED, s, f] == 0
            price += (
                share * chance * max(0.0, offers.rate[s, f] - (offers.idle_rate[s, f] if ends_fee else 0.0))
            )
    return price
