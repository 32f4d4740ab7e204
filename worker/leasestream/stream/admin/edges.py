"""Reads one region's edge values from Redis, for `status --edges`."""

from typing import Any

from leasestream.engine.state.edges import edge_values
from leasestream.files.wording import quoted
from leasestream.model.errors import StateError
from leasestream.stream.admin.status import find_region
from leasestream.stream.kafka.routing import home_partition
from leasestream.stream.state.group import Group


def region_edges(group: Group, spelling: str) -> dict[str, Any]:
    store = group.store.partition(home_partition(spelling, group.config.home_partitions))
    name = find_region(spelling, [*store.region_names(), *group.catalog.regions])
    if (fields := store.region_fields(name)) and (edges := edge_values(fields)):
        return edges
    raise StateError(
        f"Redis has no open day of region {quoted(name)}; send it an event, or if Redis has lost its state, "
        "start a worker to restore it"
    )
