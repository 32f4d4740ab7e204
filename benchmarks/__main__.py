"""Measures leasestream beside its peers, and prints the results."""

import contextlib
import os
import platform
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import click

from benchmarks import (
    edge_selection,
    http_bookings,
    hung_broker,
    latency,
    memory,
    recovery,
    redis_writes,
    replay,
    scaling,
    throughput,
)
from benchmarks.figures import Figure, table
from benchmarks.rig import Rig
from benchmarks.workload import Workload
from leasestream.policies.precompile import compile_kernels
from leasestream.policies.registry import DEFAULT_POLICY
from tests.services.kafka import Kafka
from tests.services.redis import Redis

WITHOUT_SERVICES = {
    "replay": replay.against_json,
    "edge-selection": edge_selection.against_reference,
    "length": replay.longer_log,
    "width": replay.wider_catalog,
    "live-bookings": replay.more_live_bookings,
    "due-leases": scaling.leases_falling_due,
    "held-leases": scaling.held_leases,
    "regions": scaling.many_regions,
    "ids": memory.remembered_ids,
    "hung-broker": hung_broker.longest_wait,  # On a cluster of its own.
}
WITH_SERVICES = {
    "throughput": throughput.against_peers,
    "latency": latency.at_steady_rate,
    "memory": memory.at_its_peak,
    "http": http_bookings.at_steady_rate,
    "cold-start": http_bookings.from_an_empty_cache,
    "redis": redis_writes.per_batch,
    "bookings": redis_writes.with_live_bookings,
    "neighbour": scaling.beside_a_slow_step,
    "served-regions": scaling.many_regions_in_a_worker,
    "recovery": recovery.after_a_flush,
}
ROWS = (*WITHOUT_SERVICES, *WITH_SERVICES)


def measure(rows: tuple[str, ...], workload: Workload) -> Iterator[Figure]:
    """Kafka and Redis run only while they are needed, so that they disturb no other row."""
    compile_kernels()
    started, rig = time.monotonic(), None
    with contextlib.ExitStack() as servers:
        for row in sorted(set(rows), key=ROWS.index):
            click.echo(f"{time.monotonic() - started:4.0f} s  measuring {row}", err=True)
            if row in WITHOUT_SERVICES:
                yield from WITHOUT_SERVICES[row](workload)
            else:
                rig = rig or Rig(servers.enter_context(Kafka(jvm=["-Xmx1g"])), servers.enter_context(Redis()))
                yield from WITH_SERVICES[row](workload, rig)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("rows", nargs=-1, type=click.Choice(ROWS))
@click.option("--arrivals", type=click.IntRange(min=2000), default=1_000_000, help="Size of the workload.")
def main(rows: tuple[str, ...], arrivals: int) -> None:
    with tempfile.TemporaryDirectory(prefix="leasestream-bench-") as scratch:
        figures = []
        for figure in measure(rows or ROWS, Workload.standard(arrivals, Path(scratch))):
            click.echo(f"        {': '.join(figure.cells())}", err=True)
            figures.append(figure)
    click.echo(
        f"{arrivals:,} arrivals, default policy `{DEFAULT_POLICY}`; {os.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}.\n\n{table(figures)}"
    )


if __name__ == "__main__":
    main()
