"""Turns the fields of format 1 into those of format 2. Both are described here in figures of their own."""

import math
from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np
import orjson
from xxhash import xxh3_128_digest

from leasestream.engine.legacy.arrays import Fields, put_array, take_array
from leasestream.engine.state.checksum import CHECKSUM, checksum_of, confirm_checksum


def from_format_1(fields: Fields) -> Fields:
    """Format 1 had no shapes, no bookings, and no sum over `meta`."""
    meta = orjson.loads(fields.pop("meta"))
    confirm_checksum(fields, meta.pop("checksum").encode(), meta["region"])
    catalog = orjson.loads(fields["catalog"])
    layout = _layout_in_1(meta["policy"], catalog, orjson.loads(fields["withdrawn"]))
    if meta["policy"] == "adaptive":
        _move_shadow_leases(fields, layout, meta)
        _give_clusters_a_past(fields, layout, meta, max(catalog["lease_types"].values()))
    fields["arrays"] = orjson.dumps(layout)
    _hash_ids(fields)
    no_spend = {"refusals": "0", "refunds": "0"}
    for name, value in fields.items():
        if name.startswith(("day:", "lease:")):
            added = no_spend if name.startswith("day:") else {"capacity": None, "ended": None}
            fields[name] = orjson.dumps(orjson.loads(value) | added)
    meta["closed_bill"] |= no_spend
    fields["meta"] = orjson.dumps(meta | {"format": 2, "is_open": True})
    return fields | {CHECKSUM: checksum_of(fields)}


def _move_shadow_leases(fields: Fields, layout: dict[str, Any], meta: Any) -> None:
    last_days, types = (take_array(fields, layout, name) for name in ("shadow_last_days", "shadow_types"))
    for s, f in np.argwhere(last_days >= date.fromisoformat(meta["open_day"]).toordinal()).tolist():
        last = int(last_days[s, f])
        fields[f"shadow_lease:{s}:{f}:{last}:0"] = orjson.dumps([s, f, last, int(types[s, f])])


def _give_clusters_a_past(fields: Fields, layout: dict[str, Any], meta: Any, longest: int) -> None:
    """Only the region's daily counts were kept, so each cluster gets its lasting share of each day."""
    first_day, today = (date.fromisoformat(meta[name]).toordinal() for name in ("first_day", "open_day"))
    past, weights = take_array(fields, layout, "clients_past"), take_array(fields, layout, "kind_weights")
    ages = np.arange(max(0, today - first_day - 126), today - first_day)
    clients = past[ages % len(past)]
    days, counts = np.zeros((126, 3)), np.zeros((126, weights.shape[1]))
    usual = math.fsum(clients.tolist()) / max(1, int(np.count_nonzero(clients)))
    days[ages % 126] = np.stack([np.ones(len(ages)), clients > 0, np.full(len(ages), usual)], axis=1)
    counts[ages % 126] = np.outer(clients, weights[2] / (math.fsum(weights[2].tolist()) or 1))

    _, services, facilities = take_array(fields, layout, "valuation").shape
    take_array(fields, layout, "valuation_holds")
    ahead = 1 + min(96, 2 * longest, max(8, 2**22 // max(1, services * facilities)))
    kept = {
        "clients_past": past,
        "misses": take_array(fields, layout, "misses")[:2],
        "kind_weights": np.vstack([weights, counts.max(axis=0), np.zeros(weights.shape[1])]),
        "kind_counts": counts,
        "days": days,
        "plans": np.array([first_day, 0, 0, 0, 0, 1.0]),
    }
    for name, array in kept.items():
        put_array(fields, layout, name, array)
    layout |= {
        "outlook": ["f", 2, ahead],
        "profile": ["f", 2, services, 1],
        "mean_stay": ["f", services],
        "demands": ["f", services, 23 * facilities],
        "coming": ["f", 0, 0, 4, ahead],
        "valuation": ["f", 7, services, facilities],
        "pickup_sums": ["f", 5, services, 1],
        "pickup_clients": ["f", 4, services],
    }


def _hash_ids(fields: Fields) -> None:
    ids: dict[str, list[tuple[str, int]]] = defaultdict(list)
    chunks = (name.split(":") for name in fields if name.startswith("ids:"))
    for _, day, number in sorted(chunks, key=lambda chunk: int(chunk[2])):
        ids[day] += reversed(orjson.loads(fields.pop(f"ids:{day}:{number}")).items())
    for day, seen in ids.items():
        entries = [xxh3_128_digest(name.encode()) + content.to_bytes(8, "little") for name, content in seen]
        for start in range(0, len(entries), 64):
            fields[f"ids:{day}:{start // 64}"] = b"".join(entries[start : start + 64])


def _layout_in_1(policy: str, catalog: Any, withdrawn: Any) -> dict[str, list[str | int]]:
    offers = [(name, service) for name, site in catalog["facilities"].items() for service in site["services"]]
    offers += [(facility, service) for facility, service, *_ in withdrawn]
    facilities, services = (len({offer[part] for offer in offers}) for part in (0, 1))
    layout: dict[str, list[str | int]] = {}
    if policy in ("paper", "robust", "adaptive"):
        layout["edge_values"] = ["i", services, facilities, len(catalog["lease_types"])]
        layout["period_clients"] = ["i", 1]
    if policy == "adaptive":
        kinds = min(128, max(16, 2**17 // max(1, facilities)))
        layout |= {
            "shadow_last_days": ["i", services, facilities],
            "shadow_types": ["i", services, facilities],
            "guard_books": ["f", 2],
            "valuation": ["f", 3, services, facilities],
            "valuation_holds": ["f", 3],
            "hours": ["f", 2, 24],
            "misses": ["f", 4],
            "kind_keys": ["i", 2, kinds],
            "kind_needs": ["i", kinds, 1 + min(services, 64)],
            "kind_costs": ["f", kinds, facilities],
            "kind_weights": ["f", 3, kinds],
        }
        parts = {"past": [1235], "sums": [2, 5], "levels": [91, 5], "weekdays": [3, 7], "fits": [5, 6, 6]}
        for series in ("clients", "busy"):
            layout |= {f"{series}_{part}": ["f", *shape] for part, shape in parts.items()}
    return layout
