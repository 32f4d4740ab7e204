"""The public Python API, which every later release must keep."""

from datetime import date, datetime
from decimal import Decimal

import pytest

import leasestream
from leasestream import Arrival, Connection, DayClosed, Engine, EventError, Lease, StateError
from tests.worlds import World, arrival, catalog_of, decide, offer

CATALOG = catalog_of({"a": {"ward": offer(day=10)}})
EVENT = {"id": "c", "region": "r", "time": datetime(2024, 3, 1, 9), "services": ["ward"], "costs": {"a": 1.5}}


def test_the_public_names():
    assert set(leasestream.__all__) >= {
        *("Engine", "load_catalog", "POLICIES", "Catalog", "Bill", "Arrival", "Tick", "CatalogChange"),
        *("PolicyChange", "Cancellation", "LeaseEnd"),
        *("BookingCancelled", "BookingMoved", "TurnedAway", "LeaseEnded", "Dormancy", "Recall"),
        *("Decision", "Lease", "Connection", "Rejection", "DormantFee", "DayClosed"),
        *("LeasestreamError", "CatalogError", "EventError", "StateError"),
    }


@pytest.mark.parametrize(
    "event",
    [
        EVENT,
        Arrival(**EVENT),
        Arrival(**EVENT).model_dump_json(),
        Arrival(**EVENT).model_dump_json().encode(),
    ],
)
def test_a_catalog_and_an_event_give_decisions_and_a_bill(event, tmp_path):
    (tmp_path / "catalog.json").write_text(CATALOG.model_dump_json())
    engine = Engine(leasestream.load_catalog(tmp_path / "catalog.json"))
    lease, connection = engine.feed(event)
    assert (type(lease), lease.end, type(connection), connection.late) == (
        Lease,
        date(2024, 3, 1),
        Connection,
        False,
    )
    assert [type(decision) for decision in engine.close()] == [DayClosed]
    assert engine.bill.total == Decimal("11.5")


@pytest.mark.parametrize("event", [EVENT | {"services": []}, EVENT | {"id": object()}, "{", "\ud800", None])
def test_a_bad_event_raises_event_error_and_costs_nothing(event):
    engine = Engine(CATALOG)
    with pytest.raises(EventError):
        engine.feed(event)
    assert engine.bill.total == 0


def test_an_unknown_policy_names_the_known_ones():
    with pytest.raises(leasestream.LeasestreamError, match="adaptive"):
        Engine(CATALOG, policy="best")


def test_a_restored_engine_goes_on_as_replay_would():
    world = World(2, arrivals=25, changes=True)
    engine, records = Engine(world.catalog, seed=7), []
    for event in world.events:
        records += [decision.model_dump(mode="json") for decision in engine.feed(event)]
        engine = Engine.restore(engine.save())
    assert records == decide(world.catalog, world.events, "adaptive", seed=7)


@pytest.mark.parametrize("state", [b"", b"[]", b"{}", b'{"format": 99}', Engine(CATALOG).save()[:-9]])
def test_damaged_state_raises_state_error(state):
    with pytest.raises(StateError):
        Engine.restore(state)


def test_history_is_learned_from_and_costs_nothing():
    catalog = catalog_of({"a": {"ward": offer(1, day=10, week=29)}})
    past = [arrival(day, day - 60) for day in range(60)]
    engine = Engine.restore(Engine(catalog, history=past).save())
    assert (engine.bill.total, engine.close()) == (0, [])
    assert engine.feed(arrival("first"))[0].lease_type == "week"
    assert Engine(catalog).feed(arrival("first"))[0].lease_type == "day"
    with pytest.raises(EventError, match="history, event 2: "):
        Engine(catalog, history=[past[0], "{"])


def test_the_policy_changes_through_an_event():
    engine = Engine(catalog_of({"a": {"ward": offer(day=10, week=30)}}), policy="cheapest")
    assert engine.feed('{"type": "policy", "region": "R", "time": "2024-03-01", "policy": "Longest"}') == []
    assert engine.feed(EVENT)[0].lease_type == "week"
