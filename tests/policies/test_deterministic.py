"""The inequalities of docs/deterministic.md, the bound that follows from them, and the size of the state."""

import random
from collections import Counter

import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog, Region
from leasestream.policies.deterministic import ROWS
from tests.analysis import logs
from tests.analysis.brute_force import brute_force
from tests.worlds import (
    World,
    arrival,
    bill,
    catalog_of,
    change,
    decide,
    of_type,
    offer,
    region_of,
    staircase,
    step,
)

POLICY = "deterministic"
#: For rounding: of sums, and of a connection's charge.
SLACK = 1 + 1e-9
CENT = 0.01


def policy_of(dispatcher):
    return dispatcher.regions["r"].policy


def crowd(count, price=100):
    """Facilities that stand about 10 cm apart, where a kilometre costs 1."""
    services = {"ward": offer(day=price, week=3 * price)}
    facilities = {f"f{i}": {"lat": 48 + i * 1e-6, "lon": 2, "services": services} for i in range(count)}
    region = Region(cost_per_km=1, lease_types={"day": 1, "week": 7}, facilities=facilities)
    return Catalog(regions={"r": region})


def scattered(seed, facilities):
    """One service with no fees, and clients with free-form costs."""
    pick, names = random.Random(seed), [f"f{i}" for i in range(facilities)]
    prices = {name: {"day": pick.uniform(20, 40), "week": pick.uniform(60, 160)} for name in names}
    events = [
        arrival(i, i / 10, costs={name: pick.uniform(0, 60) for name in pick.sample(names, 3)})
        for i in range(200)
    ]
    return catalog_of({name: {"ward": offer(**prices[name])} for name in names}), events, prices


def check_books(dispatcher):
    policy = policy_of(dispatcher)
    pots, types = policy.pots, len(policy.market.lengths)
    assert (pots.filled <= pots.price).all()
    assert (pots.rows >= 0).all()
    assert (pots.rows.sum(axis=2).transpose(0, 2, 1) <= pots.filled + 1e-9 * policy.budgets).all()
    unspent = pots.rows.max(axis=3).sum()
    assert float(dispatcher.bill.total) + unspent <= (types + 1) * policy.budgets * SLACK + CENT


@pytest.mark.parametrize("seed", range(40))
def test_the_budgets_cover_the_bill_and_the_unspent_bids_after_every_step(seed):
    world = World(seed, arrivals=100, wild=seed % 8 == 7)
    dispatcher = Dispatcher(world.catalog, POLICY)
    for event in world.events:
        while not step(dispatcher, event, []):
            check_books(dispatcher)
        check_books(dispatcher)


@pytest.mark.parametrize("facilities", [3, 4, 6, 3 * ROWS])
def test_a_pot_is_bid_its_price_at_most_once_for_each_lease_of_its_type_that_is_owned(facilities):
    catalog, events, prices = scattered(facilities, facilities)
    dispatcher, received, budgets = Dispatcher(catalog, POLICY), Counter(), 0.0
    for number, event in enumerate(events):
        list(dispatcher.feed(event))
        check_books(dispatcher)
        policy = policy_of(dispatcher)
        budget, budgets = policy.budgets - budgets, policy.budgets
        for t, (kind, days) in enumerate({"day": 1, "week": 7}.items()):
            owned = policy.pots.owned[0, :, t]
            for name, cost in event.costs.items():
                pot = name, kind, number // 10 // days
                received[pot] += max(0, budget - cost)
                others = owned.sum() - owned[policy.market.facilities.exact[name]]
                assert received[pot] <= (others + 1) * prices[name][kind] * SLACK
    assert any(bids > prices[name][kind] + CENT for (name, kind, _), bids in received.items())


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_holds_against_the_true_optimum(seed):
    pick = random.Random(seed)
    m, k, days = [(1, 1, 6), (2, 1, 5), (2, 2, 3), (3, 1, 3), (1, 3, 3), (5, 1, 1)][seed % 6]
    sites = [f"f{i}" for i in range(m)]
    region = logs.random_region(pick, sites, [f"s{i}" for i in range(k)], days, dormancy=seed >= 42)
    moments, messages = [], []
    for day in range(days):
        arrivals = []
        for client in range(pick.randint(0, 4)):
            costs = {site: pick.randint(0, 14) for site in pick.sample(sites, pick.randint(1, m))}
            offered = sorted(
                {service for site in costs for service in region["facilities"][site]["services"]}
            )
            asked = pick.sample(offered, pick.randint(1, len(offered)))
            arrivals.append(logs.arrival(f"{day}-{client}", day, asked, costs=costs))
        moments.append((day, region, arrivals))
        messages += [logs.tick(day), *arrivals]
    dispatcher = Dispatcher(logs.catalog_of(r=region), POLICY)
    records = [record for event in logs.events_of(messages) for record in dispatcher.feed(event)]
    records += dispatcher.finish()
    optimum, budgets = brute_force(moments), policy_of(dispatcher).budgets
    market = policy_of(dispatcher).market
    if (rates := market.idle_rate[market.fee > 0]).all():  # With a free dormancy there is no bound.
        sigma = (market.fee[market.fee > 0] / rates).max(initial=1)
        assert budgets <= sigma * max(2 * m, k) * optimum * SLACK
    if seed % 10 == 0:
        found = logs.optimum_of(logs.catalog_of(r=region), logs.events_of(messages))
        assert found.lower_bound == pytest.approx(optimum, rel=1e-3, abs=1e-3)
    assert optimum <= bill(records) * SLACK
    assert bill(records) <= (len(region["lease_types"]) + 1) * budgets * SLACK


def test_on_the_staircase_it_buys_every_facility_where_one_would_do():
    assert len(of_type("lease", decide(*staircase(12), POLICY))) == 12


def test_the_seed_has_no_effect():
    world = World(2)
    assert decide(world.catalog, world.events, POLICY, 1) == decide(world.catalog, world.events, POLICY, 2)


def test_bids_that_paid_for_one_lease_do_not_pay_for_its_neighbours_too():
    events = [arrival(i, lat=48 + i * 1e-6, lon=2) for i in range(256)]
    assert len(of_type("lease", decide(crowd(256), events, POLICY))) == 1


@pytest.mark.parametrize(("price", "kind"), [(30, "week"), (50, "day")])
def test_bids_outlive_a_catalog_change(price, kind):
    changed = region_of({"0": {"icu": offer(day=1)}, "a": {"ward": offer(day=10, week=price)}})
    events = [arrival(0), arrival(1, 1), change(1, changed), arrival(2, 2)]
    records = decide(catalog_of({"a": {"ward": offer(day=10, week=30)}}), events, POLICY)
    assert [lease["lease_type"] for lease in of_type("lease", records)] == ["day", "day", kind]


def test_state_grows_with_the_facilities_and_not_with_their_square():
    held, stored = [], []
    for count in (500, 5000):
        dispatcher = Dispatcher(crowd(count), POLICY)
        for client in range(0, count, 10):  # Each has another nearest facility, and bids for many more.
            list(dispatcher.feed(arrival(client, lat=48 + client * 1e-6, lon=2)))
        policy = policy_of(dispatcher)
        assert policy.pots.home_row.max() == ROWS
        held.append(sum(array.nbytes for array in policy.state().arrays.values()))
        fields = dispatcher.changes()["r"]
        stored.append(sum(len(value) for name, value in fields.items() if name.startswith("array:")))
    assert held[1] <= 10 * held[0]
    assert stored[1] <= held[1] < 400 * 5000

    list(dispatcher.feed(arrival("last", costs={"f0": 5, "f4000": 1})))
    assert 0 < sum(len(value or b"") for value in dispatcher.changes()["r"].values()) < 5000
