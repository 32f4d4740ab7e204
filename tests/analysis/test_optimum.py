"""The optimum is exact where it can be checked, and its bound is honest where it cannot."""

import math
import multiprocessing
import random
import time
from contextlib import closing

import numpy as np
import pytest

from leasestream.analysis.optimum import matrix
from leasestream.analysis.optimum.highs import Highs, Milp
from leasestream.analysis.optimum.unlimited import clients, search
from leasestream.analysis.simulate import Epidemic
from leasestream.model.errors import LeasestreamError
from leasestream.policies.registry import POLICIES
from tests.analysis.brute_force import Moment, brute_force
from tests.analysis.logs import (
    NO_HURRY,
    Json,
    arrival,
    catalog_of,
    change,
    decide,
    events_of,
    optimum_of,
    random_region,
    tick,
    untidy_log,
)

#: Facilities, services and moments.
SHAPES = ((1, 1, 6), (2, 1, 5), (2, 2, 3), (3, 1, 4), (3, 2, 2), (2, 3, 2), (4, 3, 1), (3, 4, 1), (9, 1, 1))
#: Long enough for a dormancy to be recalled, or to run out just in time.
SHAPES_WITH_DORMANCY = ((1, 1, 9), (2, 1, 6), (1, 2, 6), (2, 2, 4))


def tiny_log(seed: int, dormancy: bool) -> tuple[Json, list[Json], list[Moment]]:
    draw = random.Random(seed)
    shapes = SHAPES_WITH_DORMANCY if dormancy else SHAPES
    facilities, services, length = shapes[seed % len(shapes)]
    sites, names = [f"f{n}" for n in range(facilities)], [f"s{n}" for n in range(services)]
    first = region = random_region(draw, sites, names, length, dormancy)
    messages, moments, today = [tick(0)], [], 0
    for number in range(length):
        if number and draw.random() < (0.12 if dormancy else 0.25):
            region = random_region(draw, sites, names, length, dormancy)
            messages.append(change(today, region))
        elif number:
            today += 1
            messages.append(tick(today))
        arrivals = []
        for client in range(draw.random() < 0.35 if dormancy else draw.randint(0, 16 // length)):
            costs = {
                site: draw.randint(0, 14) for site in draw.sample(sites, min(facilities, draw.randint(2, 4)))
            }
            offered = sorted(
                {service for site in costs for service in region["facilities"][site]["services"]}
            )
            asked = draw.sample(offered, draw.randint(1, len(offered)))
            arrivals += [
                arrival(f"{number}.{client}.{n}", today, asked, costs=costs)
                for n in range(draw.randint(1, 2))
            ]
        messages += arrivals
        moments.append((today, region, arrivals))
    return first, messages, moments


@pytest.fixture(scope="module")
def tiny_logs():
    """Each log is a region of one catalog."""
    logs = {f"log{seed}": tiny_log(seed, dormancy=seed >= 45) for seed in range(85)}
    catalog = catalog_of(**{name: region for name, (region, _, _) in logs.items()})
    events = events_of(message | {"region": name} for name, log in logs.items() for message in log[1])
    return catalog, events, {name: brute_force(moments) for name, (_, _, moments) in logs.items()}


@pytest.mark.parametrize("rounds", [1, 12], ids=["by HiGHS alone", "with the relaxation"])
def test_it_matches_brute_force(tiny_logs, monkeypatch, rounds):
    catalog, events, truths = tiny_logs
    monkeypatch.setattr(search, "_ROUNDS", rounds)
    optimum = optimum_of(catalog, events, seconds=NO_HURRY)
    assert {name: found.best_known for name, found in optimum.regions.items()} == pytest.approx(truths)
    assert {name: found.lower_bound for name, found in optimum.regions.items()} == pytest.approx(truths)
    assert float(optimum.bill.total) == pytest.approx(sum(truths.values()))


@pytest.mark.parametrize("shortage", ["time", "memory for the program", "memory for the choices"])
def test_the_bounds_hold_the_optimum_between_them_when_short_of(tiny_logs, monkeypatch, shortage):
    catalog, events, truths = tiny_logs
    monkeypatch.setattr(search, "_ROUNDS", 12)
    monkeypatch.setattr(matrix, "_MOST_VARIABLES", 0)
    if shortage == "memory for the choices":
        monkeypatch.setattr(clients, "_MOST_CHOICES", 0)
        monkeypatch.setattr(clients, "_FEWEST_CHOICES", 1)
    optimum = optimum_of(catalog, events, seconds=0 if shortage == "time" else NO_HURRY)
    for name, truth in truths.items():
        found = optimum.regions[name]
        assert found.lower_bound - 1e-6 <= truth <= found.best_known + 1e-6 < math.inf
    assert optimum.gap > 0


def test_the_relaxation_alone_comes_close_on_an_epidemic(monkeypatch):
    monkeypatch.setattr(matrix, "_MOST_VARIABLES", 0)
    epidemic = Epidemic(arrivals=3000, days=45, facilities=12)
    assert optimum_of(epidemic.catalog(), events_of(epidemic.events()), seconds=NO_HURRY).gap < 0.01


@pytest.mark.parametrize("seed", range(10))
def test_no_policy_beats_the_bound_on_an_untidy_log(monkeypatch, seed):
    monkeypatch.setattr(search, "_ROUNDS", 30)
    catalog, events = untidy_log(seed, dormancy=seed % 2 == 1)
    optimum = optimum_of(catalog, events, gap=0.05)
    for policy in POLICIES:
        records = decide(catalog, events, policy)
        for name, found in optimum.regions.items():
            own = [record for record in records if record["region"] == name]
            kinds = [record["type"] for record in own]
            assert found.lower_bound <= sum(record.get("cost", 0) for record in own) + 1e-6
            assert len(found.daily_spend) == kinds.count("day_closed")
            # A second try under one id counts only if every plan would have rejected the first.
            answered = [it["client"] for it in own if it["type"] in ("connection", "rejection")]
            assert len(set(answered)) <= found.served + found.left_out <= len(answered)
            assert found.served <= kinds.count("connection")


def one_service(**offers: Json) -> Json:
    facilities = {name: {"services": {"s": offer}} for name, offer in offers.items()}
    return {"lease_types": {"day": 1, "week": 7}, "facilities": facilities}


def test_a_lease_bought_before_its_facility_is_dropped_still_serves():
    dear = {"prices": {"day": 100}}
    before = one_service(cheap={"prices": {"week": 5}}, dear=dear)
    messages = [
        tick(0),
        change(2, one_service(dear=dear)),
        arrival("x", 4, ["s"], costs={"cheap": 1, "dear": 1}),
    ]
    optimum = optimum_of(catalog_of(r=before), events_of(messages))
    assert (optimum.lower_bound, optimum.best_known) == pytest.approx((6, 6))


def test_huge_prices_do_not_drown_small_ones():
    region = one_service(
        a={"prices": {"day": 1e15, "week": 0.02}, "dormant_fee": 1e15},
        b={"prices": {"day": 0.01}},
        c={"prices": {"day": 1e9}},
    )
    messages = [arrival(f"x{n}", n, ["s"], costs={"a": 1e9, "b": 0.01, "c": 0}) for n in range(3)]
    optimum = optimum_of(catalog_of(r=region), events_of(messages))
    assert (optimum.lower_bound, optimum.best_known) == pytest.approx((0.08, 0.08))


def test_a_retired_region_costs_nothing_more():
    region = one_service(a={"prices": {"day": 9}, "dormant_fee": 2})
    messages = [tick(0), change(2, one_service()), arrival("x", 3, ["s"], costs={"a": 1})]
    found = optimum_of(catalog_of(r=region), events_of(messages)).regions["r"]
    assert (found.lower_bound, found.best_known, found.left_out) == (4, 4, 1)


def test_too_many_offers_and_days_are_refused_in_words():
    region = one_service(**{f"f{n}": {"prices": {"day": 1}} for n in range(4000)})
    with pytest.raises(LeasestreamError, match="4,000 offers over 3,601 days"):
        optimum_of(catalog_of(r=region), events_of([tick(0), tick(3600)]))


def test_a_solver_that_has_not_answered_by_the_deadline_is_ended():
    one, index = np.ones(1), np.zeros(1, np.int32)
    milp = Milp(one, one, index + 1, one, one, index, index, one, hint=one, gap=0)
    others = set(multiprocessing.active_children())
    with closing(Highs()) as highs:
        assert list(highs.search(milp, time.monotonic())) == []
        assert set(multiprocessing.active_children()) == others
        assert list(highs.search(milp, time.monotonic() + 600))[-1].bound == 1
