"""The optimum with capacities and stays: exact where it can be checked, and below every run."""

import math
import random

import pytest

from leasestream.analysis.optimum import matrix
from leasestream.analysis.optimum.bookings import search, stays
from leasestream.model.catalog import Catalog
from leasestream.model.errors import LeasestreamError
from leasestream.policies.registry import POLICIES
from tests import worlds
from tests.analysis.brute_force_stays import Guest, brute_force_stays
from tests.analysis.logs import (
    NO_HURRY,
    arrival,
    catalog_of,
    day,
    decide,
    events_of,
    optimum_of,
    random_dormancy,
    tick,
)
from tests.booking_worlds import BookingWorld
from tests.worlds import beds, cancel, change, end_lease, region_of, stay

#: Facilities, services, guests and days.
SHAPES = ((1, 1, 5, 5), (2, 1, 6, 4), (3, 1, 5, 3), (2, 2, 4, 3), (2, 3, 3, 2), (1, 2, 5, 4))
SHAPES_WITH_DORMANCY = ((1, 1, 4, 9), (2, 1, 3, 7), (1, 2, 3, 7))


def tiny_region(draw, sites, services, dormancy):
    def offer():
        limits = {"capacity": draw.choice((None, 1, 1, 2, 3)), "max_leases": draw.choice((None, 1, 1, 2))}
        prices = {"day": draw.randint(4, 12), "long": draw.randint(3, 25)}
        terms = {"prices": prices, "dormant_fee": draw.choice((0, 4, 7, 7) if dormancy else (0, 1, 7))}
        terms |= random_dormancy(draw, types, terms["dormant_fee"]) if dormancy else {}
        return terms | {name: limit for name, limit in limits.items() if limit}

    types = {"day": 1, "long": 3} | ({"longer": 4} if dormancy else {})
    start = draw.randrange(4)
    held = {"facility": sites[0], "service": services[0], "start": day(start), "end": day(start + 1)}
    return {
        "stays": True,
        "refusal_cost": draw.choice((0, 6, 40)),
        "lease_types": types,
        "facilities": {site: {"services": {service: offer() for service in services}} for site in sites},
        "held_leases": [held] * (draw.random() < 0.4),
    }


def tiny_log(seed, dormancy):
    draw = random.Random(seed)
    shapes = SHAPES_WITH_DORMANCY if dormancy else SHAPES
    facilities, kinds, count, days = shapes[seed % len(shapes)]
    sites, services = [f"f{n}" for n in range(facilities)], [f"s{n}" for n in range(kinds)]
    region, messages, guests, today = tiny_region(draw, sites, services, dormancy), [tick(0)], [], 0
    for number in range(count):
        if not guests or draw.random() < 0.7:
            today = min(today + draw.choice((0, 1, 3) if dormancy else (0, 0, 1)), days - 1)
            first = today + draw.choice((0, 0, 1, 2))
            asked = range(first, first + draw.randint(1, 3))
            costs = {site: draw.randint(0, 9) for site in draw.sample(sites, draw.randint(1, facilities))}
            guest = Guest(draw.sample(services, draw.randint(1, kinds)), costs, asked, asked)
        guests.append(guest)
        dates = {"start": day(guest.asked[0]), "days": len(guest.asked)}
        messages.append(arrival(f"g{number}", today, guest.services, costs=guest.costs, **dates))
        gone = draw.randint(0, number)
        if draw.random() < 0.25 and guests[gone].cancelled_before == math.inf:
            messages.append(tick(today) | {"type": "cancellation", "id": f"g{gone}"})
            kept = range(guests[gone].asked.start, min(guests[gone].asked.stop, today + 1))
            guests[gone] = guests[gone]._replace(kept=kept, cancelled_before=number + 1)
    return region, [*messages, tick(days - 1)], brute_force_stays(region, guests, days)


@pytest.fixture(scope="module")
def tiny_logs():
    """Each log is a region of one catalog."""
    logs = {f"log{seed}": tiny_log(seed, dormancy=seed >= 30) for seed in range(51)}
    catalog = catalog_of(**{name: region for name, (region, _, _) in logs.items()})
    events = events_of(message | {"region": name} for name, log in logs.items() for message in log[1])
    return catalog, events, {name: truth for name, (_, _, truth) in logs.items()}


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr(search, "_ROUNDS", 2)
    monkeypatch.setattr(search, "_ROUNDS_TO_ADAPT", 0)


def test_it_matches_brute_force(tiny_logs):
    catalog, events, truths = tiny_logs
    optimum = optimum_of(catalog, events, seconds=NO_HURRY)
    assert {name: found.best_known for name, found in optimum.regions.items()} == pytest.approx(truths)
    assert {name: found.lower_bound for name, found in optimum.regions.items()} == pytest.approx(truths)
    assert float(optimum.bill.total) == pytest.approx(sum(truths.values()))
    assert optimum.bill.refusals > 0


@pytest.mark.parametrize(("seconds", "widest_gap"), [(0, 0.7), (NO_HURRY, 0.2)])
def test_the_bounds_hold_the_optimum_between_them_without_highs(tiny_logs, monkeypatch, seconds, widest_gap):
    catalog, events, truths = tiny_logs
    monkeypatch.setattr(matrix, "_MOST_VARIABLES", 0)
    optimum = optimum_of(catalog, events, seconds)
    for name, truth in truths.items():
        found = optimum.regions[name]
        assert found.lower_bound - 1e-6 <= truth <= found.best_known + 1e-6 < math.inf
    assert 0 < optimum.gap < widest_gap


def test_no_policy_beats_the_bound():
    seeds = range(16)
    logs = {f"log{n}": BookingWorld(n, arrivals=25, disorder=n % 3 > 0, upsets=n % 5 > 1) for n in seeds}
    for n in seeds[1::2]:
        worlds.with_dormancies(logs[f"log{n}"], n)
    catalog = Catalog(regions={name: world.catalog.regions["r"] for name, world in logs.items()})
    events = [it.model_copy(update={"region": name}) for name, world in logs.items() for it in world.events]
    optimum = optimum_of(catalog, events, seconds=NO_HURRY, gap=0.02)
    for policy in POLICIES:
        records = decide(catalog, events, policy)
        for name, found in optimum.regions.items():
            own = [record for record in records if record["region"] == name]
            assert found.lower_bound <= worlds.bill(own) + 1e-6
            assert found.best_known < math.inf
            assert len(found.daily_spend) == len(worlds.of_type("day_closed", own))


def optimum_in(region, *events):
    found = optimum_of(Catalog(regions={"r": region}), list(events)).regions["r"]
    assert found.lower_bound == found.best_known
    return found


def one_bed(price=10, **more):
    return region_of({"a": {"ward": beds(1, 1, day=price)}}, stays=True, **more)


def test_only_a_client_who_could_find_no_room_is_turned_away():
    found = optimum_in(
        one_bed(refusal_cost=2), stay("x", 0, 2), stay("y", 1, 3), stay("z", 4, 1), worlds.tick(4)
    )
    assert (found.best_known, found.daily_spend[:, -1].sum(), found.served, found.turned_away) == (
        38,
        6,
        2,
        1,
    )


def test_a_stay_after_the_log_needs_room_but_no_lease():
    found = optimum_in(one_bed(refusal_cost=50), stay("x", 9, 2), stay("y", 10, 1))
    assert (found.best_known, found.turned_away, len(found.daily_spend)) == (51, 1, 1)


def test_a_cancelled_stay_pays_only_for_the_days_that_it_had():
    found = optimum_in(
        one_bed(), stay("x", 0, 9), stay("y", 20, 2), cancel("x", 1), cancel("y", 1), worlds.tick(30)
    )
    assert (found.best_known, found.served) == (21, 2)


def test_a_new_price_counts_from_its_day_and_ends_no_stay():
    found = optimum_in(one_bed(), stay("x", 0, 4), change(1, one_bed(price=3)), worlds.tick(3))
    assert (found.best_known, found.cut_short) == (1 + 10 + 10 + 3 + 3, 0)


def test_a_stay_counts_only_until_a_change_that_may_take_its_place():
    elsewhere = region_of({"b": {"ward": beds(day=99)}}, stays=True)
    found = optimum_in(
        one_bed(), stay("x", 0, 4, costs={"a": 1, "b": 1}), change(1, elsewhere), worlds.tick(3)
    )
    assert (found.best_known, found.cut_short) == (21, 1)


def test_a_region_with_no_stay_pays_only_its_fees():
    idle = region_of({"a": {"ward": beds(1, 1, fee=2, day=9)}}, stays=True)
    assert (
        optimum_in(idle, worlds.tick(0), change(2, region_of({}, stays=True)), stay("x", 3, 1, 3)).best_known
        == 4
    )
    assert optimum_in(idle, change(0, region_of({}, stays=True)), stay("x", 3, 1, 3)).best_known == 0


def test_a_lease_end_is_passed_over():
    assert optimum_in(one_bed(), stay("x", 0, 2), end_lease(1, 5, refund=10)).best_known == 11


def test_a_held_lease_can_leave_no_slot_even_where_no_places_are_counted():
    held = {"facility": "a", "service": "ward", "start": "2024-03-03", "end": "2024-03-04"}
    region = region_of({"a": {"ward": beds(None, 1, week=40)}}, held_leases=[held], refusal_cost=7)
    found = optimum_in(region, worlds.arrival("x"), worlds.arrival("y", 2))
    assert (found.best_known, found.turned_away) == (8, 1)


@pytest.mark.parametrize("has_stays", [False, True])
def test_places_and_max_km_say_what_is_in_reach(has_stays):
    sites = {
        "near": {"lat": 48, "lon": 2, "services": {"ward": beds(day=500)}},
        "far": {"lat": 49, "lon": 2, "services": {"ward": beds(day=1)}},
    }
    places = {"town": {"lat": 48, "lon": 2}, "port": {"costs": {"far": 3}}}
    settings = {"cost_per_km": 1, "max_km": 50, "places": places, "stays": has_stays}
    region = worlds.Region(lease_types={"day": 1}, facilities=sites, **settings)
    found = optimum_in(region, *(worlds.arrival(it, costs=None, place=it) for it in ("Town", "port", "moon")))
    assert (found.best_known, found.served, found.left_out) == (504, 2, 1)


def test_too_many_stays_are_refused_in_words(monkeypatch):
    monkeypatch.setattr(stays, "_MOST_OPTIONS", 1)
    with pytest.raises(LeasestreamError, match="2 stays x services x facilities in reach are too many"):
        optimum_in(one_bed(), stay("x", 0, 1), stay("y", 1, 1))
