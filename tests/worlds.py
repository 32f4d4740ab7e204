"""Small catalogs and logs for the tests of the engine and the policies."""

import random
from datetime import UTC, datetime, timedelta

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.steps import decisions_or_stop
from leasestream.model.catalog import Catalog, Region
from leasestream.model.events import Arrival, Cancellation, CatalogChange, LeaseEnd, PolicyChange, Tick
from leasestream.model.limits import MAX_MONEY

START = datetime(2024, 3, 1, tzinfo=UTC)


def offer(fee=0, **prices):
    return {"dormant_fee": fee, "prices": prices}


def beds(capacity=None, max_leases=None, fee=0, **prices):
    return offer(fee, **prices) | {"capacity": capacity, "max_leases": max_leases}


def region_of(facilities, lease_types=None, **more):
    """`facilities` maps each name to its services."""
    facilities = {name: {"services": services} for name, services in facilities.items()}
    return Region(lease_types=lease_types or {"day": 1, "week": 7}, facilities=facilities, **more)


def catalog_of(facilities, lease_types=None, **more):
    return Catalog(regions={"r": region_of(facilities, lease_types, **more)})


def arrival(client, day=0.0, services=("ward",), **more):
    more.setdefault("time", START + timedelta(day))
    if "lat" not in more:
        more.setdefault("costs", {"a": 1})
    return Arrival(id=str(client), region=more.pop("region", "r"), services=list(services), **more)


def stay(client, start, days, day=0.0, **more):
    """Booked on `day`, for `days` from day number `start`."""
    return arrival(client, day, start=START.date() + timedelta(start), days=days, **more)


def cancel(client, day=0.0):
    return Cancellation(id=str(client), region="r", time=START + timedelta(day))


def end_lease(seq, day=0.0, **more):
    return LeaseEnd(lease=f"r:{seq}", region="r", time=START + timedelta(day), **more)


def tick(day):
    return Tick(region="r", time=START + timedelta(day))


def change(day, region):
    return CatalogChange(region="r", time=START + timedelta(day), catalog=region)


def switch(policy, seed=0):
    return PolicyChange(region="r", time=START, policy=policy, seed=seed)


def decide(catalog, events, policy="cheapest", seed=0, close=False):
    dispatcher = Dispatcher(catalog, policy, seed)
    records = [record for event in events for record in dispatcher.feed(event)]
    return records + list(dispatcher.finish()) if close else records


def step(dispatcher, event, records):
    """Takes one step, adds its decisions to `records`, and returns whether it was the event's last."""
    is_last = dispatcher.queue(event)
    records += decisions_or_stop(dispatcher.flush())
    return is_last


def of_type(kind, records):
    return [record for record in records if record["type"] == kind]


def bill(records):
    return sum(record.get("cost", 0) for record in records)


def choices(records):
    """The records without their amounts of money, or the sentences that quote them."""
    if isinstance(records, list):
        return [choices(item) for item in records]
    if isinstance(records, dict):
        return {
            k: choices(v)
            for k, v in records.items()
            if k not in ("cost", "refund", "explanation", "expected_saving", "runner_up_cost")
        }
    return records


def with_dormancies(world, seed=0):
    """Gives most offers of a seeded world dormancies, from free to dearer than the fees, and recall fees."""
    pick = random.Random(seed)

    def dormant(region):
        content = region.model_dump()
        for terms in (it for site in content["facilities"].values() for it in site["services"].values()):
            fee = terms["dormant_fee"]
            terms["recall_fee"] = min(MAX_MONEY, fee * pick.choice([0, 0, 0.5, 3, 20]))
            terms["dormancy"] = {
                kind: min(MAX_MONEY, fee * days * pick.choice([0, 0.25, 0.5, 0.75, 1.25]))
                for kind, days in region.lease_types.items()
                if pick.random() < 0.7
            }
        return Region(**content)

    world.catalog = Catalog(regions={name: dormant(it) for name, it in world.catalog.regions.items()})
    world.events = [
        it.model_copy(update={"catalog": dormant(it.catalog)}) if it.type == "catalog" else it
        for it in world.events
    ]
    return world


def staircase(steps):
    """Client i reaches facilities i and up for free, so leasing the last one, for about 400, serves all."""
    catalog = catalog_of({f"f{i}": {"ward": offer(day=400 + i / 1000)} for i in range(steps)})
    return catalog, [arrival(i, costs={f"f{j}": 0 for j in range(i, steps)}) for i in range(steps)]


class World:
    """A seeded catalog and log with awkward parts: free and dominated leases, ties, bursts and gaps.

    `scale` multiplies all money. If `wild`, amounts range from 0.01 to 1e9.
    """

    def __init__(self, seed, *, arrivals=60, scale=1, wild=False, changes=False):
        self._random, self._scale, self._wild = random.Random(seed), scale, wild
        lengths = self._random.sample([1, 2, 3, 7, 10, 30], self._random.randint(1, 3))
        self._types = {f"{days}d": days for days in lengths}
        self._services = ["ward", "icu", "lab", "scan"][: self._random.randint(1, 4)]
        self._names = [f"f{i}" for i in range(self._random.randint(1, 5))]
        self.catalog = Catalog(regions={"r": self._region(self._names)})
        self.events = list(self._events(arrivals, changes))

    def _money(self, usual):
        pick = self._random
        if self._wild:
            return pick.choice([0, 0.01, 1, 1e9, 10 ** pick.uniform(-2, 9)]) * self._scale
        return (
            pick.choice([0, usual, usual, *(round(usual * pick.uniform(0.2, 3), 2) for _ in range(9))])
            * self._scale
        )

    def _region(self, names):
        pick, facilities = self._random, {}
        for name in names:
            services = {}
            for service in self._some(self._services):
                prices = {
                    kind: self._money(40 * self._types[kind] ** 0.7) for kind in self._some(self._types)
                }
                services[service] = offer(pick.choice([0, self._money(3), self._money(30)]), **prices)
            facilities[name] = {"lat": pick.uniform(48, 49), "lon": pick.uniform(2, 3), "services": services}
        held = [
            {
                "facility": name,
                "service": next(iter(facilities[name]["services"])),
                "start": first,
                "end": first + timedelta(4),
            }
            for name in names
            if pick.random() < 0.2 and (first := START.date() + timedelta(pick.randint(0, 9)))
        ]
        return Region(
            cost_per_km=0.5 * self._scale, lease_types=self._types, facilities=facilities, held_leases=held
        )

    def _some(self, items):
        return self._random.sample(list(items), self._random.randint((len(items) + 1) // 2, len(items)))

    def _events(self, arrivals, changes):
        pick, day = self._random, 0.0
        for client in range(arrivals):
            day += pick.choice([0, 0, 0.01, 0.1, 0.3, 0.5, 1, pick.choice([0, 0, 0, 6])])
            if pick.random() < 0.05:
                yield tick(day)
            if changes and pick.random() < 0.06:
                yield change(day, self._region(self._some([*self._names, "new"])))
            if pick.random() < 0.5:
                place = {"lat": pick.uniform(48, 49), "lon": pick.uniform(2, 3)}
            else:
                place = {"costs": {name: self._money(15) for name in self._some(self._names)}}
            services = pick.sample(self._services, pick.choice([1, pick.randint(1, len(self._services))]))
            event = arrival(client, day - pick.choice([0] * 15 + [1.5]) * (client > 0), services, **place)
            yield from [event] * pick.choice([1] * 15 + [2])
