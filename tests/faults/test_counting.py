"""The long run's counts can be other than 0, and its table adds up. No server is needed."""

from dataclasses import replace

import orjson
import pytest

from leasestream.model.catalog import Catalog
from tests.faults.long import FAULTS, draw_plan
from tests.faults.outcome import Outcome
from tests.faults.results import Result, table
from tests.faults.storm import Strike
from tests.stream.checker import NO_DAMAGE, Damage
from tests.stream.places import count_overbooked

ROOM = {"prices": {"day": 1}, "capacity": 1, "max_leases": 2}
COAST = {
    "stays": True,
    "refusal_cost": 9,
    "lease_types": {"day": 1},
    "facilities": {"inn": {"services": {"room": ROOM}}},
}
CATALOG = Catalog.model_validate({"regions": {"coast": COAST}})


def decision(kind: str, day: int, **fields: object) -> bytes:
    days = {name: f"2025-06-0{fields[name]}" for name in ("start", "end") if name in fields}
    return orjson.dumps({"type": kind, "region": "coast", "day": f"2025-06-0{day}"} | fields | days)


def lease(day: int) -> bytes:
    return decision("lease", day, facility="inn", service="room", start=day, end=day)


def stay(client: str, start: int, end: int) -> bytes:
    """Booked on the 1st."""
    assignments = [{"facility": "inn", "services": ["room"]}]
    return decision("connection", 1, client=client, assignments=assignments, start=start, end=end)


def cancelled(client: str, days: int) -> bytes:
    return decision("booking_cancelled", 1, client=client, days=days)


CASES = {
    "each has a lease": (
        [lease(1), stay("a", 1, 1), lease(1), stay("b", 1, 1), decision("day_closed", 1)],
        0,
    ),
    "two share one place": ([lease(1), stay("a", 1, 1), stay("b", 1, 1), decision("day_closed", 1)], 1),
    "more leases than allowed": ([lease(1)] * 3 + [stay(it, 1, 1) for it in "abc"], 1),
    "a later day is full": ([stay("a", 2, 4), stay("b", 3, 5), stay("c", 4, 4), stay("d", 5, 6)], 1),
    "a cancellation made room": ([stay("a", 2, 4), stay("b", 3, 5), cancelled("a", 3), stay("c", 4, 4)], 0),
    "leaving early keeps today": ([lease(1), stay("a", 1, 3), cancelled("a", 2), stay("b", 1, 1)], 1),
    "a booked day gets no lease": ([stay("a", 2, 2), stay("b", 2, 2), decision("day_closed", 2)], 2),
}


@pytest.mark.parametrize("case", CASES)
def test_places_that_do_not_exist_are_counted(case: str) -> None:
    published, overbooked = CASES[case]
    assert count_overbooked(CATALOG, published) == overbooked


def test_the_table_merges_runs_and_leaves_out_the_faults_of_one_that_stalled() -> None:
    clean = Outcome(600, 700, 5, 4, 3, NO_DAMAGE, 0, 0, 0, 0)
    results = [
        Result(
            seed=1,
            strikes=[Strike("hung", 14, 20, 11, 0.5), Strike("flushed", 0, 2, 1.5, 0.5)],
            outcome=clean,
        ),
        Result(seed=2, strikes=[Strike("hung", 3, 5, 4, 0.5)], outcome=replace(clean, damage=Damage(lost=2))),
        Result(seed=3, strikes=[Strike("flushed", 0, 2, 1, 0.5)], outcome=replace(clean, overbooked=1)),
        Result(seed=4, strikes=[Strike("hung", 60, 70, 65, 0.5)], failure="still waiting for answers"),
    ]
    text = table([Result.model_validate_json(result.model_dump_json()) for result in results])
    assert "| hung | 2 | 14 | 7.5 | 11.0 | 0.5 |\n| **all** | 4 |" in text
    assert "1,800 events" in text
    assert "2 lost, 0 repeated, 0 different, 1 overbooked" in text
    assert "Seed 4 was not checked: still waiting for answers" in text
    assert [result.is_clean for result in results] == [True, False, False, False]


def test_a_plan_follows_its_seed_and_begins_with_every_kind() -> None:
    plan = draw_plan(list(FAULTS), 100, seed=1)
    assert len(plan) == 100
    assert set(plan[: len(FAULTS)]) == set(FAULTS)
    assert plan == draw_plan(list(FAULTS), 100, seed=1) != draw_plan(list(FAULTS), 100, seed=2)
