"""Small logs for the analysis tests: plain ones, and untidy ones with everything that the engine allows."""

import random
from collections.abc import Iterable
from contextlib import closing
from datetime import date, timedelta
from typing import Any

from pydantic import TypeAdapter

from leasestream.analysis.comparison import Trial, feed_all
from leasestream.analysis.optimum.demand import Hindsight
from leasestream.analysis.optimum.search import Optimum, find_optimum
from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Record
from leasestream.model.events import Event

Json = dict[str, Any]

_EVENTS = TypeAdapter(list[Event])
#: Seconds for a search. Shared among many regions, they must still let HiGHS start on a busy machine.
NO_HURRY = 360_000


def day(number: int) -> str:
    return (date(2025, 3, 1) + timedelta(number)).isoformat()


def events_of(messages: Iterable[Json]) -> list[Event]:
    return _EVENTS.validate_python(list(messages))


def catalog_of(**regions: Json) -> Catalog:
    return Catalog.model_validate({"regions": regions})


def arrival(client: str, on: int, services: list[str], **more: Any) -> Json:
    return {
        "type": "arrival",
        "id": client,
        "region": "r",
        "time": f"{day(on)}T12:00",
        "services": services,
    } | more


def tick(on: int) -> Json:
    return {"type": "tick", "region": "r", "time": f"{day(on)}T12:00"}


def change(on: int, region: Json) -> Json:
    return tick(on) | {"type": "catalog", "catalog": region}


def decide(catalog: Catalog, events: list[Event], policy: str, keep_open: bool = False) -> list[Record]:
    records: list[Record] = []
    trial = Trial(Dispatcher(catalog, policy), watch=records.extend)
    feed_all(events, [trial.add], lambda _: None)
    trial.flush()
    if not keep_open:
        trial.finish()
    return records


def optimum_of(catalog: Catalog, events: list[Event], seconds: float = 60, gap: float = 0) -> Optimum:
    with closing(Hindsight(catalog)) as log:
        feed_all(events, [log.add], lambda _: None)
        return find_optimum(log, seconds, gap)


def random_dormancy(draw: random.Random, types: dict[str, int], fee: float) -> Json:
    """From free to dearer than the fees. A recall may cost nothing, or more than any lease."""
    prices = {
        kind: fee * types[kind] * draw.choice((0, 0.2, 0.4, 0.7, 1.2)) for kind in _some(draw, list(types))
    }
    return {"dormancy": prices, "recall_fee": draw.choice((0, 0, 1, 4, 60))}


def random_region(
    draw: random.Random, facilities: list[str], services: list[str], days: int, dormancy: bool = False
) -> Json:
    """Some offers and lease types are missing, a longer lease may cost less, and some leases are held."""
    types = {"short": 1, "middle": 2, "long": draw.choice((3, 9))}
    sites: Json = {}
    for name in facilities:
        offers = {
            service: {
                "prices": {kind: draw.randint(0, 12 + 5 * types[kind]) for kind in _some(draw, list(types))},
                "dormant_fee": draw.choice((0, 3, 6, 9) if dormancy else (0, 0, 1.5, 6)),
            }
            for service in _some(draw, services)
        }
        sites[name] = {"lat": draw.uniform(48, 48.1), "lon": draw.uniform(2, 2.1), "services": offers}
        for offer in offers.values() if dormancy else ():
            offer |= random_dormancy(draw, types, offer["dormant_fee"])
    held = []
    if draw.random() < 0.4:
        site, start = draw.choice(facilities), draw.randrange(days)
        service = draw.choice(list(sites[site]["services"]))
        held.append({"facility": site, "service": service, "start": day(start), "end": day(start + 1)})
    return {"cost_per_km": 1.5, "lease_types": types, "facilities": sites, "held_leases": held}


def untidy_log(seed: int, dormancy: bool = False) -> tuple[Catalog, list[Event]]:
    """Two regions with late, repeated and hopeless arrivals, dead letters, ticks and catalog changes."""
    draw = random.Random(seed)
    sites, services = ["a", "b", "c", "d"], ["ward", "icu", "lab"]

    def region() -> Json:
        zone = draw.choice(("UTC", "Asia/Tokyo", "America/Los_Angeles"))
        return random_region(draw, _some(draw, sites), services, 12, dormancy) | {"timezone": zone}

    catalog, today, messages = catalog_of(r=region(), s=region()), 0, []
    for number in range(70):
        today += draw.choice((0, 0, 0, 0, 0, 0, 1, 1, 2))
        place = draw.choice(
            (
                {"lat": draw.uniform(48, 48.1), "lon": draw.uniform(2, 2.1)},
                {"costs": {site.upper(): draw.randint(0, 9) for site in _some(draw, sites)}},
            )
        )
        asked = draw.sample(services, draw.choice((1, 1, 2, 3)))
        plain = arrival(f"c{number}", today, asked, **place)
        oddities = (
            plain | {"time": f"{day(today - 2)}T23:30Z"},
            plain | {"services": [asked[0].upper(), asked[0]]},
            plain | {"services": ["spa"]},
            plain | {"id": f"c{number - 2}"},
            plain | {"time": "2206-01-01T00:00Z"},
            arrival(f"c{number}", today, asked),
            tick(today),
            change(today, region()),
            change(today, region()),
        )
        message = draw.choice(oddities) if draw.random() < 0.3 else plain
        messages.append(message | {"region": draw.choice(("r", "r", "r", "S", "S", "nowhere"))})
        if draw.random() < 0.1:
            messages.append(draw.choice(messages[-12:]))
    return catalog, events_of(messages)


def _some(draw: random.Random, names: list[str]) -> list[str]:
    return [name for name in names if draw.random() < 0.75] or [draw.choice(names)]
