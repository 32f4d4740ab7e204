"""`leasestream status`"""

from typing import Any

import click
import orjson

from leasestream.cli import stream_options as options
from leasestream.files.describe import money, printable
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.state.redis_access import RedisAccess


@click.command()
@options.group_option
@click.option("--json", "as_json", is_flag=True, help="Print everything as one JSON object.")
@options.kafka_options
@options.redis_options
def command(group: str, as_json: bool, kafka: KafkaAccess, redis: RedisAccess) -> None:
    """Show each region's open day, running leases, spend and lag. It works with no worker running."""
    from leasestream.stream.admin.status import group_status
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.state.group import open_group
    from leasestream.stream.state.redis_store import connect_redis

    with connect_redis(redis, group) as store, connect_kafka(kafka) as broker:
        status = group_status(open_group(broker, store))
    if as_json:
        click.echo(orjson.dumps(status, option=orjson.OPT_INDENT_2))
    else:
        _print(status)


def _print(status: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    lag = sum(partition["lag"] for partition in status["partitions"])
    click.echo(f"group {status['group']}: policy {status['policy']}, seed {status['seed']}, lag {lag:,}")
    figures = ("leases", "served", "rejected", "late", "spend", "lag")
    table = Table("region", "open day", *(Column(name, justify="right") for name in figures), box=None)
    for region in status["regions"]:
        counts = (
            len(region["leases"]),
            *(region["arrivals"][kind] for kind in ("served", "rejected", "late")),
        )
        table.add_row(
            printable(region["region"]),
            region["open_day"],
            *(f"{count:,}" for count in counts),
            money(region["bill"]["total"]),
            f"{region['lag']:,}",
        )
    for name in status["unopened_regions"]:
        table.add_row(printable(name), "not open")
    Console(markup=False, emoji=False, highlight=False, width=400).print(table)
    if any(partition["saved"] is None and partition["published"] for partition in status["partitions"]):
        click.echo("Redis has lost state, so regions are missing above; a running worker restores it.")
    if blocked := sum(partition["blocked"] for partition in status["partitions"]):
        click.echo(f"{blocked:,} of the lag wait for a transaction that is open on the input topic.")
