"""`leasestream change-policy`"""

import click

from leasestream.cli import stream_options as options
from leasestream.cli.changes import report_changes
from leasestream.policies.registry import POLICIES
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.state.redis_access import RedisAccess


@click.command()
@click.option("--policy", type=click.Choice(POLICIES, case_sensitive=False), help="The new policy.")
@click.option("--seed", type=int, help="The new seed.")
@options.group_option
@options.dry_run_option
@options.kafka_options
@options.redis_options
def command(
    policy: str | None, seed: int | None, group: str, dry_run: bool, kafka: KafkaAccess, redis: RedisAccess
) -> None:
    """Change a group's policy or seed, while its workers run or not.

    Each region gets one event on the input topic. Its leases, its ids and its bill stay.
    """
    from leasestream.stream.admin.changes import plan_policy_changes, publish_changes
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.state.group import open_group
    from leasestream.stream.state.redis_store import connect_redis

    if policy is None and seed is None:
        raise click.UsageError("give --policy, --seed or both")
    with connect_redis(redis, group) as store, connect_kafka(kafka) as broker:
        workers = open_group(broker, store)
        changes = plan_policy_changes(workers, policy, seed)
        if not dry_run:
            publish_changes(workers, changes)
    report_changes(changes, dry_run)
