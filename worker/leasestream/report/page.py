"""One HTML page with its data, its script and the charting library all inside it.

Users' text reaches the page only as JSON, and the script shows it only as text. The page's content policy
allows no request, except that a live page may fetch itself again.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import orjson

from leasestream.engine.state.summary import RegionSummary
from leasestream.model.bill import KINDS_OF_SPEND
from leasestream.model.decisions import Record
from leasestream.report.places import Daily, counts_places, places_by_offer

#: A region with more leases than its share of these shows only its dearest.
MOST_LEASES = 100_000

#: Places are shown this far ahead, and further if they are booked.
_ALWAYS_AHEAD = timedelta(31)
_LEASE_WORDS = ("facility", "service", "lease_type", "start", "end", "explanation")


def render(title: str, subtitle: str, regions: list[dict[str, Any]], live: bool) -> str:
    from jinja2 import Environment
    from plotly.offline import get_plotlyjs

    data = orjson.dumps({"live": live, "regions": regions}, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return (
        Environment(autoescape=True)
        .from_string(_asset("page.html"))
        .render(
            title=title,
            subtitle=subtitle,
            live=live,
            total=sum(sum(region["spend"][0][kind]) for region in regions for kind in KINDS_OF_SPEND),
            data=data.replace("<", "\\u003c"),
            style=_asset("page.css"),
            scripts=[get_plotlyjs(), *map(_asset, ("view.js", "charts.js", "page.js"))],
        )
    )


def region_data(summary: RegionSummary, regions_shown: int) -> dict[str, Any]:
    """What the script needs of one region. `spend` has the policy's days first; a report adds rivals."""
    shown = sorted(summary.leases, key=lambda lease: -lease["cost"])[: MOST_LEASES // regions_shown + 1]
    return {
        "name": summary.region,
        "first_day": summary.days[0]["day"],
        "arrivals": [day["arrivals"] for day in summary.days],
        "counts": summary.counts,
        "bill": float(summary.bill.total),
        "refusals": float(summary.bill.refusals),
        "refunds": float(summary.bill.refunds),
        "currency": summary.catalog.currency,
        "stays": summary.catalog.stays,
        "places": _places(summary) if counts_places(summary) else None,
        "spend": [daily_spend(summary)],
        "lower_bound": None,
        "lease_count": len(summary.leases),
        "leases": _columns(shown),
        "sites": [
            {"name": name, "lat": site.lat, "lon": site.lon}
            for name, site in summary.catalog.facilities.items()
            if site.lat is not None
        ],
        "homes": [],
    }


def daily_spend(summary: RegionSummary) -> dict[str, Any]:
    return {"name": summary.policy} | {kind: [day[kind] for day in summary.days] for kind in KINDS_OF_SPEND}


def _places(summary: RegionSummary) -> dict[str, Any]:
    """Each offer's places from the first day until nothing more is booked."""
    first = date.fromisoformat(summary.days[0]["day"])
    last = max(
        [summary.open_day + _ALWAYS_AHEAD, *(max(days) + timedelta(1) for days in summary.taken.values())]
    )
    offers = [
        {"facility": offer.facility, "service": offer.service, "booked_ahead": offer.booked_ahead}
        | {"taken": _steps(offer.taken), "leased": _steps(offer.leased), "limit": _steps(offer.limit)}
        for offer in places_by_offer(summary, first, last)
    ]
    return {"last_day": last, "offers": offers}


def _steps(places: Daily) -> list[tuple[int, float]]:
    """The days on which the number changes, and to what. In JSON, infinity becomes null."""
    days = [0, *(np.flatnonzero(places[1:] != places[:-1]) + 1).tolist()]
    return [(day, places.item(day)) for day in days]


def _columns(leases: Sequence[Record]) -> dict[str, list[Any]]:
    """Texts repeat, so each stands once in `words` and a column holds its number."""
    words: dict[str, int] = {}
    texts = {key: [words.setdefault(lease[key], len(words)) for lease in leases] for key in _LEASE_WORDS}
    figures = {key: [lease[key] for lease in leases] for key in ("cost", "clients", "guard")}
    figures |= {key: [lease.get(key) for lease in leases] for key in ("capacity", "ended")}
    return {"words": list(words), **texts, **figures}


@cache
def _asset(name: str) -> str:
    return files("leasestream.report").joinpath("assets", name).read_text(encoding="utf-8")
