"""Edge-selection's part of a region's stored fields, by name: lease edges, thresholds and leases."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import orjson

from leasestream.engine.days import iso
from leasestream.engine.state.fields import SavedState
from leasestream.engine.state.formats import reading_state
from leasestream.engine.state.pages import LAYOUT, read_arrays
from leasestream.engine.state.summary import summarize
from leasestream.inventory.inventory import Inventory
from leasestream.inventory.market import Ints, Market, Withdrawn
from leasestream.inventory.occupancy import Occupancy
from leasestream.model.decisions import Record
from leasestream.policies.base import Setting
from leasestream.policies.edge_selection.cuts import ONE
from leasestream.policies.edge_selection.thresholds import ACTUAL, Thresholds


def edge_values(stored: Mapping[str, bytes]) -> dict[str, Any] | None:
    """Reads the region's edges as plain data, or None if it is not open. It builds no policy.

    `edges_of` names the policy that has the edges: the region's own, its shadow's, or None. `r` is the least
    threshold.
    """
    fields = SavedState(stored).fields
    if not (region := summarize(fields)).is_open:
        return None
    day = region.open_day.toordinal()
    found: dict[str, Any] = {
        "region": region.region,
        "policy": region.policy,
        "seed": region.seed,
        "open_day": iso(day),
        "edges_of": None,
        "r": None,
        "edges": [],
        "leases": [lease for lease in region.leases if lease["start"] <= iso(day) <= lease["end"]],
        "shadow_leases": [],
    }
    with reading_state():
        layout = orjson.loads(fields[LAYOUT])
        if "edge_values" not in layout:
            return found
        arrays = read_arrays(fields, {name: np.zeros(it[1:], f"{it[0]}8") for name, it in layout.items()})
        market = Market(region.catalog, [Withdrawn(*offer) for offer in orjson.loads(fields["withdrawn"])])
        shadow = sorted(orjson.loads(row) for name, row in fields.items() if name.startswith("shadow_lease:"))
    is_paper, inventory = region.policy == "paper", Inventory(market, day, Occupancy("taken"))
    draws = Thresholds(Setting(inventory, region.region, region.seed, region.first_day.toordinal()), is_paper)
    thresholds = draws.current(draws.period(day), int(arrays["period_clients"][0]))
    return found | {
        "edges_of": "paper" if is_paper else "robust",
        "r": int(thresholds.min(initial=ONE)) / ONE,
        "edges": list(_edges(market, arrays["edge_values"].astype(np.int64), thresholds[ACTUAL], is_paper)),
        "shadow_leases": [_named(market, s, f, t) | {"end": iso(last)} for s, f, last, t in shadow],
    }


def _named(market: Market, s: int, f: int, t: int) -> Record:
    return {"facility": market.facilities[f], "service": market.services[s], "lease_type": market.types[t]}


def _edges(market: Market, values: Ints, thresholds: Ints, is_paper: bool) -> Iterator[Record]:
    for f, s, t in np.argwhere(np.isfinite(market.price).swapaxes(0, 1)).tolist():
        value, threshold = values.item(s, f, t), thresholds.item(f)
        longer = 0 if is_paper else int(values[s, f, t + 1 :].sum())
        yield _named(market, s, f, t) | {
            "weight": market.price.item(s, f, t),
            "value": value / ONE,
            "threshold": threshold / ONE,
            "owned": longer < threshold <= longer + value,
        }
