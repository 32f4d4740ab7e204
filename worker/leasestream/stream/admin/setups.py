"""Each region's catalog, policy and seed, once every change now on the input topic has been applied."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from leasestream.engine.state.summary import RegionSummary, summarize
from leasestream.model.catalog import Catalog, Region
from leasestream.model.errors import StateError
from leasestream.model.names import Names
from leasestream.policies.registry import POLICIES
from leasestream.stream.admin.input_log import InputLog
from leasestream.stream.state.group import Group, current_checkpoints, snapshots_of


@dataclass(frozen=True)
class Setup:
    catalog: Region
    policy: str
    seed: int
    #: None until the region has opened.
    open_day: date | None = None


def current_setups(group: Group) -> dict[str, Setup]:
    config = group.config
    setups = {name: Setup(it, config.policy, config.seed) for name, it in group.catalog.regions.items()}
    checkpoints = current_checkpoints(group.broker, config)
    starts = {partition: checkpoint.offset for partition, checkpoint in checkpoints.items()}
    for partition in checkpoints.keys() & range(config.home_partitions):
        starts[partition], summaries = _stored(group, partition, checkpoints[partition].first)
        setups |= {it.region: setup_of(it) for it in summaries}
    names = Names(setups)
    for event in InputLog(group.broker, config, starts).events():
        if event.type == "catalog":
            name = names.match(event.region) or event.region
            names.add(name)
            setup = setups.get(name) or Setup(event.catalog, config.policy, config.seed)
            setups[name] = replace(setup, catalog=event.catalog)
        elif event.type == "policy" and event.policy in POLICIES and (known := names.match(event.region)):
            setups[known] = replace(setups[known], policy=event.policy, seed=event.seed)
    return setups


def setup_of(summary: RegionSummary) -> Setup:
    return Setup(summary.catalog, summary.policy, summary.seed, summary.open_day if summary.is_open else None)


def _stored(group: Group, partition: int, first: int) -> tuple[int, list[RegionSummary]]:
    """The partition's regions, and the offset from which the input may change them."""
    store = group.store.partition(partition)
    saved, held = store.checkpoint(), group.broker.starts(group.input_topic())[partition]
    if saved and saved.offset >= held and store.is_whole():
        with suppress(StateError):
            return saved.offset, list(store.summaries())
    snapshots = snapshots_of(group.broker, group.config.group)
    kept, regions = snapshots.load(group.config, partition) if snapshots else (None, {})
    return kept.offset if kept else first, list(map(summarize, regions.values()))


def usual_policy(setups: Iterable[Setup]) -> tuple[str, int]:
    """The policy and seed that most regions have."""
    return Counter((setup.policy, setup.seed) for setup in setups).most_common(1)[0][0]


def differences(setups: Mapping[str, Setup], catalog: Catalog) -> Iterator[tuple[str, Region]]:
    """The regions that `catalog` changes or adds, and with no facilities those that it leaves out."""
    names = Names(setups)
    wanted = {names.match(name) or name: region for name, region in catalog.regions.items()}
    for name, setup in setups.items():
        if name not in wanted and setup.catalog.facilities:
            wanted[name] = setup.catalog.model_copy(update={"facilities": {}, "held_leases": []})
    return ((name, it) for name, it in wanted.items() if name not in setups or it != setups[name].catalog)
