"""Arrivals that are answered together get just what they would get one by one, and leave the same state."""

import random
from datetime import timedelta

import pytest

from leasestream.analysis.simulate import Epidemic
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.fields import apply_changes
from leasestream.engine.steps import decisions_or_stop
from leasestream.files.logs.messages import parse_event
from leasestream.model.decisions import json_lines
from leasestream.model.errors import EventError
from leasestream.policies.adaptive.guard import Adaptive
from leasestream.policies.registry import POLICIES
from tests.booking_worlds import BookingWorld
from tests.worlds import START, World, arrival, cancel, catalog_of, offer, staircase, with_dormancies


def outcome(catalog, events, policy, chance_of_flushing):
    """The decisions, each event's last one or its error, and the state that the saves add up to."""
    dispatcher, pick = Dispatcher(catalog, policy), random.Random(0)
    decisions, last_of, errors, saved = [], {}, {}, {}
    for number, event in enumerate(events, 1):
        try:
            while not dispatcher.queue(event, number):
                pass
        except EventError as error:
            errors[number] = str(error)
        if pick.random() < chance_of_flushing or number == len(events):
            steps = dispatcher.flush()
            last_of |= {it.label: it.decisions[-1] if it.decisions else None for it in steps if it.is_last}
            decisions += decisions_or_stop(steps)
            apply_changes(saved, dispatcher.changes())
    assert sorted([*last_of, *errors]) == list(range(1, len(events) + 1))
    return decisions, last_of, errors, saved


def assert_batches_change_nothing(catalog, events, policy):
    one_by_one = outcome(catalog, events, policy, 1)
    assert outcome(catalog, events, policy, 0.1) == one_by_one
    assert outcome(catalog, events, policy, 0) == one_by_one
    return one_by_one[0]


def busy_days(**more):
    epidemic = Epidemic(arrivals=700, days=5, regions=1, facilities=6, services=3, **more)
    return epidemic.catalog(), [parse_event(json_lines([event])) for event in epidemic.events()]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(3))
def test_in_random_worlds(policy, seed):
    world = World(seed, changes=True, wild=seed == 0)
    with_dormancies(world)
    assert_batches_change_nothing(world.catalog, world.events, policy)
    world = BookingWorld(seed, policy, arrivals=60, disorder=True, upsets=True)
    assert_batches_change_nothing(world.catalog, world.events, policy)


@pytest.mark.parametrize("policy", ["adaptive", "adaptive-tight", "paper", "breakeven"])
@pytest.mark.parametrize("stays", [False, True])
@pytest.mark.slow
def test_on_busy_days(policy, stays):
    assert_batches_change_nothing(*busy_days(stays=stays), policy)


@pytest.mark.parametrize("policy", ["adaptive", "robust"])
def test_as_the_places_run_out(policy):
    catalog, events = busy_days(stays=True)
    for region in catalog.regions.values():
        for facility in region.facilities.values():
            for name, terms in facility.services.items():
                facility.services[name] = terms.model_copy(update={"capacity": 5, "max_leases": 2})
    records = assert_batches_change_nothing(catalog, events, policy)
    assert sum(record.get("reason") == "full" for record in records) > 50


def test_where_the_guard_steps_in():
    records = assert_batches_change_nothing(*staircase(256), "adaptive")
    assert any(record.get("guard") for record in records)


def test_an_id_that_comes_again_within_a_batch_is_noticed():
    catalog = catalog_of({"a": {"ward": offer(day=10)}}, stays=True)
    first, other = arrival(0, costs={"a": 1}), arrival(0, costs={"a": 2})
    _, last_of, errors, _ = outcome(catalog, [first, first, other], "adaptive", 0)
    assert (last_of[1]["type"], last_of[2]) == ("connection", None)
    assert "was used for a different arrival" in errors[3]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_cancellation_within_a_batch_frees_its_place_for_those_after_it_alone(policy):
    catalog = catalog_of({"a": {"ward": offer(day=10) | {"capacity": 1, "max_leases": 1}}}, stays=True)
    stay = {"start": START.date() + timedelta(3), "days": 2}
    events = [arrival(1, **stay), arrival(2, **stay), cancel(1), cancel(4), arrival(3, **stay)]
    events += [arrival(4, **stay), cancel(3), arrival(1, 0.1, **stay)]
    records = assert_batches_change_nothing(catalog, events, policy)
    assert [(it["client"], it.get("reason") or it.get("days", "served")) for it in records] == [
        ("1", "served"),
        ("2", "full"),
        ("1", 2),
        ("4", 0),
        ("3", "served"),
        ("4", "cancelled"),
        ("3", 2),
        ("1", "served"),
    ]


def test_the_default_policy_serves_most_clients_of_a_busy_day_in_long_slices(monkeypatch):
    choose, lengths = Adaptive.choose, []

    def counted(self, batch, first, end):
        lengths.append((choice := choose(self, batch, first, end)).end - first)
        return choice

    monkeypatch.setattr(Adaptive, "choose", counted)
    outcome(*busy_days(), "adaptive", 0)
    assert sum(length for length in lengths if length >= 10) > sum(lengths) / 2
