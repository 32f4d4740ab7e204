"""State survives a save at any step, stays bounded, and is never misread."""

import orjson
import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state.formats import FORMAT
from leasestream.engine.state.summary import in_summary, summarize
from leasestream.model.errors import StateError
from leasestream.policies.adaptive import clusters
from leasestream.policies.registry import POLICIES
from tests.worlds import World, arrival, bill, catalog_of, decide, offer, step, tick

CATALOG = catalog_of({"a": {"ward": offer(2, day=10, week=40)}, "b": {"ward": offer(day=12)}})


def save(dispatcher, stored):
    """Applies the changes to `stored` as Redis would. Returns the bytes written."""
    changes = dispatcher.changes().get("r", {})
    for name, value in changes.items():
        if value is None:
            stored.pop(name, None)
        else:
            stored[name] = value
    return sum(len(name) + len(value or b"") for name, value in changes.items())


def state_after(events, policy="robust", catalog=CATALOG):
    dispatcher, stored = Dispatcher(catalog, policy), {}
    for event in events:
        list(dispatcher.feed(event))
    save(dispatcher, stored)
    return dispatcher, stored


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_restoring_at_every_step_changes_no_later_decision(policy, seed):
    world = World(seed, changes=seed % 2, wild=seed == 7)
    events = [*world.events, tick(170)] if seed == 0 else world.events
    dispatcher, stored, records = Dispatcher(world.catalog, policy, seed), {}, []
    for event in events:
        done = False
        while not done:
            done = step(dispatcher, event, records)
            save(dispatcher, stored)
            dispatcher = Dispatcher(world.catalog, policy, seed)
            dispatcher.restore("r", stored)
    assert records == decide(world.catalog, events, policy, seed)
    assert dispatcher.fields() == {"r": stored}
    assert float(dispatcher.bill.total) == pytest.approx(bill(records))


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.slow
def test_state_stops_growing(policy):
    dispatcher, stored, sizes = Dispatcher(CATALOG, policy), {}, []
    for day in range(3000):
        for client in range(3):
            list(dispatcher.feed(arrival(f"{day}-{client}", day, costs={"a": client, "b": 1})))
        if day % 50 == 49:
            save(dispatcher, stored)
            sizes.append(sum(map(len, stored.values())))
    assert max(sizes[-12:]) < 1.05 * max(sizes[:-12])


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.slow
def test_a_save_writes_what_changed_whatever_the_size_of_the_region_or_its_id_window(policy):
    written = []
    for facilities, clients in ((10, 100), (1000, 5000)):
        catalog = catalog_of({f"f{i}": {"ward": offer(day=10, week=40)} for i in range(facilities)})
        events = [arrival(client, costs={"f1": 1, "f2": 2}) for client in range(clients + 1)]
        dispatcher, stored = state_after(events[:-1], policy, catalog)
        list(dispatcher.feed(events[-1]))
        written.append(save(dispatcher, stored))
    assert max(written) < 5000


def test_losing_or_altering_any_field_is_noticed():
    _, stored = state_after([arrival(0), arrival(1, 2)])
    for name, value in stored.items():
        others = {other: stored[other] for other in stored if other != name}
        for damaged in (others, others | {name: value[:-1]}):
            with pytest.raises(StateError, match="damaged"):
                Dispatcher(CATALOG, "robust").restore("r", damaged)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_the_changes_add_up_to_the_whole_whenever_they_are_taken(policy, seed):
    world, stored = World(seed, arrivals=200, changes=True), {}
    dispatcher = Dispatcher(world.catalog, policy, seed)
    for number, event in enumerate(world.events):
        list(dispatcher.feed(event))
        if number % (1 + 40 * seed) == 0:
            save(dispatcher, stored)
            assert dispatcher.fields() == {"r": stored}


def test_an_array_that_changed_its_shape_is_refused_and_not_scrambled(monkeypatch):
    _, stored = state_after([arrival(0)], "adaptive")
    monkeypatch.setattr(clusters, "_MOST_CLUSTERS", 256)
    with pytest.raises(StateError, match=r"array kind_costs is stored as \['f', 128, 2\].*256"):
        Dispatcher(CATALOG).restore("r", stored)


def test_state_of_a_later_format_is_refused():
    _, stored = state_after([arrival(0)])
    stored["meta"] = orjson.dumps(orjson.loads(stored["meta"]) | {"format": FORMAT + 1})
    with pytest.raises(StateError, match="upgrade"):
        Dispatcher(CATALOG, "robust").restore("r", stored)


def test_a_summary_needs_only_its_own_fields():
    dispatcher, stored = state_after([arrival(0), arrival(0), arrival(1), arrival(2, 1)], "cheapest")
    summary = summarize({name: value for name, value in stored.items() if in_summary(name)})
    assert (summary.bill, summary.counts.served, summary.counts.repeated) == (dispatcher.bill, 3, 1)
    assert [(day["day"], day["arrivals"]) for day in summary.days] == [("2024-03-01", 2), ("2024-03-02", 1)]
    assert [lease["clients"] for lease in summary.leases] == [2, 1]
