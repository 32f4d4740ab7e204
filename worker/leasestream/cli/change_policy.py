"""`leasestream change-policy`"""

from functools import partial

import click

from leasestream.cli import stream_options as options
from leasestream.cli.changes import make_changes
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
    from leasestream.stream.admin.changes import plan_policy_changes

    if policy is None and seed is None:
        raise click.UsageError("give --policy, --seed or both")
    make_changes(partial(plan_policy_changes, policy=policy, seed=seed), group, kafka, redis, dry_run=dry_run)
