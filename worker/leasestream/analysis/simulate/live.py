"""Live arrivals for any catalog, stamped with the present time, to try a running worker."""

import itertools
import random
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from leasestream.analysis.simulate.stays import PatientStay, cancellation
from leasestream.model.catalog import Catalog, Facility

_SPREAD_DEGREES = 0.1
#: Nobody watches for days, so a booking is cancelled after this many others.
_ARRIVALS_BEFORE_CANCELLING = 5


def live_arrivals(
    catalog: Catalog, rate: float, seed: int, count: int | None = None
) -> Iterator[dict[str, Any]]:
    """Yields `rate` arrivals a second, `count` in all, each near a facility that offers what it asks for.

    In a region with stays they have one, and cancellations come between them.
    Ids hold the moment the run began, so that a restart does not reuse one.
    """
    draw = random.Random(seed)
    sites = [
        (name, region.cost_per_km is not None, site, facility)
        for name, region in catalog.regions.items()
        for site, facility in region.facilities.items()
    ]
    run, began = f"{time.time_ns() // 1000:x}", time.monotonic()
    to_cancel: dict[int, tuple[str, str]] = {}
    for number in itertools.islice(itertools.count(), count):
        time.sleep(max(0.0, began + number / rate - time.monotonic()))
        region, prices_distance, site, facility = draw.choice(sites)
        asked = min(len(facility.services), draw.choice((1, 1, 2)))
        coordinates = _near(facility, draw) if prices_distance else None
        now, client = datetime.now(UTC), f"live-{run}-{number + 1}"
        stamp = now.isoformat(timespec="milliseconds")
        if number in to_cancel:
            yield cancellation(*to_cancel.pop(number), stamp)
        arrival = {
            "type": "arrival",
            "id": client,
            "region": region,
            "time": stamp,
            "services": draw.sample(list(facility.services), asked),
            **(coordinates or {"costs": {site: round(draw.uniform(1, 50), 2)}}),
        }
        if catalog.regions[region].stays:
            stay = PatientStay.drawn(draw)
            arrival |= stay.fields(now.astimezone(ZoneInfo(catalog.regions[region].timezone)).date())
            if stay.cancelled_after is not None:
                to_cancel[number + _ARRIVALS_BEFORE_CANCELLING] = client, region
        yield arrival


def _near(facility: Facility, draw: random.Random) -> dict[str, Any] | None:
    if facility.lat is None or facility.lon is None:
        return None
    lat = min(90.0, max(-90.0, draw.gauss(facility.lat, _SPREAD_DEGREES)))
    lon = (draw.gauss(facility.lon, _SPREAD_DEGREES) + 180) % 360 - 180
    return {"lat": round(lat, 5), "lon": round(lon, 5)}
