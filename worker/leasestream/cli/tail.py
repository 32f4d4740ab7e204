"""`leasestream tail`"""

import time
from contextlib import suppress

import click
import orjson

from leasestream.cli import stream_options as options
from leasestream.files.describe import describe, printable
from leasestream.model.names import fold
from leasestream.stream.settings import KafkaAccess


@click.command()
@options.output_topic_option
@click.option("--region", help="Only this region's decisions.")
@click.option("--new", is_flag=True, help="Leave out what was decided before now.")
@click.option("--follow/--no-follow", default=True, help="Wait for more, or stop at the end.")
@click.option("--json", "as_json", is_flag=True, help="Print the records themselves, one a line.")
@options.setting(
    "--group", "The reader takes this group's name, for Kafka's ACLs.", default=options.DEFAULT_GROUP
)
@options.kafka_options
def command(
    output_topic: str,
    region: str | None,
    new: bool,
    follow: bool,
    as_json: bool,
    group: str,
    kafka: KafkaAccess,
) -> None:
    """Print committed decisions for a person to read. Ctrl-C ends it."""
    from leasestream.stream.broker import connect_kafka

    with suppress(KeyboardInterrupt), connect_kafka(kafka) as broker:
        if follow and broker.topic(output_topic) is None:
            click.echo(f"waiting for a worker to create topic {output_topic}", err=True)
            while broker.topic(output_topic) is None:
                time.sleep(1)
        topic = broker.existing_topic(output_topic)
        starts = broker.ends(topic, committed=True) if new else {}
        for message in (broker.follow if follow else broker.read)(group, topic, starts):
            try:
                record = orjson.loads(message.value() or b"")
                line = orjson.dumps(record).decode() if as_json else describe(record)
                if region is None or fold(record["region"]) == fold(region):
                    click.echo(line)
            except (ValueError, LookupError, TypeError, AttributeError):
                place = f"{message.partition()}:{message.offset()}"
                click.echo(printable(f"{place} is not a decision: {message.value()!r:.80}"), err=True)
