"""Turning a new catalog file, or a new policy, into events on the input topic."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from leasestream.model.catalog import Catalog
from leasestream.model.errors import StateError, UsageError
from leasestream.model.events import CatalogChange, PolicyChange
from leasestream.model.limits import MAX_CLOCK_SKEW_SECONDS, MAX_MESSAGE_BYTES
from leasestream.stream.admin.dead_letters import sender_for
from leasestream.stream.admin.setups import Setup, differences, usual_policy
from leasestream.stream.kafka.routing import write_event
from leasestream.stream.state.group import Group, current_checkpoints

Change = CatalogChange | PolicyChange


def plan_catalog_changes(
    group: Group, setups: Mapping[str, Setup], catalog: Catalog, time: datetime | None
) -> list[Change]:
    """Lists the events that bring the regions in line with `catalog`. New ones get the usual policy."""
    now = datetime.now(UTC)
    if any(checkpoint.wall_clock for checkpoint in current_checkpoints(group.broker, group.config).values()):
        if time and time.astimezone(UTC).timestamp() > now.timestamp() + MAX_CLOCK_SKEW_SECONDS:
            raise UsageError("a change cannot be dated ahead on the wall clock; send it when it is due")
        time = time or now
    policy, seed = usual_policy(setups.values())
    changes: list[Change] = []
    for name, region in differences(setups, catalog):
        # On the event clock, today's date would close every day up to today.
        open_day = setups[name].open_day if name in setups else None
        if not (moment := time or (open_day and datetime.fromordinal(open_day.toordinal()))):
            raise UsageError(
                f"region {name!r} has no open day yet, and its change will open it; give that day as --time"
            )
        changes.append(CatalogChange(region=name, time=moment, catalog=region))
        if name not in setups and (policy, seed) != (group.config.policy, group.config.seed):
            changes.append(PolicyChange(region=name, time=moment, policy=policy, seed=seed))
    return changes


def plan_policy_changes(
    group: Group, setups: Mapping[str, Setup], policy: str | None, seed: int | None
) -> list[Change]:
    """Lists the events that give each region this policy and seed. What is None stays as it is."""
    if any(checkpoint.format == 1 for checkpoint in current_checkpoints(group.broker, group.config).values()):
        raise StateError(
            f"an earlier release still holds partitions of group {group.config.group!r}, and would make "
            "dead letters of the change; finish the upgrade first"
        )
    now = datetime.now(UTC)
    changes: list[Change] = []
    for name, setup in setups.items():
        wanted = policy or setup.policy, setup.seed if seed is None else seed
        if wanted != (setup.policy, setup.seed):
            changes.append(PolicyChange(region=name, time=now, policy=wanted[0], seed=wanted[1]))
    return changes


def publish_changes(group: Group, changes: Sequence[Change]) -> None:
    """Sends the changes, or none if one is too large. After a failure, plan again to get the rest."""
    messages = [(change.region, write_event(change)) for change in changes]
    with sender_for(group.broker, group.config) as sender:
        for region, message in messages:
            if len(message) > MAX_MESSAGE_BYTES:
                raise UsageError(
                    f"region {region!r} takes {len(message):,} bytes as an event, and the limit is "
                    f"{MAX_MESSAGE_BYTES:,}; split the region"
                )
            sender.check_size(message)
        for region, message in messages:
            sender.send(message, region)
