"""One HTML page with its data, its script and the charting library all inside it.

Users' text reaches the page only as JSON, and the script shows it only as text. The page's content policy
allows no request, except that a live page may fetch its data.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import orjson

from leasestream.analysis.comparison import BASELINES
from leasestream.engine.state.summary import RegionSummary
from leasestream.model.bill import KINDS_OF_SPEND
from leasestream.model.decisions import Record
from leasestream.report.places import Daily, counts_places, places_by_offer
from leasestream.report.policy_lines import POLICY_LINES
from leasestream.report.spend import by_supplier, policy_spend

#: A region with more leases than its share of these shows only its dearest, and likewise for dormancies.
MOST_LEASES = 100_000

#: Places are shown this far ahead, and further if they are booked.
_ALWAYS_AHEAD = timedelta(31)
_TERMS = ("facility", "service", "lease_type", "start", "end")
#: They share one scope. The last starts the page.
_SCRIPTS = (
    *("words", "view", "dom", "csv", "tables", "charts"),
    *("todo", "tiles", "spend", "suppliers", "map", "places", "timeline", "leases", "page"),
)


def render(title: str, subtitle: str, data: dict[str, Any]) -> str:
    """Builds the page's HTML. `data` has `live`, and the `region_data` of all `regions`."""
    from jinja2 import Environment
    from plotly.offline import get_plotlyjs

    return (
        Environment(autoescape=True)
        .from_string(_asset("page.html"))
        .render(
            title=title,
            subtitle=subtitle,
            live=data["live"],
            regions=data["regions"],
            baselines={name: POLICY_LINES[name] for name in BASELINES},
            data=as_json(data),
            style=_asset("page.css"),
            scripts=[get_plotlyjs(), *(_asset(f"{name}.js") for name in _SCRIPTS)],
        )
    )


def as_json(data: dict[str, Any]) -> str:
    """Encodes data as JSON that is safe inside a script element. Infinity becomes null."""
    return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c")


def region_data(summary: RegionSummary, regions_shown: int) -> dict[str, Any]:
    """What the script needs of one region. `spend` has the policy's days first; a report adds rivals.

    Stored state has neither `client_dots` nor `rejections` by cause, so only a report fills them in.
    """
    most = MOST_LEASES // regions_shown + 1
    return {
        "name": summary.region,
        "opened": summary.first_day,
        "first_day": summary.days[0]["day"],
        "arrivals": [day["arrivals"] for day in summary.days],
        "counts": summary.counts,
        "bill": float(summary.bill.total),
        "kinds": dict(zip(KINDS_OF_SPEND, map(float, summary.bill.amounts), strict=True)),
        "currency": summary.catalog.currency,
        "stays": summary.catalog.stays,
        "places": _places(summary) if counts_places(summary) else None,
        "spend": [policy_spend(summary)],
        "suppliers": by_supplier(summary),
        "lower_bound": None,
        "leases": _dearest(
            summary.leases, most, (*_TERMS, "explanation"), ("cost", "clients", "guard", "capacity", "ended")
        ),
        "dormancies": _dearest(summary.dormancies, most, _TERMS, ("cost", "recalled", "recall_fee")),
        "sites": [
            {"name": name, "lat": site.lat, "lon": site.lon}
            for name, site in summary.catalog.facilities.items()
            if site.lat is not None
        ],
        "client_dots": [],
        "rejections": {},
    }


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
    """The days on which the number changes, and to what."""
    days = [0, *(np.flatnonzero(places[1:] != places[:-1]) + 1).tolist()]
    return [(day, places.item(day)) for day in days]


def _dearest(rows: list[Record], most: int, texts: Sequence[str], figures: Sequence[str]) -> dict[str, Any]:
    """The dearest rows, as columns. Each text stands once in `words`, and a column holds its number."""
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
