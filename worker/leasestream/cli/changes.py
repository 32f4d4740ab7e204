"""What `change-catalog` and `change-policy` share: plan the changes, warn, send them and say so."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click
from pydantic import BaseModel

from leasestream.files.wording import counted, listed, printable
from leasestream.model.catalog import Facility, Offer, Region
from leasestream.model.events import CatalogChange, PolicyChange
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.state.redis_access import RedisAccess

if TYPE_CHECKING:
    from leasestream.stream.admin.setups import Setup
    from leasestream.stream.state.group import Group

Changes = Sequence[CatalogChange | PolicyChange]


def make_changes(
    plan: "Callable[[Group, Mapping[str, Setup]], Changes]",
    name: str,
    kafka: KafkaAccess,
    redis: RedisAccess,
    *,
    dry_run: bool,
    may_ask: bool = False,
) -> None:
    from leasestream.stream.admin.changes import publish_changes
    from leasestream.stream.admin.setups import current_setups
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.state.group import open_group
    from leasestream.stream.state.redis_store import connect_redis

    with connect_redis(redis, name) as store, connect_kafka(kafka) as broker:
        group = open_group(broker, store)
        changes = plan(group, setups := current_setups(group))
        warn_of_retirements(changes, may_ask and not dry_run)
        if not dry_run:
            publish_changes(group, changes)
    for change in changes:
        earlier = setups[change.region].catalog if change.region in setups else None
        click.echo(printable(f"{change.region}: {in_words(change, earlier)}"))
    outcome = f"{counted(len(changes), 'change')} {'would be ' if dry_run else ''}sent"
    click.echo(outcome if changes else "nothing differs", err=True)


def warn_of_retirements(changes: Changes, may_ask: bool) -> None:
    """Warns of regions that the changes retire. A person may be asked to confirm, but never a script."""
    if retired := [it.region for it in changes if it.type == "catalog" and not it.catalog.facilities]:
        warning = (
            f"warning: the file leaves out {listed(retired)}, so this retires "
            f"{counted(len(retired), 'region')}. A retired region buys no more leases, and turns away the "
            "bookings and stays that its running leases cannot hold. To keep a region, leave it in the "
            "file."
        )
        click.echo(printable(warning), err=True)
        if may_ask and sys.stdin.isatty():
            click.confirm("Go on?", abort=True, err=True)


def in_words(change: CatalogChange | PolicyChange, earlier: Region | None) -> str:
    if change.type == "policy":
        return f"policy {change.policy}, seed {change.seed}"
    what = f"{len(change.catalog.facilities):,} facilities" if change.catalog.facilities else "retired"
    keys = _changed_keys(earlier, change.catalog) if earlier and change.catalog.facilities else []
    return f"{what}, from {change.time.isoformat(timespec='seconds')}" + (
        f"; changes {', '.join(keys)}" if keys else ""
    )


def _changed_keys(old: Region, new: Region) -> list[str]:
    """Lists the keys that differ: the region's own, then those of the facilities and offers it keeps."""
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
