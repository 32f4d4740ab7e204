"""`leasestream export-state`"""

import click

from leasestream.cli import stream_options as options
from leasestream.cli.state_files import write_state
from leasestream.files.wording import counted
from leasestream.stream.kafka.access import KafkaAccess


@click.command()
@options.group_option
@click.option("--out", metavar="FILE", help="Write the state here, not to standard output. May end in .gz.")
@options.kafka_options
def command(group: str, out: str | None, kafka: KafkaAccess) -> None:
    """Write a group's whole state, for `import-state`, `replay --state` or `Engine.restore`.

    It changes nothing. To move the group, stop its workers first.
    """
    from leasestream.stream.admin.transfer import export_state
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.state.group import existing_group_config

    with connect_kafka(kafka) as broker:
        state, source = export_state(broker, existing_group_config(broker, group))
    write_state(state, out)
    decisions = counted(sum(checkpoint.decisions for checkpoint in source.checkpoints), "decision")
    click.echo(
        f"exported {counted(len(state.regions), 'region')} after {decisions}, with "
        f"{counted(source.unread, 'message')} still to read",
        err=True,
    )
