"""Logs whose best plan needs what would be waste with daily fees, or would be cheaper if a rule were bent."""

import pytest

from leasestream.analysis.optimum.demand import Demand
from leasestream.analysis.optimum.unlimited import program
from leasestream.analysis.optimum.unlimited.search import UnlimitedSearch
from tests.analysis.logs import NO_HURRY, Json, arrival, catalog_of, change, day, events_of, optimum_of, tick


def region(prices: Json, fee: float = 10, week: float = 7, recall_fee: float = 99, **more: object) -> Json:
    """`week` is the price of a dormancy at `near`."""
    near = {"prices": prices, "dormant_fee": fee, "dormancy": {"week": week}, "recall_fee": recall_fee}
    facilities = {"near": {"services": {"s": near}}, "far": {"services": {"s": {"prices": {"day": 1}}}}}
    return {"lease_types": {"day": 1, "week": 7}, "facilities": facilities} | more


def clients(*days: int, **costs: float) -> list[Json]:
    return [arrival(f"c{on}", on, ["s"], costs={"near": 0} | costs) for on in days]


HELD = [{"facility": "near", "service": "s", "end": day(1)}]
#: The catalog, the events after day 0 has opened, and the optimum.
CASES = {
    "a lease that a longer one undercuts": (region({"day": 21, "week": 20}), clients(0, 8, 14), 21 + 7 + 20),
    "overlapping leases": (region({"week": 20}, week=0), clients(0, 6, 8, 16, 22), 3 * 20),
    "a far facility spares a recall": (region({"day": 60}, recall_fee=500), clients(6, far=100), 7 + 1 + 100),
    "a far facility spares a dormancy": (
        region({"day": 90}, fee=500, week=200, recall_fee=0),
        [*clients(3, far=100), tick(6)],
        200 + 1 + 100,
    ),
    "a fee above the whole bill": (region({"day": 50}, fee=1e15, recall_fee=2), clients(3), 7 + 2 + 50),
    "none is declared under a lease": (region({"week": 60}), clients(0, 12, 18), 60 + 5 * 10 + 60),
    "none is declared under a held lease": (region({"week": 60}, held_leases=HELD), clients(7, 13), 50 + 60),
    "none is recalled without a lease": (
        region({"day": 99}, recall_fee=0),
        [change(6, region({"day": 99}, week=99)), tick(11)],
        7 + 5 * 10,
    ),
    "the last one is paid in full": (region({"day": 99}, week=25), [tick(9)], 25 + 25),
}
OPTIMA = {name: cost for name, (_, _, cost) in CASES.items()}


def solved():
    catalog = catalog_of(**{name: terms for name, (terms, _, _) in CASES.items()})
    messages = (it | {"region": name} for name, (_, own, _) in CASES.items() for it in (tick(0), *own))
    return optimum_of(catalog, events_of(messages), seconds=NO_HURRY).regions


@pytest.mark.parametrize("can_run_short", [False, True], ids=["unlimited", "as bookings"])
def test_the_program_proves_the_optimum_and_the_plan_reaches_it(monkeypatch, can_run_short):
    monkeypatch.setattr(Demand, "can_run_short", can_run_short)
    monkeypatch.setattr(UnlimitedSearch, "_relax", lambda *_: None)
    monkeypatch.setattr("leasestream.analysis.optimum.unlimited.search._ROUNDS", 3)
    monkeypatch.setattr("leasestream.analysis.optimum.bookings.search._ROUNDS", 1)
    found = solved()
    assert {name: it.lower_bound for name, it in found.items()} == pytest.approx(OPTIMA)
    assert {name: it.daily_spend.sum() for name, it in found.items()} == pytest.approx(OPTIMA)


def test_the_relaxation_comes_close_where_the_program_is_too_large(monkeypatch):
    monkeypatch.setattr(program, "_MOST_CELLS_WITH_DORMANCY", 0)
    monkeypatch.setattr("leasestream.analysis.optimum.unlimited.search._ROUNDS", 30)
    for name, found in solved().items():
        assert 0.9 * OPTIMA[name] < found.lower_bound <= OPTIMA[name] <= found.best_known
