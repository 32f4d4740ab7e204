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

#: A region with more leases than its share of these shows only its dearest, and likewise for dormancies.
MOST_LEASES = 100_000

#: Places are shown this far ahead, and further if they are booked.
_ALWAYS_AHEAD = timedelta(31)
_TERMS = ("facility", "service", "lease_type", "start", "end")
#: They share one scope. The last starts the page.
_SCRIPTS = ("words", "view", "dom", "csv", "tables", "charts", "timeline", "leases", "todo", "page")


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
            scripts=[get_plotlyjs(), *(_asset(f"{name}.js") for name in _SCRIPTS)],
        )
    )


def region_data(summary: RegionSummary, regions_shown: int) -> dict[str, Any]:
    """What the script needs of one region. `spend` has the policy's days first; a report adds rivals."""
    most, dormancies = MOST_LEASES // regions_shown + 1, summary.past_dormancies + summary.dormancies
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
        "leases": _dearest(
            summary.leases, most, (*_TERMS, "explanation"), ("cost", "clients", "guard", "capacity", "ended")
        ),
        "dormancies": _dearest(dormancies, most, _TERMS, ("cost", "recalled", "recall_fee")),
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


def _dearest(rows: list[Record], most: int, texts: Sequence[str], figures: Sequence[str]) -> dict[str, Any]:
    """As columns. Texts repeat, so each stands once in `words` and a column holds its number."""
    shown = sorted(rows, key=lambda row: -row["cost"])[:most]
    words: dict[str, int] = {}
    return {
        "count": len(rows),
        "texts": {key: [words.setdefault(row[key], len(words)) for row in shown] for key in texts},
        "figures": {key: [row.get(key) for row in shown] for key in figures},
        "words": list(words),
    }


@cache
def _asset(name: str) -> str:
    return files("leasestream.report").joinpath("assets", name).read_text(encoding="utf-8")
