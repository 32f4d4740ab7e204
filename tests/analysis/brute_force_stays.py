"""The optimum of a tiny log with bookings by trying everything. It shares no code with the product."""

import math
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from tests.analysis.logs import Json, day


class Guest(NamedTuple):
    """Days count from the log's first. It is cancelled just before guest number `cancelled_before`."""

    services: list[str]
    costs: dict[str, float]
    asked: range
    kept: range
    cancelled_before: float = math.inf


def brute_force_stays(region: Json, guests: list[Guest], days: int) -> float:
    """For a region in which every offer has a lease of one day."""
    sites = region["facilities"].items()
    offers = {(name, service): offer for name, site in sites for service, offer in site["services"].items()}
    room = {
        name: it.get("capacity", math.inf) * it.get("max_leases", math.inf) for name, it in offers.items()
    }

    @cache
    def leasing(name, clients, today=0, ends=(), dormant=-1):
        """`ends` are the last days of the leases bought so far, and `dormant` that of a dormancy."""
        if today >= days:
            return 0 if all(count <= room[name] for count in clients) else math.inf
        offer, best = offers[name], math.inf
        for number in range(max(*clients, 1) + 1):
            for kinds in combinations_with_replacement(offer["prices"], number):
                bought = [*ends, *(today + region["lease_types"][kind] - 1 for kind in kinds)]
                running = [
                    sum(end >= on for end in bought) + _held(region, name, on)
                    for on in range(today, days + 9)
                ]
                places = running[0] and running[0] * offer.get("capacity", math.inf)
                if max(running) <= offer.get("max_leases", math.inf) and clients[today] <= places:
                    cost = sum(offer["prices"][kind] for kind in kinds)
                    later = tuple(sorted(min(end, days + 9) for end in bought if end > today))
                    for fees, until in _ways_to_pay(region, offer, today, dormant, bool(kinds), bool(places)):
                        rest = leasing(name, clients, today + 1, later, until if until > today else -1)
                        best = min(best, cost + fees + rest)
        return best

    def ways(number, guest):
        reach = [[(site, it) for site in guest.costs if (site, it) in offers] for it in guest.services]
        served = [
            (sum(guest.costs[site] for site in {site for site, _ in way}), way) for way in product(*reach)
        ]
        may_go = any(_could_fill(names, guest, guests[:number], room) for names in reach)
        return served + [(region["refusal_cost"] * len(guest.asked), ())] * may_go

    staying, best = (
        [(guest, ways(number, guest)) for number, guest in enumerate(guests) if guest.kept],
        math.inf,
    )
    for choice in product(*(own for _, own in staying)):
        taken = Counter(
            (name, on)
            for (guest, _), (_, way) in zip(staying, choice, strict=True)
            for name in way
            for on in guest.kept
        )
        leases = sum(leasing(name, tuple(taken[name, on] for on in range(days + 6))) for name in offers)
        best = min(best, leases + sum(cost for cost, _ in choice))
    return best


def _ways_to_pay(region: Json, offer: Json, today: int, dormant: int, buys: bool, is_leased: bool):
    """What a day can cost beside its leases, each with the last day of the dormancy that then stands."""
    if dormant >= today:
        return [(offer["recall_fee"], -1) if buys else (0, dormant)]
    if is_leased or not offer["dormant_fee"]:
        return [(0, -1)]
    terms = offer.get("dormancy", {}).items()
    declared = [(price, today + region["lease_types"][kind] - 1) for kind, price in terms]
    return [(offer["dormant_fee"], -1), *declared]


def _held(region: Json, name: tuple[str, str], on: int) -> int:
    leases = region["held_leases"]
    return sum(
        (it["facility"], it["service"]) == name and it["start"] <= day(on) <= it["end"] for it in leases
    )


def _could_fill(names, guest, earlier, room) -> bool:
    """Whether the earlier guests are enough to fill each of these offers on some day, and all of them."""
    service = names[0][1]
    rivals = [
        (it.costs, set(it.kept if it.cancelled_before <= len(earlier) else it.asked) & set(guest.asked))
        for it in earlier
        if service in it.services
    ]
    fill_each = all(
        any(
            sum(name[0] in costs and on in days for costs, days in rivals) >= room[name] for on in guest.asked
        )
        for name in names
    )
    return fill_each and sum(bool(days) for _, days in rivals) >= sum(room[name] for name in names)
