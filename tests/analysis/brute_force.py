"""The optimum of a tiny log by trying everything. It shares no code with the product."""

import math
from functools import cache
from itertools import combinations, compress

from tests.analysis.logs import Json, day

#: A day, the region's catalog at that moment, and the arrivals that come under it.
Moment = tuple[int, Json, list[Json]]
Offer = tuple[str, str]


def brute_force(moments: list[Moment]) -> float:
    offers = sorted({offer for _, region, _ in moments for offer in _offers(region)})

    @cache
    def connections(moment: int, leased: frozenset[Offer]) -> float:
        return sum(_cheapest_way(arrival, leased) for arrival in moments[moment][2])

    choices = [sorted(_ways_to_lease(offer, moments).items(), key=lambda way: way[1]) for offer in offers]

    def least(chosen: list[tuple[bool, ...]], paid: float, best: float) -> float:
        """Gives up once it cannot beat `best` even with every offer that is yet to choose leased for free."""
        covers = [*chosen, *[(True,) * len(moments)] * (len(offers) - len(chosen))]
        cost = paid + sum(
            connections(moment, frozenset(compress(offers, leased)))
            for moment, leased in enumerate(zip(*covers, strict=True))
        )
        if cost >= best or len(chosen) == len(offers):
            return min(cost, best)
        for covered, price in choices[len(chosen)]:
            best = least([*chosen, covered], paid + price, best)
        return best

    return least([], 0.0, math.inf)


def _offers(region: Json) -> dict[Offer, Json]:
    sites = region["facilities"].items()
    return {(name, service): offer for name, site in sites for service, offer in site["services"].items()}


def _ways_to_lease(offer: Offer, moments: list[Moment]) -> dict[tuple[bool, ...], float]:
    """The least that prices and fees come to, for each set of moments that can be covered."""
    # By the moments covered so far, the last day leased and the last day dormant.
    ways: dict[tuple[tuple[bool, ...], int, int], float] = {((), -1, -1): 0.0}
    for number, (today, region, _) in enumerate(moments):
        terms = _offers(region).get(offer, {"prices": {}})
        is_held = any(_holds(held, offer, today) for held in region["held_leases"])
        closes_the_day = number + 1 == len(moments) or moments[number + 1][0] > today
        before, ways = ways, {}
        for (covered, leased, dormant), cost in before.items():
            moves = [(0.0, leased, dormant)]
            recall = terms.get("recall_fee", 0) * (dormant >= today)
            for kind, price in terms["prices"].items():
                moves.append((recall + price, max(leased, today + region["lease_types"][kind] - 1), -1))
            if closes_the_day and terms.get("dormant_fee") and not is_held and max(leased, dormant) < today:
                moves[0] = terms["dormant_fee"], leased, dormant
                for kind, price in terms.get("dormancy", {}).items():
                    moves.append((price, leased, today + region["lease_types"][kind] - 1))
            for price, *last_days in moves:
                way = (*covered, is_held or last_days[0] >= today), *last_days
                ways[way] = min(cost + price, ways.get(way, math.inf))
    return {covered: cost for (covered, _, _), cost in sorted(ways.items(), key=lambda way: -way[1])}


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
