"""Seeded small worlds whose demand is regular: rhythms, surges, steps, and services that die.

`python -m tests.regular_worlds [COUNT [FIRST]]` lists those in which `adaptive` does worst against the
simple rules.
"""

import random
import sys
from datetime import timedelta

from leasestream.analysis.comparison import BASELINES
from tests.worlds import START, arrival, beds, bill, catalog_of, decide, tick

PATTERNS = ("steady", "weekly", "fortnightly", "monthly", "surges", "step up", "step down", "dies", "rare")


class RegularWorld:
    """A few flows of clients, each with its own service, place and pattern. `story` tells them."""

    def __init__(self, seed, days=300):
        self._random = pick = random.Random(seed)
        self.day_price = pick.choice([60, 100, 250])
        week, month = pick.uniform(3.5, 5.5), pick.uniform(10, 19)
        prices = {
            "day": self.day_price,
            "week": round(week * self.day_price),
            "month": round(month * self.day_price),
        }
        names, services = "abc"[: pick.randint(1, 3)], ["ward", "clinic"][: pick.randint(1, 2)]
        capacity, fee = pick.choice([None, None, None, 4, 10]), pick.choice([0, 0, 0.05]) * self.day_price
        offers = {service: beds(capacity, fee=fee, **prices) for service in services}
        self.catalog = catalog_of(dict.fromkeys(names, offers), {"day": 1, "week": 7, "month": 30})
        self.story = [f"{prices}, capacity {capacity}, fee {fee}"]
        bookings = []
        for service, place in pick.sample(
            [(s, f) for s in services for f in names], pick.randint(1, len(services) * len(names))
        ):
            pattern, size = pick.choice(PATTERNS), pick.choice([1, 2, 5, 12])
            detour, is_noisy = pick.choice([0.1, 0.3, 0.6, 2]) * self.day_price, pick.random() < 0.4
            costs = {name: 0 if name == place else detour for name in names}
            self.story.append(
                f"{service} at {place}: {pattern}, {size} a day{', noisy' * is_noisy}, detour {detour}"
            )
            for day, share in enumerate(self._shares(pattern, days)):
                count = (
                    sum(pick.random() < 0.25 for _ in range(4 * size * share)) if is_noisy else size * share
                )
                bookings += [(day + pick.uniform(0.3, 0.8), service, costs) for _ in range(count)]
        bookings.sort(key=lambda booking: booking[0])
        clients = (
            arrival(i, day, [service], costs=costs) for i, (day, service, costs) in enumerate(bookings)
        )
        self.events = [tick(0), *clients, tick(days - 1)]

    def _shares(self, pattern, days):
        """How many times its size a flow has on each day."""
        pick = self._random
        turn, weekdays = pick.randint(40, days - 80), pick.sample(range(7), pick.choice([1, 2, 3, 5]))
        first, length = pick.randint(1, 20), pick.choice([1, 3, 6])
        surges = {start + day for start in pick.sample(range(days), 4) for day in range(length)}
        share_on = {
            "steady": lambda _: 1,
            "weekly": lambda day: day % 7 in weekdays,
            "fortnightly": lambda day: (day + first) % 14 < length,
            "monthly": lambda day: 0 <= (START + timedelta(day)).day - first < length,
            "surges": lambda day: 6 * (day in surges),
            "step up": lambda day: 2 * (day >= turn),
            "step down": lambda day: 4 if day < turn else day % 5 == 0,
            "dies": lambda day: day < turn or day == turn + 45,
            "rare": lambda _: pick.random() < 0.1,
        }[pattern]
        return [int(share_on(day)) for day in range(days)]

    def bill(self, policy):
        return bill(decide(self.catalog, self.events, policy, close=True))

    def shortfall(self):
        """The bill of `adaptive` over that of the best simple rule, with two day leases to spare."""
        return self.bill("adaptive") / (min(map(self.bill, BASELINES)) + 2 * self.day_price)


if __name__ == "__main__":
    count, first = int(sys.argv[1]) if sys.argv[1:] else 100, int(sys.argv[2]) if sys.argv[2:] else 0
    worlds = {seed: RegularWorld(seed) for seed in range(first, first + count)}
    ranked = sorted(((world.shortfall(), seed) for seed, world in worlds.items()), reverse=True)
    for shortfall, seed in ranked[:10]:
        print(f"{shortfall:.3f}  seed {seed}: {'; '.join(worlds[seed].story)}")
    above = sum(shortfall > 1.1 for shortfall, _ in ranked)
    print(f"median {ranked[len(ranked) // 2][0]:.3f}; {above} of {len(ranked)} above 1.1")
