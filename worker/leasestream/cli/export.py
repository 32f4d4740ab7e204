"""`leasestream export`"""

import click

from leasestream.cli import stream_options as options
from leasestream.cli.state_files import state_option
from leasestream.engine.state.document import StateDocument
from leasestream.files.output.destination import open_output, refuse_overwrite
from leasestream.files.wording import counted
from leasestream.model.errors import LeasestreamError
from leasestream.stream.kafka.access import KafkaAccess


@click.command()
@options.group_option
@click.option("--out", metavar="FILE", help="Write the events here, not to standard output.")
@click.option(
    "--catalog-out", metavar="FILE", help="Also write the catalog with which the log begins, as JSON."
)
@state_option("--after", "Only what the group has read since this file from export-state.")
@options.kafka_options
def command(
    group: str, out: str | None, catalog_out: str | None, state: StateDocument | None, kafka: KafkaAccess
) -> None:
    """Write the input topic as a log for `replay`: each event once, in the order the group saw it.

    Replayed with --keep-open and the group's first catalog, or with the state given as --after, it
    gives the decisions that this release has published.
    """
    from leasestream.stream.admin.input_log import InputLog
    from leasestream.stream.admin.transfer import ExportSource
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.kafka.routing import write_event
    from leasestream.stream.state.first_catalog import first_catalog
    from leasestream.stream.state.group import existing_group_config

    refuse_overwrite("--catalog-out", catalog_out, out)
    written = 0
    with connect_kafka(kafka) as broker:
        config = existing_group_config(broker, group)
        source = ExportSource.of(state) if state else None
        is_own = source is not None and source.config.agrees_with(config)
        log = InputLog(broker, config, source.offsets if source and is_own else None)
        if catalog_out:
            with open_output(catalog_out) as file:
                file.write(first_catalog(broker, config) + b"\n")
        with open_output(out) as file:
            for event in log.events():
                file.write(write_event(event) + b"\n")
                written += 1
        trimmed = log.trimmed()
    start = "--state FILE" if state else f"--policy {config.policy} --seed {config.seed}"
    left_out = counted(log.unreadable, "unreadable message")
    if config.reading:
        left_out += f" and {log.left_out:,} that the reading file does not keep"
        start += ", and without --reading, which is applied already"
    click.echo(
        f"exported {counted(written, 'event')} and left out {left_out}; replay with --keep-open {start}",
        err=True,
    )
    if trimmed:
        raise LeasestreamError(
            f"the export is incomplete: Kafka has deleted the start of partitions {trimmed} of "
            f"{config.topics.input}, so a replay will not give the group's decisions; check from a later "
            "state, with export-state and --after"
        )
