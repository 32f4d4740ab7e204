"""The format of a region's fields, and the way up to it from each earlier one.

A step turns the fields of one format into those of the next. It describes both as they were, in its own
figures, so that no later change to the engine or a policy can alter what it does.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

import numpy as np
import orjson

from leasestream.engine.state.checksum import CHECKSUM, Checksum
from leasestream.model.errors import StateError

FORMAT = 2

Fields = dict[str, bytes]


class NewerState(StateError):
    """State that a later release stored. Unlike damaged state, it must never be replaced."""


def check_format(version: int) -> int:
    if version > FORMAT:
        raise NewerState(f"the state has format {version}, and this release reads up to {FORMAT}; upgrade")
    return version


def format_of(meta: bytes) -> int:
    return check_format(orjson.loads(meta)["format"])


def migrated(fields: Mapping[str, bytes]) -> Mapping[str, bytes]:
    """All of a region's fields, in the current format."""
    for version in range(format_of(fields["meta"]), FORMAT):
        fields = _STEPS[version](dict(fields))
    return fields


@contextmanager
def reading_state() -> Iterator[None]:
    try:
        yield
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise StateError(f"the state is damaged: {fault}; restore a sound copy") from error


def _from_1(fields: Fields) -> Fields:
    """Format 1 had no shapes, no bookings, and no sum over `meta`."""
    meta = orjson.loads(fields.pop("meta"))
    Checksum(fields).confirm(meta.pop("checksum").encode(), meta["region"])
    layout = _layout_in_1(meta["policy"], orjson.loads(fields["catalog"]), orjson.loads(fields["withdrawn"]))
    if meta["policy"] == "adaptive":
        _guard_from_1(fields, layout, meta)
    fields["arrays"] = orjson.dumps(layout)
    _even_out_ids(fields)
    no_spend = {"refusals": "0", "refunds": "0"}
    for name, value in fields.items():
        if name.startswith(("day:", "lease:")):
            added = no_spend if name.startswith("day:") else {"capacity": None, "ended": None}
            fields[name] = orjson.dumps(orjson.loads(value) | added)
    meta["closed_bill"] |= no_spend
    fields["meta"] = orjson.dumps(meta | {"format": 2, "is_open": True})
    return fields | {CHECKSUM: bytes(Checksum(fields))}


def _guard_from_1(fields: Fields, layout: dict[str, Any], meta: Any) -> None:
    """The shadow's leases leave their arrays for a table, and the learner gets a first day of its own."""
    first_day, today = (date.fromisoformat(meta[name]).toordinal() for name in ("first_day", "open_day"))
    last_days, types = (_take_array(fields, layout, name) for name in ("shadow_last_days", "shadow_types"))
    for s, f in np.argwhere(last_days >= today).tolist():
        last = int(last_days[s, f])
        fields[f"shadow_lease:{s}:{f}:{last}:0"] = orjson.dumps([s, f, last, int(types[s, f])])
    layout["learning_since"] = ["i", 1]
    fields["array:learning_since:0"] = first_day.to_bytes(8, "little").rstrip(b"\0")


def _take_array(fields: Fields, layout: dict[str, Any], name: str) -> Any:
    kind, *shape = layout.pop(name)
    size = math.prod(shape)
    pages = (fields.pop(f"array:{name}:{page}", b"").ljust(512, b"\0") for page in range(-(-size // 64)))
    return np.frombuffer(b"".join(pages), f"<{kind}8", size).reshape(shape)


def _even_out_ids(fields: Fields) -> None:
    ids: dict[str, list[tuple[str, int]]] = defaultdict(list)
    chunks = (name.split(":") for name in fields if name.startswith("ids:"))
    for _, day, number in sorted(chunks, key=lambda chunk: int(chunk[2])):
        ids[day] += reversed(orjson.loads(fields.pop(f"ids:{day}:{number}")).items())
    for day, seen in ids.items():
        for start in range(0, len(seen), 64):
            fields[f"ids:{day}:{start // 64}"] = orjson.dumps(dict(seen[start : start + 64]))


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


#: Each under the format that it starts from.
_STEPS: dict[int, Callable[[Fields], Fields]] = {1: _from_1}
