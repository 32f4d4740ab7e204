"""The optimum of a tiny log by trying everything. It shares no code with the product."""

import math
from functools import cache
from itertools import combinations, product

from tests.analysis.logs import Json, day

#: A day, the region's catalog at that moment, and the arrivals that come under it.
Moment = tuple[int, Json, list[Json]]
Offer = tuple[str, str]


def brute_force(moments: list[Moment]) -> float:
    offers = sorted({offer for _, region, _ in moments for offer in _offers(region)})

    @cache
    def connections(moment: int, leased: frozenset[Offer]) -> float:
        return sum(_cheapest_way(arrival, leased) for arrival in moments[moment][2])

    best = math.inf
    for ways in product(*(_ways_to_lease(offer, moments).items() for offer in offers)):
        cost = sum(paid for _, paid in ways)
        for moment in range(len(moments)):
            leased = (offer for offer, (covered, _) in zip(offers, ways, strict=True) if covered[moment])
            cost += connections(moment, frozenset(leased))
        best = min(best, cost)
    return best


def _offers(region: Json) -> dict[Offer, Json]:
    sites = region["facilities"].items()
    return {(name, service): offer for name, site in sites for service, offer in site["services"].items()}


def _ways_to_lease(offer: Offer, moments: list[Moment]) -> dict[tuple[bool, ...], float]:
    """The least that prices and fees come to, for each set of moments that can be covered."""
    terms = [_offers(region).get(offer, {"prices": {}}) for _, region, _ in moments]
    ways: dict[tuple[bool, ...], float] = {}
    for kinds in product(*([None, *listed["prices"]] for listed in terms)):
        cost, until, covered = 0.0, -1, []
        for number, (today, region, _) in enumerate(moments):
            if kind := kinds[number]:
                cost += terms[number]["prices"][kind]
                until = max(until, today + region["lease_types"][kind] - 1)
            covered.append(
                today <= until or any(_holds(held, offer, today) for held in region["held_leases"])
            )
            closes_the_day = number + 1 == len(moments) or moments[number + 1][0] > today
            if closes_the_day and not covered[-1]:
                cost += terms[number].get("dormant_fee", 0)
        ways[tuple(covered)] = min(cost, ways.get(tuple(covered), math.inf))
    return ways


def _holds(held: Json, offer: Offer, today: int) -> bool:
    return (held["facility"], held["service"]) == offer and held["start"] <= day(today) <= held["end"]


def _cheapest_way(arrival: Json, leased: frozenset[Offer]) -> float:
    costs = arrival["costs"]
    return min(
        (
            sum(costs[site] for site in sites)
            for count in range(1, len(costs) + 1)
            for sites in combinations(costs, count)
            if all(any((site, service) in leased for site in sites) for service in arrival["services"])
        ),
        default=math.inf,
    )
