"""`leasestream status`"""

from typing import Any

import click
import orjson

from leasestream.cli import stream_options as options
from leasestream.files.output.describe import money, printable
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.state.redis_access import RedisAccess

_COUNTS = ("served", "rejected", "late")
#: These and the places are shown only if some region counts places or has had a cancellation.
_BOOKING_COUNTS = ("cancelled", "moved", "turned_away")
_PLACES = ("taken", "leased", "booked_ahead")


@click.command()
@options.group_option
@click.option("--region", metavar="NAME", help="Show only this region.")
@click.option("--edges", is_flag=True, help="Show its edge values, leases and r, as Redis holds them.")
@click.option("--json", "as_json", is_flag=True, help="Print everything as one JSON object.")
@options.kafka_options
@options.redis_options
def command(
    group: str, region: str | None, edges: bool, as_json: bool, kafka: KafkaAccess, redis: RedisAccess
) -> None:
    """Show each region's open day, leases, places, spend and lag. It works with no worker running."""
    from leasestream.cli.status_edges import print_edges
    from leasestream.stream.admin.edges import region_edges
    from leasestream.stream.admin.status import group_status, only_region
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.state.group import open_group
    from leasestream.stream.state.redis_store import connect_redis

    if edges and region is None:
        raise click.UsageError("--edges shows one region, so pass --region NAME too")
    with connect_redis(redis, group) as store, connect_kafka(kafka) as broker:
        opened = open_group(broker, store)
        if region is None:
            status = group_status(opened)
        else:
            status = region_edges(opened, region) if edges else only_region(group_status(opened), region)
    if as_json:
        click.echo(orjson.dumps(status, option=orjson.OPT_INDENT_2))
    elif edges:
        print_edges(status)
    else:
        print_status(status)


def print_status(status: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    lag = sum(partition["lag"] for partition in status["partitions"])
    click.echo(f"group {status['group']}: policy {status['policy']}, seed {status['seed']}, lag {lag:,}")
    has_bookings = any(region["places"] or region["arrivals"]["cancelled"] for region in status["regions"])
    places, counts = (_PLACES, _COUNTS + _BOOKING_COUNTS) if has_bookings else ((), _COUNTS)
    figures = (name.replace("_", " ") for name in ("leases", *places, *counts, "spend", "lag"))
    table = Table("region", "open day", *(Column(name, justify="right") for name in figures), box=None)
    for region in status["regions"]:
        table.add_row(
            printable(region["region"]),
            region["open_day"],
            f"{len(region['leases']):,}",
            *(_place_count(region["places"][kind]) if region["places"] else "-" for kind in places),
            *(f"{region['arrivals'][kind]:,}" for kind in counts),
            money(region["bill"]["total"]),
            f"{region['lag']:,}",
        )
    for name in status["unopened_regions"]:
        table.add_row(printable(name), "not open")
    Console(markup=False, emoji=False, highlight=False, width=400).print(table)
    if has_bookings:
        click.echo("Taken and leased are places on the open day. Booked ahead is place-days after it.")
    if any(partition["saved"] is None and partition["published"] for partition in status["partitions"]):
        click.echo("Redis has lost state, so regions are missing above; a running worker restores it.")
    if blocked := sum(partition["blocked"] for partition in status["partitions"]):
        click.echo(f"{blocked:,} of the lag wait for a transaction that is open on the input topic.")


def _place_count(count: int | None) -> str:
    return "any" if count is None else f"{count:,}"
