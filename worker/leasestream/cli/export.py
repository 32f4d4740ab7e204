"""`leasestream export`"""

import click

from leasestream.cli import stream_options as options
from leasestream.files.output import open_output, refuse_overwrite
from leasestream.files.wording import counted
from leasestream.model.errors import LeasestreamError
from leasestream.stream.settings import KafkaAccess


@click.command()
@options.group_option
@click.option("--out", metavar="FILE", help="Write the events here, not to standard output.")
@click.option(
    "--catalog-out", metavar="FILE", help="Also write the catalog with which the log begins, as JSON."
)
@options.kafka_options
def command(group: str, out: str | None, catalog_out: str | None, kafka: KafkaAccess) -> None:
    """Write the input topic as a log for `replay`: each event once, in the order the group saw it.

    Replayed with --keep-open and the group's first catalog, it gives the group's decisions.
    """
    from leasestream.stream.broker import connect_kafka
    from leasestream.stream.group import existing_charter, first_catalog
    from leasestream.stream.input_log import InputLog
    from leasestream.stream.routing import write_event

    refuse_overwrite("--catalog-out", catalog_out, out)
    written = 0
    with connect_kafka(kafka) as broker:
        charter = existing_charter(broker, group)
        log = InputLog(broker, charter, broker.markers(group))
        if catalog_out:
            with open_output(catalog_out) as file:
                file.write(first_catalog(broker, charter) + b"\n")
        with open_output(out) as file:
            for event in log.events():
                file.write(write_event(event) + b"\n")
                written += 1
        trimmed = log.trimmed()
    click.echo(
        f"exported {counted(written, 'event')} and left out {counted(log.unreadable, 'unreadable message')}; "
        f"replay with --keep-open --policy {charter.policy} --seed {charter.seed}",
        err=True,
    )
    if trimmed:
        raise LeasestreamError(
            f"the export is incomplete: Kafka has deleted the start of partitions {trimmed} of "
            f"{charter.topics.input}, so a replay will not give the group's decisions"
        )
