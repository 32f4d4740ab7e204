"""The log of an outbreak: who arrives when and where, and what they ask for."""

import heapq
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leasestream.analysis.simulate.outbreak import Outbreak, degrees
from leasestream.analysis.simulate.stays import PatientStay, cancellation

_HOURS = np.cumsum([0, 2, 1, 1, 1, 1, 2, 3, 5, 8, 9, 9, 8, 7, 7, 7, 7, 6, 6, 5, 5, 4, 3, 3, 2])
_TOWN_RADIUS_KM = 9.0
_ARRIVALS_AT_ONCE = 20_000


def with_stays(outbreak: Outbreak, arrivals: Iterator[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Gives the arrivals stays, and adds the cancellations that come by the last day."""
    draw, end = Random(int(outbreak.random(5).integers(2**63))), outbreak.start + timedelta(outbreak.days)
    to_cancel: list[tuple[str, str, str]] = []

    def cancellations_before(moment: str) -> Iterator[dict[str, Any]]:
        while to_cancel and to_cancel[0][0] < moment:
            due, client, region = heapq.heappop(to_cancel)
            yield cancellation(client, region, due)

    for arrival in arrivals:
        yield from cancellations_before(arrival["time"])
        stay, today = PatientStay.drawn(draw), date.fromisoformat(arrival["time"][:10])
        yield arrival | stay.fields(today)
        if stay.cancelled_after is not None:
            day = datetime.combine(today + timedelta(stay.cancelled_after), time.min)
            due = f"{(day + timedelta(seconds=draw.randrange(86_400))).isoformat()}Z"
            heapq.heappush(to_cancel, (max(due, arrival["time"]), arrival["id"], arrival["region"]))
    yield from cancellations_before(end.isoformat())


def patients(outbreak: Outbreak) -> Iterator[dict[str, Any]]:
    """Yields the outbreak's arrivals in time order, making a few thousand at a time."""
    random = outbreak.random(0)
    weights = np.array([outbreak.cases(day).sum() * outbreak.weekday(day) for day in range(outbreak.days)])
    made = 0
    for day, count in enumerate(random.multinomial(outbreak.arrivals, weights / weights.sum()).tolist()):
        parts = -(-count // _ARRIVALS_AT_ONCE)
        for part in range(parts):
            size = count * (part + 1) // parts - count * part // parts
            moments = np.sort(random.uniform(part / parts, (part + 1) / parts, size))
            yield from _arrivals(outbreak, random, day, moments, made)
            made += size


def _arrivals(
    outbreak: Outbreak, random: np.random.Generator, day: int, moments: NDArray[np.float64], made: int
) -> Iterator[dict[str, Any]]:
    """Yields arrivals of one day. `moments` say how much of the day's demand came before each."""
    size, cases = len(moments), outbreak.cases(day)
    hours = np.interp(moments * _HOURS[-1], _HOURS, np.arange(25))
    seconds = np.minimum(hours * 3600, 86_399).astype("timedelta64[s]")
    times = np.datetime_as_string(np.datetime64(outbreak.start + timedelta(day)) + seconds, timezone="UTC")
    cells = random.choice(cases.size, size, p=cases.ravel() / cases.sum())
    regions, towns = np.divmod(cells, cases.shape[1])
    homes = outbreak.towns[regions, towns] + random.normal(0, _TOWN_RADIUS_KM, (size, 2))
    lats, lons = degrees(regions, homes)
    bundles, shares = outbreak.bundles
    asked = random.choice(len(bundles), size, p=shares)
    names = outbreak.region_names
    columns = (column.tolist() for column in (regions, times, asked, lats, lons))
    for number, (region, moment, bundle, lat, lon) in enumerate(zip(*columns, strict=True), made + 1):
        yield {
            "type": "arrival",
            "id": f"p{number}",
            "region": names[region],
            "time": moment,
            "services": list(bundles[bundle]),
            "lat": lat,
            "lon": lon,
        }
