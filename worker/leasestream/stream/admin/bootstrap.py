"""Bootstrapping a group, joining one, and refusing settings that go against its config."""

import logging
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from leasestream.model.errors import StateError
from leasestream.stream.admin.setups import current_setups, differences, usual_policy
from leasestream.stream.kafka import topics as plans
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.topic_checks import TopicChecks
from leasestream.stream.kafka.topics import ensure_topics
from leasestream.stream.settings import GroupSettings, WorkerSettings, state_topic_name
from leasestream.stream.state.checkpoint import GroupConfig
from leasestream.stream.state.checkpoint_headers import checkpoints_in_headers
from leasestream.stream.state.documents import fingerprint, keep_document
from leasestream.stream.state.first_catalog import encode_catalog, first_catalog
from leasestream.stream.state.format_1 import check_takeover
from leasestream.stream.state.group import Group, current_checkpoints, find_group_config
from leasestream.stream.state.reading import encode_reading, reading_of
from leasestream.stream.state.redis_store import Store

log = logging.getLogger(__name__)


class GroupTopics(NamedTuple):
    input: Topic
    output: Topic
    state: Topic


def join_group(broker: Broker, store: Store, settings: WorkerSettings) -> Group:
    """Joins the group, and bootstraps it if it is new. Raises StateError if the settings conflict."""
    wanted, encoded = settings.group, encode_catalog(settings.catalog)
    reading = encode_reading(settings.reading)
    if config := find_group_config(broker, wanted.name, store):
        _check_names(config, wanted)
    checks = TopicChecks(broker, wanted.name, wanted.topics)
    topics = prepare_topics(broker, wanted, config)
    checks.check(is_strict=config is None)
    if config is None:
        has_past = has_published(broker, wanted)
        # Another worker may have bootstrapped the group, and published, meanwhile.
        config = find_group_config(broker, wanted.name, store)
        if config is None and has_past:
            raise past_is_lost(wanted)
        config = config or store.register(
            new_group_config(wanted, topics, encoded, (settings.policy, settings.seed), reading), encoded
        )
        _check_names(config, wanted)
    _check_reading(broker, config, reading)
    first = first_catalog(broker, config, encoded, store.catalog())
    keep_documents(broker, topics, first, reading)
    ids = {topic.name: topic.id for topic in (topics.input, topics.state)}
    group = Group(
        broker, store, config, first, ids, checks, settings.trust_redis, settings.reading if reading else None
    )
    _check_partitions(config, topics)
    _check_setups(group, settings, is_first_catalog=first == encoded)
    if config.state_topic_id is None and not any(
        m.format > 1 for m in current_checkpoints(broker, config).values()
    ):
        check_takeover(group)
    return group


def prepare_topics(broker: Broker, settings: GroupSettings, config: GroupConfig | None = None) -> GroupTopics:
    names, state_name = settings.topics, state_topic_name(settings.name)
    wanted = {names.input: plans.INPUT, names.output: plans.OUTPUT, names.dead_letters: plans.DEAD_LETTERS}
    source, output, _ = ensure_topics(broker, wanted, settings.partitions)
    home_partitions = config.home_partitions if config else source.partitions
    [state] = ensure_topics(broker, {state_name: plans.STATE}, home_partitions)
    return GroupTopics(source, output, state)


def has_published(broker: Broker, settings: GroupSettings) -> bool:
    return bool(checkpoints_in_headers(Reader(broker), settings.name, settings.topics))


def past_is_lost(settings: GroupSettings) -> StateError:
    return StateError(
        f"group {settings.name!r} has published to {settings.topics.output} or "
        f"{settings.topics.dead_letters} before, but both its state in Redis and its checkpoints in Kafka "
        "are gone, so it cannot tell where to go on without repeating decisions; restore Redis or topic "
        f"{state_topic_name(settings.name)}, or start a new --group with a new --output-topic"
    )


def keep_documents(broker: Broker, topics: GroupTopics, catalog: bytes, reading: bytes | None) -> None:
    for document in filter(None, (catalog, reading)):
        keep_document(broker, topics.state, document)


def new_group_config(
    settings: GroupSettings,
    topics: GroupTopics,
    catalog: bytes,
    policy: tuple[str, int],
    reading: bytes | None,
) -> GroupConfig:
    """Builds the config of a group that is being bootstrapped. `policy` is a name and a seed."""
    return GroupConfig(
        group=settings.name,
        mark=GroupConfig.mark_for(settings.name, topics.input.id, topics.output.id),
        topics=settings.topics,
        input_topic_id=topics.input.id,
        state_topic_id=topics.state.id,
        home_partitions=min(topics.input.partitions, topics.state.partitions),
        output_partitions=topics.output.partitions,
        policy=policy[0],
        seed=policy[1],
        catalog=fingerprint(catalog),
        bootstrapped_at=datetime.now(UTC),
        reading=fingerprint(reading) if reading else None,
    )


def _check_names(config: GroupConfig, settings: GroupSettings) -> None:
    pairs = {
        "--input-topic": (config.topics.input, settings.topics.input),
        "--output-topic": (config.topics.output, settings.topics.output),
        "--dead-letter-topic": (config.topics.dead_letters, settings.topics.dead_letters),
    }
    if wrong := [f"{flag} {then} (not {now})" for flag, (then, now) in pairs.items() if then != now]:
        raise StateError(
            f"group {config.group!r} works with {', '.join(wrong)}; start it as before, or move its state "
            "to a new group with export-state and import-state"
        )


def _check_reading(broker: Broker, config: GroupConfig, given: bytes | None) -> None:
    if config.reading == (fingerprint(given) if given else None):
        return
    theirs = "with no reading file" if config.reading is None else "with another reading file"
    with suppress(StateError):  # The worker that bootstrapped the group may not have stored it yet.
        if stored := encode_reading(reading_of(broker, config)):
            theirs = f"with the reading file {stored.decode()}"
    raise StateError(
        f"group {config.group!r} reads its topic {theirs}, and this worker would not; start it as before, "
        "or move the state to a new group with export-state and import-state --reading FILE"
    )


def _check_partitions(config: GroupConfig, topics: GroupTopics) -> None:
    counts = config.home_partitions, config.output_partitions, config.home_partitions
    for topic, needed in zip(topics, counts, strict=True):
        if topic.partitions < needed:
            raise StateError(
                f"topic {topic.name} has {topic.partitions} partitions, and group {config.group!r} uses "
                f"{needed}; add partitions to it"
            )


def _check_setups(group: Group, settings: WorkerSettings, *, is_first_catalog: bool) -> None:
    """Raises StateError unless the catalog and the policy are each the group's first or current one."""
    config, given = group.config, (settings.policy, settings.seed)
    is_first_policy = given == (config.policy, config.seed)
    if is_first_catalog and is_first_policy:
        _warn_if_out_of_date(group)
        return
    setups = current_setups(group)
    if not is_first_policy and given not in {(setup.policy, setup.seed) for setup in setups.values()}:
        policy, seed = usual_policy(setups.values())
        raise StateError(
            f"group {config.group!r} decides with --policy {policy} (not {given[0]}), --seed {seed} (not "
            f"{given[1]}); start it as before, or first publish the change: leasestream change-policy"
        )
    if not is_first_catalog and (differing := [name for name, _ in differences(setups, settings.catalog)]):
        listed = ", ".join(map(repr, differing[:5])) + (" and more" if differing[5:] else "")
        in_use = [name for name, setup in setups.items() if setup.catalog.facilities]
        remedy = "first publish the change: leasestream change-catalog --catalog FILE"
        if in_use and settings.catalog.regions.keys().isdisjoint(in_use):
            remedy = (
                "give this catalog, which has none of the group's regions, its own --group, --input-topic "
                "and --output-topic"
            )
        raise StateError(
            f"the catalog differs from the one that group {config.group!r} works with, in {listed}; start "
            f"with the earlier file, or {remedy}"
        )


def _warn_if_out_of_date(group: Group) -> None:
    config = group.config
    with suppress(StateError):  # The region's owner will mend it.
        summaries = group.store.summaries(config)
        if any(summary.catalog != group.catalog.regions.get(summary.region) for summary in summaries):
            log.warning("the catalog file is out of date: the changes on the input topic stay in force")
        if any((summary.policy, summary.seed) != (config.policy, config.seed) for summary in summaries):
            log.warning("--policy or --seed is out of date: the changes on the input topic stay in force")
