"""What one further lease on an offer would be for, day by day: its forecast, set against its calendar."""

from typing import NamedTuple, Self

import numpy as np

from leasestream.inventory.calendar import Calendar, is_leased
from leasestream.inventory.market import UNLIMITED, Floats, Ints, Market
from leasestream.kernels import Kernel, helper
from leasestream.policies.adaptive.demand import SIZES, Demands, Outlook, chance_on, mean_size, scale_on
from leasestream.policies.adaptive.horizon import Horizon
from leasestream.policies.adaptive.permits import Prospect
from leasestream.policies.adaptive.pickup import Profile, chance_above, share_kept, spread_of
from leasestream.policies.adaptive.tuning import DemandTuning, LeaseTuning, PickupTuning

#: What a booked stay loses without a lease: more than any lease costs.
_A_PROMISE = 1e30
#: Overflow that finds an offer full in turn is passed on this many times.
_OVERFLOW_ROUNDS = 3


class Offers(NamedTuple):
    """The catalog as the learner needs it, by [service, facility]. The `Market` has what is not explained."""

    price: Floats
    lengths: Ints
    fee: Floats
    dormancy_price: Floats
    recall_fee: Floats
    idle_rate: Floats
    #: The least price of a lease, and the least price of a day.
    spot: Floats
    rate: Floats

    @classmethod
    def of(cls, market: Market) -> Self:
        spot, rate = (prices.min(axis=2) for prices in (market.price, market.price / market.lengths))
        dormancy = market.dormancy_price, market.recall_fee, market.idle_rate
        return cls(market.price, market.lengths, market.fee, *dormancy, spot, rate)


class Coming(NamedTuple):
    """The places still to be booked, by [service, facility, days from today]. Empty unless places count."""

    by_later_clients: Floats
    #: By the clients of a whole day like today.
    by_todays_clients: Floats
    #: The chance of any by later clients.
    any_later: Floats
    #: By clients who find other offers full.
    by_overflow: Floats


class Ahead(NamedTuple):
    """All that is expected of the days ahead."""

    offers: Offers
    demands: Demands
    outlook: Outlook
    profile: Profile
    coming: Coming
    horizon: Horizon
    has_stays: bool
    counts_places: bool
    lease_tuning: LeaseTuning
    demand_tuning: DemandTuning
    pickup_tuning: PickupTuning


@Kernel
def expect_places(ahead: Ahead, calendar: Calendar) -> None:
    """Fills `ahead.coming`, which is all 0. Clients come to the offers in the plan, while those have room."""
    in_use = np.empty(ahead.demands.shape[1])
    for s in range(len(ahead.demands)):
        for f in range(len(in_use)):
            places = max(calendar.taken[0, s, f], calendar.leased[0, s, f] % UNLIMITED)
            in_use[f] = ahead.lease_tuning.unused_draw + places
            if ahead.demands[s, f]["is_planned"]:
                _expect_bookings(ahead, s, f)
        for day in range(1, len(ahead.outlook.busy)):
            _spread_overflow(ahead.coming, calendar, (day, s), in_use, share_kept(ahead.profile.kept, s, day))


@helper
def _expect_bookings(ahead: Ahead, s: int, f: int) -> None:
    """Each day's clients take places on later days, as the profile says by distance."""
    demand = ahead.demands[s, f]
    outlook = ahead.outlook
    takes = ahead.profile.takes[s]
    tuning = ahead.demand_tuning
    days, mean, any_later = len(outlook.busy), mean_size(demand), ahead.coming.any_later[s, f]
    if not mean:
        return
    for booked_on in range(days):
        chance = chance_on(demand, outlook, booked_on, tuning)
        clients = mean * scale_on(demand, outlook, booked_on, tuning)
        coming = ahead.coming.by_later_clients[s, f] if booked_on else ahead.coming.by_todays_clients[s, f]
        for day in range(booked_on, min(days, booked_on + len(takes))):
            places = clients * takes[day - booked_on]
            coming[day] += chance * places
            if booked_on:
                any_later[day] += (1 - any_later[day]) * chance * min(1.0, places)


@helper
def _spread_overflow(
    coming: Coming, calendar: Calendar, when: tuple[int, int], in_use: Floats, kept: float
) -> None:
    """For one day and service, sends those who find no room to other offers, as far as each is in use."""
    (day, s), free, overflow = when, np.empty(len(in_use)), 0.0
    for f in range(len(free)):
        expected = (
            kept * calendar.taken[day, s, f]
            + coming.by_later_clients[s, f, day]
            + coming.by_todays_clients[s, f, day]
        )
        free[f] = max(0.0, calendar.room[day, s, f] - expected)
        overflow += max(0.0, expected - calendar.room[day, s, f])
    if not overflow:
        return
    for _ in range(_OVERFLOW_ROUNDS):
        draw, placed = 0.0, 0.0
        for f in range(len(free)):
            draw += in_use[f] if free[f] > 0 else 0.0
        for f in range(len(free)):
            if free[f] > 0:
                share = min(free[f], overflow * in_use[f] / draw)
                coming.by_overflow[s, f, day] += share
                free[f], placed = free[f] - share, placed + share
        overflow -= placed


@helper
def prospect_of(ahead: Ahead, calendar: Calendar, s: int, f: int, left_today: float) -> Prospect:
    """The prospect of one more lease there. `left_today` is the share of today's clients still to come."""
    rows, horizon = len(ahead.outlook.busy), ahead.horizon
    fees, is_held = np.zeros(horizon.days + 1), np.zeros(horizon.days + 1, np.bool_)
    for day in range(horizon.days + 1):
        is_covered = day < horizon.days_shown and is_leased(calendar, day, s, f)
        fees[day] = 0.0 if is_covered or day < horizon.dormant_days[s, f] else ahead.offers.fee[s, f]
        is_held[day] = is_covered and calendar.leased[day, s, f] >= UNLIMITED
    chance, losses, clients = np.zeros(rows), np.zeros((rows, SIZES)), np.zeros(rows)
    dormant_days, recall_fee = horizon.dormant_days[s, f], ahead.offers.recall_fee[s, f]
    prospect = Prospect(
        chance, losses, clients, fees, is_held, horizon.is_final, horizon.survival, dormant_days, recall_fee
    )
    if ahead.has_stays:
        _fill_with_stays(prospect, ahead, calendar, (s, f), left_today)
    else:
        _fill_without_stays(prospect, ahead, calendar, (s, f))
    survival = 1.0
    for day in range(rows):
        chance[day] = chance[day] * (1 - ahead.lease_tuning.caution * (1 - chance[day])) * survival
        survival *= horizon.demand_survival
    return prospect


@helper
def _fill_without_stays(prospect: Prospect, ahead: Ahead, calendar: Calendar, offer: tuple[int, int]) -> None:
    """Fills in a prospect where a day without the lease loses what its clients would have saved."""
    (s, f), demand, capacity = offer, ahead.demands[offer], calendar.capacity[offer]
    outlook, sizes, tuning = ahead.outlook, demand["sizes"], ahead.demand_tuning
    # What a client saves already allows for a share of a lease here, which is now the lease in question.
    worth = demand["saving"] + (ahead.offers.rate[offer] / capacity if capacity < UNLIMITED else 0.0)
    for day in range(len(prospect.chance)):
        overflow = ahead.coming.by_overflow[s, f, day] if ahead.counts_places else 0.0
        prospect.chance[day] = chance = max(chance_on(demand, outlook, day, tuning), min(1.0, overflow))
        if not chance:
            continue
        scale, served, leased = scale_on(demand, outlook, day, tuning), 0.0, float(calendar.leased[day, s, f])
        for j in range(SIZES):
            clients = min(capacity, max(0.0, scale * sizes[j] + overflow - leased))
            prospect.losses[day, j] = _A_PROMISE if overflow >= 0.5 and clients >= 0.5 else worth * clients
            served += chance * clients / SIZES
        prospect.clients[day] = served


@helper
def _fill_with_stays(
    prospect: Prospect, ahead: Ahead, calendar: Calendar, offer: tuple[int, int], left_today: float
) -> None:
    """Fills in a prospect where stays must have their lease: the chance that they outgrow the others."""
    (s, f), coming, capacity = offer, ahead.coming, calendar.capacity[offer]
    for day in range(len(prospect.chance)):
        booked = calendar.taken[day, s, f]
        leased = calendar.leased[day, s, f]
        kept = share_kept(ahead.profile.kept, s, day)
        steady = left_today * coming.by_todays_clients[s, f, day] + coming.by_overflow[s, f, day]
        any_more = max(coming.any_later[s, f, day], min(1.0, steady))
        if_any = (coming.by_later_clients[s, f, day] + steady) / any_more if any_more > 1e-9 else 0.0
        for share, more in ((1 - any_more, 0.0), (any_more, if_any)):
            mean = booked * kept + more
            spread = spread_of(booked, kept, max(0.0, more - 1), day, ahead.pickup_tuning) - 0.5
            chance = share * chance_above(leased + 0.5, mean, spread)
            tail_mean = (mean + spread - leased) / 3  # Of the triangle that lies beyond the leased places.
            prospect.chance[day] += chance
            prospect.clients[day] += chance * min(capacity, max(1.0, mean - leased, tail_mean))
        for j in range(SIZES):
            prospect.losses[day, j] = _A_PROMISE
