"""In the paper's problem, a guard keeps the bill within its bound, whatever the learner does."""

import math
import random
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.inventory.batch import Picks, charge_of, rows_of
from leasestream.inventory.market import NO_LEASE, chosen_leases
from leasestream.model.catalog import Catalog
from leasestream.policies.adaptive.learner import Learner
from leasestream.policies.base import NO_DORMANCY, Choice, Explanation, purchases_of
from tests.booking_worlds import BookingWorld
from tests.worlds import (
    START,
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
    tick,
    with_dormancies,
)

#: Each policy's factor and shadow.
GUARDS = {"adaptive": (Decimal(3), "robust"), "adaptive-tight": (Decimal("1.5"), "deterministic")}
both_guards = pytest.mark.parametrize("policy", GUARDS)


def world_of(seed, **more):
    """Every other one has wild amounts, and every third has dormancies."""
    world = World(seed, wild=seed % 2, **more)
    return world if seed % 3 else with_dormancies(world, seed)


class Race:
    """Feeds the policy and its shadow's, and checks the bound after every event."""

    def __init__(self, catalog, seed=0, policy="adaptive"):
        self.factor, shadow = GUARDS[policy]
        self.adaptive, self.shadow = Dispatcher(catalog, policy, seed), Dispatcher(catalog, shadow, seed)
        self.records = []

    def feed(self, *events):
        records = []
        for event in events:
            records += self.adaptive.feed(event)
            list(self.shadow.feed(event))
            assert self.adaptive.bill.total <= self.factor * self.shadow.bill.total
        self.records += records
        return of_type("lease", records)


@pytest.fixture
def spendthrift(monkeypatch):
    """A learner that serves each client the dearest way, and at a close leases and declares at random."""
    pick = random.Random(0)

    def wasteful(self, leases):
        return purchases_of(self.inventory, leases, lambda _: Explanation("spendthrift"))

    def choose(self, batch, first, *_):
        picks, costs = Picks.blank(batch), batch.costs[first]
        for row in rows_of(batch, first):
            s = batch.services[row]
            price = np.where(np.isfinite(self.market.price[s]), self.market.price[s], -math.inf)
            running = self.inventory.calendar.leased[0, s] > 0
            cost = np.where(running, 0, price.max(axis=1))
            f = max(np.flatnonzero(costs < math.inf), key=lambda f: costs[f] + cost[f])
            picks.facility[row], picks.lease_type[row] = f, NO_LEASE if running[f] else price[f].argmax()
        picks.charge[first] = charge_of(batch, first, picks)
        return Choice(first + 1, picks, wasteful(self, picks.leases(batch, first)))

    def close_day(self):
        open_to_it = self.market.offered & (self.inventory.calendar.leased[0] == 0) & (pick.random() < 0.3)
        return wasteful(self, chosen_leases(np.where(open_to_it, self.market.price.argmin(axis=2), NO_LEASE)))

    def choose_dormancy(self, offer):
        return pick.choice(
            [NO_DORMANCY, *np.flatnonzero(self.market.dormancy_price[offer] < math.inf).tolist()]
        )

    monkeypatch.setattr(Learner, "choose_dormancy", choose_dormancy)
    monkeypatch.setattr(Learner, "choose", choose)
    monkeypatch.setattr(Learner, "close_day", close_day)


@both_guards
@pytest.mark.parametrize("seed", range(30))
def test_the_bound_holds_after_every_event_of_a_random_log(policy, seed):
    world = world_of(seed, arrivals=150)
    race = Race(world.catalog, seed, policy)
    race.feed(*world.events)
    books = race.adaptive.regions["r"].policy.state().figures
    assert books["shadow_bill"] == pytest.approx(float(race.shadow.bill.total), rel=1e-12)
    assert books["guarded_bill"] == pytest.approx(float(race.adaptive.bill.total), rel=1e-12)


@both_guards
@pytest.mark.usefixtures("spendthrift")
@pytest.mark.slow
def test_the_bound_holds_for_a_learner_that_tries_to_waste_money(policy):
    records = []
    for seed in range(60):
        world = world_of(seed)
        (race := Race(world.catalog, seed, policy)).feed(*world.events)
        records += race.records
    assert sum(lease["guard"] for lease in of_type("lease", records)) > 50
    assert sum(recall["cost"] > 0 for recall in of_type("recall", records)) > 10


@both_guards
@pytest.mark.usefixtures("spendthrift")
def test_a_dormancy_is_declared_only_if_its_recall_could_be_afforded(policy):
    terms = offer(1, day=2) | {"dormancy": {"week": 0}, "recall_fee": 100}
    race = Race(catalog_of({"a": {"ward": terms}}), policy=policy)
    for day in range(1000):
        is_dormant = any(it["type"] == "dormancy" for it in race.records[-2:])
        race.feed(arrival(day, day) if is_dormant else tick(day), tick(day + 1))
    assert of_type("recall", race.records)


@both_guards
@pytest.mark.usefixtures("spendthrift")
@pytest.mark.parametrize("seed", range(18))
def test_across_catalog_changes_the_bound_holds_against_the_shadow(policy, seed):
    world = world_of(seed, changes=True)
    dispatcher, factor = Dispatcher(world.catalog, policy, seed), float(GUARDS[policy][0])
    for event in world.events:
        list(dispatcher.feed(event))
        assert dispatcher.bill.total <= factor * dispatcher.regions["r"].policy.state().figures["shadow_bill"]


@pytest.mark.parametrize("moves", [False, True], ids=["stops", "moves"])
def test_demand_that_stops_or_moves_after_each_long_purchase(moves):
    names = [f"f{i}" for i in range(6)]
    catalog = catalog_of({name: {"ward": offer(day=10, year=400)} for name in names}, {"day": 1, "year": 365})
    race, day, place, fooled = Race(catalog), 0, 0, 0
    for client in range(1200):
        costs = {name: 0 if name == names[place] else 1000 for name in names}
        day += 1
        if any(lease["lease_type"] == "year" for lease in race.feed(arrival(client, day, costs=costs))):
            fooled += 1
            place, day = ((place + 1) % len(names), day) if moves else (place, day + 365)
        if fooled == 8:
            break
    race.feed(tick(day + 1))
    assert fooled >= 3


@pytest.mark.parametrize("seed", range(3))
def test_on_the_staircase_the_guard_takes_over_and_says_so(seed):
    catalog, events = staircase(256)
    race = Race(catalog, seed)
    race.feed(*events)
    leases = of_type("lease", race.records)
    guarded = [lease for lease in leases if lease["guard"]]
    assert guarded
    assert all("guard" in lease["explanation"] for lease in guarded)
    assert len(leases) < 256


@both_guards
@pytest.mark.parametrize("seed", range(12))
def test_with_bookings_the_guard_compares_the_real_bill_with_that_of_its_shadows_policy(policy, seed):
    world = with_dormancies(BookingWorld(seed), seed) if seed % 2 else BookingWorld(seed)
    adaptive, shadow = (Dispatcher(world.catalog, it, seed) for it in (policy, GUARDS[policy][1]))
    for event in world.events:
        list(adaptive.feed(event)), list(shadow.feed(event))
    books = adaptive.regions["r"].policy.state().figures
    assert books["guarded_bill"] == pytest.approx(float(adaptive.bill.total))
    assert books["shadow_bill"] == pytest.approx(float(shadow.bill.total))


def test_a_price_rise_can_take_the_bill_past_three_times_that_of_robust():
    """The reason why the bound is claimed only while the catalog stays the same."""
    types = {"day": 1, "year": 365}
    catalog = catalog_of({"a": {"ward": offer(day=100, year=1000)}}, types)
    dearer = region_of({"a": {"ward": offer(day=10_000, year=100_000)}}, types)
    events = [arrival(0, 0), change(1, dearer), *(arrival(day, day) for day in range(2, 60))]
    ratios = [
        bill(decide(catalog, events, "adaptive", seed)) / bill(decide(catalog, events, "robust", seed))
        for seed in range(20)
    ]
    assert max(ratios) > 3


@pytest.mark.usefixtures("spendthrift")
@both_guards
@pytest.mark.parametrize("seed", range(18))
def test_with_a_known_end_the_bound_holds_at_that_end(policy, seed):
    world, ends = world_of(seed), START.date() + timedelta(100)
    catalog = Catalog(regions={"r": world.catalog.regions["r"].model_copy(update={"ends": ends})})
    events = [*(event for event in world.events if event.time.date() < ends), tick(100)]
    factor, shadow = GUARDS[policy]
    real, shadows = (bill(decide(catalog, events, it, seed, close=True)) for it in (policy, shadow))
    assert real <= float(factor) * shadows
