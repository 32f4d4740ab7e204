"""`leasestream change-catalog`"""

from datetime import datetime
from functools import partial

import click

from leasestream.cli import stream_options as options
from leasestream.cli.changes import make_changes
from leasestream.cli.options import catalog_option
from leasestream.model.catalog import Catalog
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.state.redis_access import RedisAccess


def _moment(_context: click.Context, _option: click.Parameter, text: str | None) -> datetime | None:
    try:
        return None if text is None else datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter("use a time such as 2025-03-14 or 2025-03-14T09:30:00Z") from None


@click.command()
@catalog_option
@options.group_option
@click.option(
    "--time",
    callback=_moment,
    help="The changes' time. Days before it are closed first. Without it: now on the wall clock, and each "
    "region's open day on the event clock.",
)
@options.dry_run_option
@click.option("--yes", is_flag=True, help="At a terminal, retire regions without asking.")
@options.kafka_options
@options.redis_options
def command(
    catalog: Catalog,
    group: str,
    time: datetime | None,
    dry_run: bool,
    yes: bool,
    kafka: KafkaAccess,
    redis: RedisAccess,
) -> None:
    """Bring a group's catalog in line with a file, while its workers run or not.

    Each region that differs gets one event on the input topic. A region that the file leaves out is
    retired, after a warning. Leases already bought run to their end.
    """
    from leasestream.stream.admin.changes import plan_catalog_changes

    plan = partial(plan_catalog_changes, catalog=catalog, time=time)
    make_changes(plan, group, kafka, redis, dry_run=dry_run, may_ask=not yes)
