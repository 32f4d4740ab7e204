"""What `change-catalog` and `change-policy` print."""

from collections.abc import Mapping, Sequence
from typing import Any

import click
from pydantic import BaseModel

from leasestream.files.wording import counted, printable
from leasestream.model.catalog import Facility, Offer, Region
from leasestream.model.events import CatalogChange, PolicyChange


def report_changes(
    changes: Sequence[CatalogChange | PolicyChange],
    dry_run: bool,
    earlier: Mapping[str, Region] | None = None,
) -> None:
    for change in changes:
        click.echo(printable(f"{change.region}: {_in_words(change, (earlier or {}).get(change.region))}"))
    outcome = f"{counted(len(changes), 'change')} {'would be ' if dry_run else ''}sent"
    click.echo(outcome if changes else "nothing differs", err=True)


def _in_words(change: CatalogChange | PolicyChange, earlier: Region | None) -> str:
    if change.type == "policy":
        return f"policy {change.policy}, seed {change.seed}"
    what = f"{len(change.catalog.facilities):,} facilities" if change.catalog.facilities else "retired"
    keys = _changed_keys(earlier, change.catalog) if earlier and change.catalog.facilities else []
    return f"{what}, from {change.time.isoformat(timespec='seconds')}" + (
        f"; changes {', '.join(keys)}" if keys else ""
    )


def _changed_keys(old: Region, new: Region) -> list[str]:
    """The region's own, then those of the facilities and offers that it has kept."""
    parts: list[tuple[BaseModel, BaseModel]] = [(old, new)]
    for name in old.facilities.keys() & new.facilities.keys():
        before, after = old.facilities[name], new.facilities[name]
        parts.append((before, after))
        parts += ((before.services[it], after.services[it]) for it in before.services.keys() & after.services)
    changed = {
        key for before, after in parts for key, value in before if _differs(key, value, getattr(after, key))
    }
    return [key for part in (Region, Facility, Offer) for key in part.model_fields if key in changed]


def _differs(key: str, before: Any, after: Any) -> bool:
    return bool(before.keys() != after.keys() if key in ("facilities", "services") else before != after)
