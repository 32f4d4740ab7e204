"""Turning a new catalog file into events on the input topic."""

from datetime import UTC, datetime

from leasestream.model.catalog import Catalog
from leasestream.model.errors import UsageError
from leasestream.model.events import CatalogChange
from leasestream.model.limits import MAX_CLOCK_SKEW_SECONDS, MAX_MESSAGE_BYTES
from leasestream.stream.group import Group
from leasestream.stream.routing import write_event
from leasestream.stream.sender import Sender


def plan_changes(group: Group, catalog: Catalog, time: datetime | None) -> list[CatalogChange]:
    regions = group.changes_towards(catalog)
    now = datetime.now(UTC)
    if any(
        marker.wall_clock
        for marker in group.broker.markers(group.charter.group, group.input_topic()).values()
    ):
        if time and time.astimezone(UTC).timestamp() > now.timestamp() + MAX_CLOCK_SKEW_SECONDS:
            raise UsageError("a change cannot be dated ahead on the wall clock; send it when it is due")
        time = time or now
    # On the event clock, today's date would close every day up to today.
    open_days = {summary.region: summary.open_day for summary in group.store.summaries(group.charter)}
    if time is None and (unopened := sorted(regions.keys() - open_days.keys())):
        raise UsageError(
            f"region {unopened[0]!r} has no open day yet, and its change will open it; give that day as "
            "--time"
        )
    return [
        CatalogChange(
            region=name, time=time or datetime.fromordinal(open_days[name].toordinal()), catalog=region
        )
        for name, region in regions.items()
    ]


def publish_changes(group: Group, changes: list[CatalogChange]) -> None:
    """Sends none if one is too large. After a failure, planning again gives those that are still missing."""
    messages = {change.region: write_event(change) for change in changes}
    with Sender(group.broker, group.input_topic(), group.charter) as sender:
        for region, message in messages.items():
            if len(message) > MAX_MESSAGE_BYTES:
                raise UsageError(
                    f"region {region!r} takes {len(message):,} bytes as an event, and the limit is "
                    f"{MAX_MESSAGE_BYTES:,}; split the region"
                )
            sender.check_size(message)
        for region, message in messages.items():
            sender.send(message, region)
