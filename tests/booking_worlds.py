"""Seeded worlds with capacities, stays and cancellations, and with all that can upset them."""

import random
from contextlib import suppress
from datetime import timedelta

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import EventError
from tests.worlds import START, arrival, beds, cancel, change, end_lease, tick


class BookingWorld:
    """`events` has no dead letter for `policy`. Only with `upsets` does it depend on that policy.

    With `disorder`: repeats, late events, starts in the past, and cancellations too early or twice.
    With `upsets`: held leases, catalog changes, and leases that the supplier ends.
    """

    def __init__(self, seed, policy="cheapest", *, arrivals=80, scale=1, disorder=False, upsets=False):
        self._random = pick = random.Random(seed)
        self._scale, self._disorder, self._upsets = scale, disorder, upsets
        self._types = {f"{days}d": days for days in pick.sample([1, 1, 2, 3, 7, 14], pick.randint(1, 3))}
        self._services = ["ward", "icu", "lab"][: pick.randint(1, 3)]
        self._names = [f"f{i}" for i in range(pick.randint(1, 4))]
        self._has_stays = seed % 4 > 0
        self.catalog = Catalog(regions={"r": self._region(self._names, 0)})
        self.events, self._leases = [], []
        dispatcher = Dispatcher(self.catalog, policy, seed)
        for event in self._events(arrivals):
            with suppress(EventError):
                self._leases += [record for record in dispatcher.feed(event) if record["type"] == "lease"]
                self.events.append(event)

    def _money(self, usual):
        return round(usual * self._random.choice([0, *[self._random.uniform(0.5, 2)] * 9]), 2) * self._scale

    def _some(self, items):
        return self._random.sample(list(items), self._random.randint((len(items) + 1) // 2, len(items)))

    def _offer(self):
        pick = self._random
        prices = {kind: self._money(40 * self._types[kind] ** 0.8) for kind in self._some(self._types)}
        limits = pick.choice([None, 1, 2, 2, 3, 5]), pick.choice([None, 1, 2, 2, 3])
        return beds(*limits, fee=pick.choice([0, self._money(3), self._money(30)]), **prices)

    def _region(self, names, day):
        pick, facilities, held = self._random, {}, []
        for name in names:
            services = {service: self._offer() for service in self._some(self._services)}
            facilities[name] = {"lat": pick.uniform(48, 49), "lon": pick.uniform(2, 3), "services": services}
            if self._upsets and pick.random() < 0.4:
                first = START.date() + timedelta(int(day) + pick.randint(-2, 12))
                dates = {"start": first, "end": first + timedelta(pick.randint(0, 9))}
                held.append({"facility": name, "service": next(iter(services)), **dates})
        return Region(
            cost_per_km=0.5 * self._scale,
            lease_types=self._types,
            facilities=facilities,
            held_leases=held,
            stays=self._has_stays != (day > 0 and pick.random() < 0.1),
            refusal_cost=self._money(50),
            places={"station": {"lat": 48.5, "lon": 2.5}, "airport": {"costs": {names[0]: 7 * self._scale}}},
        )

    def _arrival(self, client, day):
        pick = self._random
        where = pick.choice(
            [
                {"lat": pick.uniform(48, 49), "lon": pick.uniform(2, 3)},
                {"costs": {name: self._money(15) for name in self._some(self._names)}},
                {"costs": None, "place": pick.choice(["station", "Airport"])},
            ]
        )
        lead = pick.choice([None, 0, 1, 2, 5, 12, 40, *([-1, -9] if self._disorder else [])])
        start = None if lead is None else START.date() + timedelta(int(day) + lead)
        services = pick.sample(self._services, pick.choice([1, pick.randint(1, len(self._services))]))
        return arrival(client, day, services, start=start, days=pick.choice([None, 1, 2, 3, 5, 9]), **where)

    def _events(self, arrivals):
        pick, day = self._random, 0.0
        for client in range(arrivals):
            day += pick.choice([0.001, 0.01, 0.01, 0.1, 0.3, 1, pick.choice([0.01, 0.01, 0.01, 4])])
            late = self._disorder and client > 0 and pick.random() < 0.05
            booking = self._arrival(client, day - 1.5 * late)
            yield from [booking] * (2 if self._disorder and pick.random() < 0.05 else 1)
            if pick.random() < 0.25:
                yield from self._cancellation(client, day)
            if pick.random() < 0.03:
                yield tick(day)
            if self._upsets and pick.random() < 0.04:
                yield change(day, self._region(self._some([*self._names, "new"]), day))
            if self._upsets and self._leases and pick.random() < 0.07:
                lease = pick.choice(self._leases[-4:])
                end = pick.choice([None, None, START.date() + timedelta(int(day) + pick.randint(-1, 3))])
                terms = {
                    "end": end,
                    "refund": pick.choice([0, lease["cost"] / 2]),
                    "replace": pick.random() < 0.3,
                }
                yield from [end_lease(lease["seq"], day, **terms)] * pick.choice([1, 1, 2])

    def _cancellation(self, latest, day):
        pick = self._random
        client = max(0, latest - pick.randint(0, 12))
        if self._disorder and pick.random() < 0.2:
            yield cancel(latest + 1, day + pick.choice([0, 0.2]))
        yield (cancellation := cancel(client, day))
        if self._disorder and pick.random() < 0.3:
            yield self._arrival(client, day + 0.0001)
        if self._disorder and pick.random() < 0.3:
            yield cancellation
