"""`leasestream import-state`"""

from typing import Literal

import click

from leasestream.cli import stream_options as options
from leasestream.cli.state_files import read_state
from leasestream.engine.state.document import StateDocument
from leasestream.files.logs.options import ReadOptions
from leasestream.files.wording import counted
from leasestream.stream.kafka.access import KafkaAccess
from leasestream.stream.settings import GroupSettings


@click.command()
@click.argument("state", metavar="FILE", callback=read_state)
@click.option(
    "--read-from",
    type=click.Choice(["start", "offsets"]),
    help="For another input topic than the exported group's: all of it, or from the exported offsets.",
)
@options.reading_option("How the new group reads its topic. By default, as the exported group did.")
@options.group_settings
@options.kafka_options
def command(
    state: StateDocument,
    read_from: Literal["start", "offsets"] | None,
    reading: ReadOptions | None,
    group: GroupSettings,
    kafka: KafkaAccess,
) -> None:
    """Bootstrap a group from a state of `export-state`, `learn` or `Engine.save`. Then start its workers.

    If it shares its output topic with the exported group, that group is retired, and its workers stop.
    """
    from leasestream.stream.admin.transfer import import_state
    from leasestream.stream.kafka.broker import connect_kafka

    with connect_kafka(kafka) as broker:
        config = import_state(broker, group, state, read_from, reading)
    click.echo(
        f"bootstrapped group {group.name} with {counted(len(state.regions), 'region')} on "
        f"{counted(config.home_partitions, 'partition')}; its workers can start",
        err=True,
    )
