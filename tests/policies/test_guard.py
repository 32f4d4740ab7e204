"""In the paper's problem, `adaptive` pays at most 3 times `robust`, whatever its learner does."""

import math
import random
from datetime import timedelta

import numpy as np
import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog
from leasestream.policies.adaptive.learner import Learner
from leasestream.policies.base import Why
from leasestream.policies.calendar import LEASED, NO_LEASE
from leasestream.policies.reach import EXACT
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
)


class Race:
    """Feeds both policies, and checks the bound after every event."""

    def __init__(self, catalog, seed=0):
        self.adaptive, self.robust = (
            Dispatcher(catalog, "adaptive", seed),
            Dispatcher(catalog, "robust", seed),
        )
        self.leases = []

    def feed(self, *events):
        records = []
        for event in events:
            records += self.adaptive.feed(event)
            list(self.robust.feed(event))
            assert self.adaptive.bill.total <= 3 * self.robust.bill.total
        self.leases += of_type("lease", records)
        return of_type("lease", records)


@pytest.fixture
def spendthrift(monkeypatch):
    """A learner that takes the dearest way to serve each client, and leases at random at each close."""
    pick = random.Random(0)

    def serve(self, client):
        costs = client.costs
        for i, s in enumerate(client.need):
            price = np.where(np.isfinite(self.market.price[s]), self.market.price[s], -math.inf)
            running = self.setting.calendar.places[0, LEASED, s] > 0
            cost = np.where(running, 0, price.max(axis=1))
            f = max(np.flatnonzero(costs[EXACT] < math.inf), key=lambda f: costs[EXACT, f] + cost[f])
            self.choice[i] = f, NO_LEASE if running[f] else price[f].argmax()

    def close_day(self):
        open_to_it = (
            self.market.offered & (self.setting.calendar.places[0, LEASED] == 0) & (pick.random() < 0.3)
        )
        return np.where(open_to_it, self.market.price.argmin(axis=2), NO_LEASE)

    monkeypatch.setattr(Learner, "serve", serve)
    monkeypatch.setattr(Learner, "close_day", close_day)
    monkeypatch.setattr(Learner, "explain", lambda *_: Why("spendthrift"))


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_holds_after_every_event_of_a_random_log(seed):
    world = World(seed, arrivals=150, wild=seed % 2)
    race = Race(world.catalog, seed)
    race.feed(*world.events)
    shadow_bill = race.adaptive.regions["r"].policy.describe()["shadow_bill"]
    assert shadow_bill == pytest.approx(float(race.robust.bill.total), rel=1e-12)


@pytest.mark.usefixtures("spendthrift")
def test_the_bound_holds_for_a_learner_that_tries_to_waste_money():
    guarded = 0
    for seed in range(60):
        world = World(seed, wild=seed % 2)
        guarded += sum(lease["guard"] for lease in Race(world.catalog, seed).feed(*world.events))
    assert guarded > 50


@pytest.mark.usefixtures("spendthrift")
@pytest.mark.parametrize("seed", range(20))
def test_across_catalog_changes_the_bound_holds_against_the_shadow(seed):
    world = World(seed, wild=seed % 2, changes=True)
    dispatcher = Dispatcher(world.catalog, "adaptive", seed)
    for event in world.events:
        list(dispatcher.feed(event))
        assert dispatcher.bill.total <= 3 * dispatcher.regions["r"].policy.describe()["shadow_bill"]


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
    guarded = [lease for lease in race.leases if lease["guard"]]
    assert guarded
    assert all("guard" in lease["explanation"] for lease in guarded)
    assert len(race.leases) < 256


@pytest.mark.parametrize("seed", range(24))
def test_with_bookings_the_guard_compares_the_real_bill_with_that_of_robust(seed):
    world = BookingWorld(seed)
    adaptive, robust = (Dispatcher(world.catalog, policy, seed) for policy in ("adaptive", "robust"))
    for event in world.events:
        list(adaptive.feed(event)), list(robust.feed(event))
    books = adaptive.regions["r"].policy.describe()
    assert books["guarded_bill"] == pytest.approx(float(adaptive.bill.total))
    assert books["shadow_bill"] == pytest.approx(float(robust.bill.total))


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
@pytest.mark.parametrize("seed", range(30))
def test_with_a_known_end_the_bound_holds_at_that_end(seed):
    world, ends = World(seed, wild=seed % 2), START.date() + timedelta(100)
    catalog = Catalog(regions={"r": world.catalog.regions["r"].model_copy(update={"ends": ends})})
    events = [*(event for event in world.events if event.time.date() < ends), tick(100)]
    adaptive, robust = (bill(decide(catalog, events, it, seed, close=True)) for it in ("adaptive", "robust"))
    assert adaptive <= 3 * robust
