"""`leasestream send`"""

import click

from leasestream.cli import stream_options as options
from leasestream.cli.log_options import log_options
from leasestream.cli.options import optional_catalog_option
from leasestream.files.logs.log import Log
from leasestream.files.logs.options import ANYWHERE
from leasestream.files.wording import counted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError
from leasestream.model.names import fold
from leasestream.stream.kafka.access import KafkaAccess


@click.command()
@log_options
@optional_catalog_option
@options.input_topic_option
@options.partitions_option
@options.kafka_options
def command(log: Log, catalog: Catalog | None, input_topic: str, partitions: int, kafka: KafkaAccess) -> None:
    """Put a log of events on the input topic, in order.

    A JSON line that is not an event is reported and sent as it is, so that the worker keeps it as a dead
    letter. The catalog is needed only to complete a table, such as one with no region column, and
    to tell whether its regions have stays.
    """
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.kafka.sender import Sender
    from leasestream.stream.kafka.topics import INPUT, ensure_topics

    if catalog is None and fold(log.options.place or "") == ANYWHERE:
        raise click.UsageError(f"--place {ANYWHERE} needs the facilities, so pass --catalog too")
    with connect_kafka(kafka) as broker:
        [topic] = ensure_topics(broker, {input_topic: INPUT}, partitions)
        with Sender(broker, topic) as sender:
            for message, event in log.messages(catalog):
                try:
                    sender.send(message, event.region if event else None)
                except EventError as error:
                    if event:  # Otherwise the row has been counted already.
                        log.refuse(error)
    click.echo(f"sent {counted(sender.sent, 'message')} to {input_topic}", err=True)
