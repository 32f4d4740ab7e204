"""How the explanations of `adaptive` compare with what then happened.

    python -m benchmarks.expectations CATALOG EVENTS.jsonl[.gz]

It looks at the leases of more than one day that ended within the log, which must have one catalog and no
repeats. With a capacity, a lease is credited only with the clients whom older leases had no place for.
"""

import gzip
import math
import statistics
import sys
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

from leasestream import Arrival, Catalog, Engine, Lease, load_catalog
from leasestream.analysis.offers import CatalogOffers, OfferName
from leasestream.model.catalog import Region

#: What a client pays to get one service at each facility, where a trip that it makes anyway is free.
ConnectionCosts = dict[str, float]


def _days(first: date, last: date) -> list[date]:
    return [first + timedelta(day) for day in range((last - first).days + 1)]


class Outcome:
    """One region's leases, and the clients that each offer had on each day."""

    def __init__(self, region: Region) -> None:
        self.offers, self.last_day = CatalogOffers(region), date.min
        self.leases: list[Lease] = []
        self.leased: set[tuple[OfferName, date]] = set()
        self.clients: dict[tuple[OfferName, date], dict[str, ConnectionCosts]] = defaultdict(dict)
        self._places: dict[str, list[tuple[OfferName, date]]] = {}

    def add_lease(self, lease: Lease) -> None:
        self.leases.append(lease)
        self.leased |= {((lease.facility, lease.service), day) for day in _days(lease.start, lease.end)}

    def add_client(self, arrival: Arrival, services: dict[str, str], days: list[date]) -> None:
        """`services` gives the facility of each."""
        costs = self.offers.connection_costs(self.offers.location(arrival))
        for service, facility in services.items():
            connection_costs = costs | {site: 0.0 for other, site in services.items() if other != service}
            for day in days:
                self.clients[(facility, service), day][arrival.id] = connection_costs
                self._places.setdefault(arrival.id, []).append(((facility, service), day))

    def cancel(self, client: str, today: date) -> None:
        for offer, day in self._places.pop(client, ()):
            if day > today:
                del self.clients[offer, day][client]

    def take_clients(self, lease: Lease) -> list[list[ConnectionCosts]]:
        """Its clients, day by day. A later lease can no longer claim them."""
        offer, taken = (lease.facility, lease.service), []
        for day in _days(lease.start, lease.end):
            clients = self.clients[offer, day]
            names = list(clients)[: int(min(len(clients), self.offers.capacity(offer)))]
            taken.append([clients.pop(name) for name in names])
        return taken

    def cost_without(self, lease: Lease, day: date, clients: list[ConnectionCosts]) -> float:
        """The fee, and the clients' detours to the other leases, with at most one more bought for them."""
        catalog, listed, own = self.offers.catalog, self.offers.listed, lease.facility
        fee = listed[own, lease.service].dormant_fee
        if catalog.counts_places:
            return math.inf if clients else fee
        others = {site: offer for (site, service), offer in listed.items() if service == lease.service}
        del others[own]
        leased = [site for site in others if ((site, lease.service), day) in self.leased]
        ways = [(0.0, leased)]
        ways += [(min(it.prices.values()) - it.dormant_fee, [*leased, site]) for site, it in others.items()]

        def detour(connection_costs: ConnectionCosts, sites: list[str]) -> float:
            return (
                min((connection_costs.get(site, math.inf) for site in sites), default=math.inf)
                - connection_costs[own]
            )

        return fee + min(price + sum(detour(it, sites) for it in clients) for price, sites in ways)

    def runner_up_cost(self, lease: Lease, kind: str | None, clients: list[list[ConnectionCosts]]) -> float:
        """The least that its days would have cost with leases of that type, or with none."""
        prices = self.offers.listed[lease.facility, lease.service].prices
        price, length = (prices[kind], self.offers.catalog.lease_types[kind]) if kind else (math.inf, 1)
        days, cost = _days(lease.start, lease.end), [0.0] * (len(clients) + 1)
        for n in reversed(range(len(days))):
            buy = price * min(1, (len(days) - n) / length) + cost[min(len(days), n + length)]
            cost[n] = min(buy, self.cost_without(lease, days[n], clients[n]) + cost[n + 1])
        return cost[0]


def outcomes(catalog: Catalog, messages: list[bytes]) -> list[Outcome]:
    engine, regions = Engine(catalog), {name: Outcome(region) for name, region in catalog.regions.items()}
    for message in messages:
        for decision in engine.feed(message):
            outcome = regions[decision.region]
            outcome.last_day = decision.day
            if decision.type == "lease":
                outcome.add_lease(decision)
            elif decision.type == "connection":
                services = {name: it.facility for it in decision.assignments for name in it.services}
                days = _days(decision.start or decision.day, decision.end or decision.day)
                outcome.add_client(Arrival.model_validate_json(message), services, days)
            elif decision.type == "booking_cancelled":
                outcome.cancel(decision.client, decision.day)
    return list(regions.values())


def _compared(pairs: list[tuple[float, float]]) -> str:
    """Of (expected, true) pairs."""
    ratios = [true / expected for expected, true in pairs if expected]
    in_all = sum(true for _, true in pairs) / sum(expected for expected, _ in pairs)
    close = statistics.mean(1 / 1.5 <= ratio <= 1.5 for ratio in ratios)
    return f"{in_all:.2f} in all, {statistics.median(ratios):.2f} at the median, {close:.0%} within 1.5 times"


def report(catalog: Catalog, messages: list[bytes]) -> str:
    clients, costs, prices = [], [], []
    for outcome in outcomes(catalog, messages):
        lengths = outcome.offers.catalog.lease_types
        for lease in outcome.leases:
            served, forecast = outcome.take_clients(lease), lease.forecast
            if forecast and lease.start < lease.end <= outcome.last_day:
                clients.append((forecast.clients_a_day * len(served), sum(map(len, served))))
                is_shorter = forecast.runner_up is None or lengths[forecast.runner_up] < len(served)
                if is_shorter and forecast.runner_up_cost is not None:
                    true_cost = outcome.runner_up_cost(lease, forecast.runner_up, served)
                    costs.append((forecast.runner_up_cost, true_cost))
                    prices.append(lease.cost)
    if not costs:
        return "No lease with a shorter runner-up ended within the log."
    won = statistics.mean(price <= true for price, (_, true) in zip(prices, costs, strict=True))
    return (
        f"{len(clients)} leases. Clients who came, over those expected: {_compared(clients)}.\n"
        f"The runner-up's cost, over that expected: {_compared(costs)}.\n"
        f"{won:.0%} of the leases cost no more than their runner-up would have."
    )


if __name__ == "__main__":
    log = Path(sys.argv[2]).read_bytes()
    lines = (gzip.decompress(log) if sys.argv[2].endswith(".gz") else log).splitlines()
    print(report(load_catalog(sys.argv[1]), lines))
