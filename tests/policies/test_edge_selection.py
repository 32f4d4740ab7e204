"""Edge-selection against its networkx reference, a worked example, and the paper's worst case."""

from statistics import mean

import numpy as np
import pytest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.inventory.inventory import Inventory
from leasestream.inventory.market import Market
from leasestream.inventory.occupancy import Occupancy
from leasestream.policies import registry
from leasestream.policies.base import Setting
from leasestream.policies.edge_selection.cuts import ONE
from leasestream.policies.edge_selection.reference import ReferenceEdgeSelection
from leasestream.policies.edge_selection.thresholds import Thresholds
from tests.worlds import World, arrival, bill, catalog_of, choices, decide, of_type, offer, staircase


@pytest.mark.parametrize("policy", ["paper", "robust"])
@pytest.mark.parametrize("seed", range(12))
def test_both_versions_reach_the_same_values_and_decisions(policy, seed, monkeypatch):
    monkeypatch.setitem(registry._MAKERS, "cheapest", lambda s: ReferenceEdgeSelection(s, policy == "robust"))
    world = World(seed, arrivals=20, wild=seed % 3 == 0)
    fast, plain = Dispatcher(world.catalog, policy, seed), Dispatcher(world.catalog, "cheapest", seed)
    for event in world.events:
        assert choices(list(fast.feed(event))) == choices(list(plain.feed(event)))
        assert np.array_equal(fast.regions["r"].policy.values, plain.regions["r"].policy.values)


def test_the_instance_of_figure_2(monkeypatch):
    """Facility A offers s1 and s2, B offers s2, and there are two lease types. Here r is 0.3."""
    monkeypatch.setattr(Thresholds, "_draw", lambda self, *_: self.least.fill(int(0.3 * ONE)))
    services = {
        "A": {"s1": offer(1, l1=4, l2=8), "s2": offer(4, l1=4, l2=8)},
        "B": {"s2": offer(1, l1=4, l2=8)},
    }
    dispatcher = Dispatcher(catalog_of(services, {"l1": 1, "l2": 2}), "paper")

    # Client 1 stands at A's door, so only A's two edges to s1 can be cut. The unit is 4/4, so they weigh 4
    # and 8, and k cuts take them to ((5/4)^k - 1)/2 and ((9/8)^k - 1)/2. Four cuts give 0.72 + 0.30 >= 1.
    # Both have reached r, and the path takes the longer.
    first = list(dispatcher.feed(arrival(1, services=["s1"], costs={"A": 0, "B": 6})))
    values = dispatcher.regions["r"].policy.values
    assert (values[0, 0] / ONE).tolist() == [(1.25**4 - 1) / 2, (1.125**4 - 1) / 2]
    assert [(r["facility"], r["service"], r["lease_type"]) for r in of_type("lease", first)] == [
        ("A", "s1", "l2")
    ]

    # Client 2 is at B's door and 100 from A. The first cut is B's two leases and the link to A, so |Q| = 3.
    # That link then stands above A's own leases, which take its place in the second cut, so |Q| = 4. They
    # overtake it for good, and four more cuts of three edges bring the flow to 1.
    second = list(dispatcher.feed(arrival(2, services=["s2"], costs={"A": 100, "B": 0})))
    by_hand = np.zeros(2)
    for size in (3, 4, 3, 3, 3, 3):
        by_hand += (by_hand + 1 / size) / [4, 8]
    assert values[1, 1] / ONE == pytest.approx(by_hand, rel=1e-12)
    assert second[-1]["assignments"] == [{"facility": "B", "services": ["s2"], "cost": 0}]

    # Phase 2: two virtual clients find their leases. For s2 at A, the fee edge and l1 both pass r, and the
    # tie in weight goes to the actual facility.
    closing = list(dispatcher.finish())
    assert [(r["type"], r.get("lease_type"), r.get("reason")) for r in closing] == [
        ("lease", "l1", "to end a dormant fee"),
        ("day_closed", None, None),
    ]
    assert dispatcher.bill.total == 8 + 8 + 4


def test_one_shared_r_buys_every_step_of_the_staircase_and_robust_does_not():
    catalog, events = staircase(256)
    assert len(of_type("lease", decide(catalog, events, "paper"))) == 256
    assert mean(bill(decide(catalog, events, "robust", seed)) / 400.255 for seed in range(10)) < 80


def test_robusts_values_do_not_depend_on_its_thresholds():
    """The proof of its bound needs this."""
    world = World(3)
    one, other = Dispatcher(world.catalog, "robust", 1), Dispatcher(world.catalog, "robust", 2)
    for event in world.events:
        list(one.feed(event)), list(other.feed(event))
        assert np.array_equal(one.regions["r"].policy.values, other.regions["r"].policy.values)


def test_a_threshold_is_the_least_of_the_papers_number_of_uniforms():
    market = Market(staircase(1000)[0].regions["r"].model_copy(update={"lease_types": {"day": 1}}))
    thresholds = Thresholds(Setting(Inventory(market, 1, Occupancy("taken")), "r", 0, 1), shared=False)
    early = thresholds.current(1, 23).copy()  # n + m * l_max + 1 = 1024, so 20 draws.
    later = thresholds.current(1, 24).copy()  # 22 draws.

    assert early.mean() / ONE == pytest.approx(1 / 21, rel=0.08)
    assert (later <= early).all()
    assert (later < early).mean() == pytest.approx(2 / 22, abs=0.02)
    assert (thresholds.current(2, 24) != later).all()


@pytest.mark.parametrize("policy", ["paper", "robust"])
def test_a_fee_dearer_than_the_lease_is_soon_ended(policy):
    catalog = catalog_of({"a": {"ward": offer(day=1)}, "b": {"ward": offer(50, week=70)}})
    records = decide(catalog, [arrival(0), arrival(1, 70)], policy)
    ending = [r for r in of_type("lease", records) if r["facility"] == "b"]
    assert {(r["reason"], r["client"]) for r in ending} == {("to end a dormant fee", None)}
    assert bill(records) < 70 * 50 / 2
