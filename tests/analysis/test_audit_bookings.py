"""The audit of capacities, stays, cancellations and lost places."""

from contextlib import suppress

import pytest

from leasestream.analysis.comparison import Trial, feed_all
from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import EventError
from leasestream.policies.registry import POLICIES
from tests.analysis.decision_logs import Log, at, closed, day, lease, served, verdict_on
from tests.booking_worlds import BookingWorld
from tests.worlds import (
    arrival,
    beds,
    cancel,
    catalog_of,
    change,
    end_lease,
    stay,
    tick,
    with_dormancies,
)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(16))
def test_every_policy_keeps_every_rule_and_the_bills_agree(policy, seed):
    world = BookingWorld(seed, policy, disorder=seed % 3 > 0, upsets=seed % 5 > 0)
    if seed % 7 > 2:
        with_dormancies(world, seed)
    records, refused, refused_too = [], [], []
    trial = Trial(Dispatcher(world.catalog, policy, seed), watch=records.extend, takes_lease_ends=True)
    feed_all(world.events, [trial.add], refused.append)  # Dormancies renumber the leases that events end.
    trial.flush()
    if seed % 2:
        trial.finish()
    verdict = verdict_on(world.catalog, world.events, records, refused_too.append)
    assert (verdict.fault, verdict.bill) == (None, trial.dispatcher.bill)
    assert [error.reason for error in refused] == [error.reason for error in refused_too]


def region(a=(2, 1), **more):
    """`a` is the capacity and the max_leases of the nearer facility."""
    sites = {
        "a": {"lat": 48, "lon": 2, "services": {"ward": beds(*a, day=10, week=40)}},
        "b": {"lat": 49, "lon": 2, "services": {"ward": beds(1, 1, day=100)}},
    }
    settings = {"stays": True, "refusal_cost": 50, "cost_per_km": 1, "lease_types": {"day": 1, "week": 7}}
    return Region(facilities=sites, **settings | more)


def rejected(client, reason, cost=None):
    return {
        "type": "rejection",
        "day": day(0),
        "client": client,
        "reason": reason,
        "message": "",
        "cost": cost,
    }


def cancelled(on, client, days, cost):
    return {"type": "booking_cancelled", "day": day(on), "client": client, "days": days, "cost": cost}


BOTH = {"costs": {"a": 1, "b": 5}}
BOOKED = Log(
    region(),
    [
        *(stay(client, 1, 2, **BOTH) for client in "wwxyz"),
        cancel("y"),
        cancel("y"),
        cancel("w", 1),
    ],
    served("w", 1, 2),
    served("x", 1, 2),
    served("y", 1, 2, "b", 5),
    rejected("z", "full", 100),
    cancelled(0, "y", 2, -5),
    cancelled(0, "y", 0, 0),
    closed(0),
    lease(1),
    cancelled(1, "w", 1, 0),
    closed(1),
)
CROWDED = Log(
    region(a=(1, 2), held_leases=[{"facility": "a", "service": "ward", "start": day(3), "end": day(3)}]),
    [arrival("x"), arrival("y")],
    lease(0, kind="week"),
    served("x", 0, 0),
    lease(0),
    served("y", 0, 0),
)
DISORDERED = Log(
    region(),
    [
        cancel("x", 0.5),
        stay("x", 1, 1),
        stay("y", -5, 2),
        stay("z", -1, 3),
        cancel("z"),
        stay("z", 4, 1, 0.6),
        cancel("z"),
    ],
    cancelled(0, "x", 0, 0),
    rejected("x", "cancelled"),
    rejected("y", "stay_over"),
    lease(0),
    served("z", 0, 1),
    cancelled(0, "z", 1, 0),
    served("z", 4, 4),
    cancelled(0, "z", 0, 0),
)
PLACED = Log(
    region(max_km=50, places={"Town": {"lat": 48, "lon": 2}, "port": {"costs": {"b": 3}}}),
    [stay(name, 1, 1, costs=None, place=name) for name in ("town", "port", "moon")],
    served("town", 1, 1, cost=0),
    served("port", 1, 1, "b", 3),
    rejected("moon", "no_location"),
)
MOVED = served("x", 1, 2, "b", 5) | {"type": "booking_moved", "connection": "r:2", "refund": 1, "cost": 4}
AWAY = {"type": "turned_away", "day": day(0), "start": day(1), "end": day(2), "message": "", "refund": 1}
AWAY |= {"connection": "r:3"}
SHRUNK = Log(
    region(a=(3, 1)),
    [*(stay(client, 1, 2, **BOTH) for client in "wxy"), change(0, region(a=(1, 1))), cancel("y")],
    *(served(client, 1, 2) for client in "wxy"),
    MOVED,
    AWAY | {"client": "y", "cost": 99},
    cancelled(0, "y", 0, 0),
)
WITHDRAWN = Log(
    region(),
    [
        stay("x", 0, 3, **BOTH),
        change(0, region().model_copy(update={"facilities": {"b": region().facilities["b"]}})),
    ],
    lease(0),
    served("x", 0, 2),
    MOVED | {"refund": 0, "cost": 5},
)
ENDED = Log(
    region(a=(1, None)),
    [stay("x", 0, 3, **BOTH), *[end_lease(1, refund=7)] * 2],
    lease(0, kind="week"),
    served("x", 0, 2),
    {
        "type": "lease_ended",
        "day": day(0),
        "lease": "r:1",
        "facility": "a",
        "service": "ward",
        "end": day(-1),
        "cost": -7,
    },
    lease(0, "b") | {"client": "x"},
    MOVED | {"start": day(0), "refund": 0, "cost": 5},
)


@pytest.mark.parametrize(
    ("log", "bill"),
    [
        (BOOKED, (10, 7, 0, 100, -5)),
        (CROWDED, (50, 2, 0, 0, 0)),
        (DISORDERED, (10, 2, 0, 0, 0)),
        (PLACED, (0, 3, 0, 0, 0)),
        (SHRUNK, (0, 8, 0, 100, -2)),
        (WITHDRAWN, (10, 6, 0, 0, 0)),
        (ENDED, (140, 6, 0, 0, -7)),
    ],
)
def test_a_sound_log_is_priced_by_kind(log, bill):
    verdict = log.verdict()
    assert (verdict.fault, verdict.bill.amounts) == (None, bill)


@pytest.mark.parametrize(
    ("log", "rule", "line"),
    [
        (BOOKED.edit(1, end=day(1)), "stay_dates", 1),
        (BOOKED.edit(1, start=None, end=None), "stay_dates", 1),
        (BOOKED.insert(2, served("w", 1, 2)), "one_answer", 2),
        (BOOKED.insert(1, lease(0) | {"client": "w"}), "lease_client", 2),
        (BOOKED.edit(3, **at("a", 1)), "room", 3),
        (BOOKED.swap(3, rejected("y", "full", 100)), "rejection", 3),
        (BOOKED.edit(4, cost=50), "refusal_cost", 4),
        (BOOKED.edit(4, cost=None), "refusal_cost", 4),
        (BOOKED.edit(4, reason="out_of_reach", cost=None), "rejection_reason", 4),
        (BOOKED.edit(5, days=1), "days_freed", 5),
        (BOOKED.edit(5, cost=0), "refund", 5),
        (BOOKED.edit(5, late=True), "late", 5),
        (BOOKED.edit(6, cost=-5), "refund", 6),
        (BOOKED.swap(6), "one_answer", 6),
        (BOOKED.swap(8), "cover", 8),
        (BOOKED.insert(8, lease(1, "b")), "cover", 8),
        (BOOKED.insert(9, lease(1)), "max_leases", 9),
        (BOOKED.edit(9, cost=-1), "refund", 9),
        (CROWDED.swap(3), "capacity", 3),
        (CROWDED.insert(2, lease(0)), "needless_lease", 2),
        (CROWDED.swap(3, lease(0, kind="week")), "max_leases", 3),
        (DISORDERED.swap(2, served("x", 1, 1)), "stay_dates", 2),
        (DISORDERED.swap(3, served("y", -5, -4)), "stay_dates", 3),
        (DISORDERED.edit(5, start=day(-1)), "stay_dates", 5),
        (DISORDERED.swap(7, rejected("z", "cancelled")), "rejection", 7),
        (DISORDERED.edit(8, days=1, cost=-1), "days_freed", 8),
        (PLACED.edit(1, **at("b", 111.1951)), "in_reach", 1),
        (PLACED.edit(2, **at("b", 2)), "connection_cost", 2),
        (PLACED.swap(2, rejected("port", "no_location")), "rejection", 2),
        (PLACED.swap(3, served("moon", 1, 1)), "in_reach", 3),
        (SHRUNK.edit(4, client="w"), "move_order", 4),
        (SHRUNK.edit(4, client="y"), "move_order", 4),
        (SHRUNK.edit(4, start=day(2)), "stay_dates", 4),
        (SHRUNK.edit(4, **at("a", 1)), "room", 4),
        (SHRUNK.edit(4, refund=0, cost=5), "refund", 4),
        (SHRUNK.edit(4, cost=5), "connection_cost", 4),
        (SHRUNK.swap(4, AWAY | {"client": "x", "cost": 99}), "turned_away", 4),
        (SHRUNK.swap(5), "move_order", 5),
        (SHRUNK.edit(5, cost=100), "refusal_cost", 5),
        (SHRUNK.edit(5, refund=0, cost=100), "refund", 5),
        (SHRUNK.edit(6, cost=-1), "refund", 6),
        (WITHDRAWN.swap(3), "move_order", None),
        (WITHDRAWN.edit(3, start=day(0)), "stay_dates", 3),
        (WITHDRAWN.edit(3, refund=1, cost=4), "refund", 3),
        (WITHDRAWN.swap(1, lease(0, kind="week")), "move_order", 3),
        (ENDED.edit(3, end=day(0)), "lease_end", 3),
        (ENDED.edit(3, cost=-8), "refund", 3),
        (ENDED.swap(3, closed(0)), "one_answer", 3),
        (ENDED.swap(4, lease(0)), "ceiling", 4),
        (ENDED.swap(4), "under_lease", 4),
        (ENDED.insert(6, ENDED.records[2]), "one_answer", 6),
    ],
)
def test_the_first_broken_rule_is_named_with_its_line(log, rule, line):
    fault = log.verdict().fault
    assert (fault.rule, fault.line) == (rule, line)


def test_a_facility_that_a_moved_stay_has_paid_for_costs_nothing_more():
    both = {"ward": beds(1, 1, day=1), "icu": beds(1, 1, day=1)}
    before = catalog_of({"a": {"ward": both["ward"]}, "b": both | {"ward": beds(day=99)}}, stays=True)
    events = [stay("x", 2, 1, services=list(both), costs={"a": 1, "b": 5})]
    events.append(change(0, catalog_of({"b": both}, stays=True).regions["r"]))
    booked = served("x", 2, 2) | {"cost": 6}
    booked["assignments"].append({"facility": "b", "services": ["icu"], "cost": 5})
    move = served("x", 2, 2, "b", 0) | {"type": "booking_moved", "connection": "r:1", "refund": 1, "cost": -1}
    assert verdict_on(before, events, [booked, move]).fault is None
    assert verdict_on(before, events, [booked, move | at("b", 5) | {"cost": 4}]).fault.rule == "paid_once"


def test_dead_letters_are_those_of_the_engine_and_close_no_day():
    events = [
        end_lease(1, -3),
        stay("bad", 0, 0, -2),
        stay("x", 0, 9),
        end_lease(99, 20),
        end_lease(1, 20, refund=1000),
        end_lease(1, replace=True),
        end_lease(1, 20, refund=1),
        stay("x", 7, 1, 6),
        tick(1),
    ]
    catalog, refused = Catalog(regions={"r": region()}), []
    dispatcher, records = Dispatcher(catalog, "cheapest"), []
    for event in events:
        with suppress(EventError):
            records += dispatcher.feed(event)
    assert verdict_on(catalog, events, records, refused.append).fault is None
    assert records[-1]["day"] == day(1)
    assert sorted(error.reason for error in refused) == [
        *("already_ended", "id_reused", "invalid_field", "invalid_field", "unknown_lease", "unknown_lease")
    ]
