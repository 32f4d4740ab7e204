"""`leasestream tail`"""

import time
from contextlib import suppress

import click
import orjson

from leasestream.cli import stream_options as options
from leasestream.cli.state_files import state_option
from leasestream.engine.state.document import StateDocument
from leasestream.engine.state.summary import summarize
from leasestream.files.output.describe import describe, printable
from leasestream.model.names import fold
from leasestream.stream.kafka.access import KafkaAccess


@click.command()
@options.output_topic_option
@click.option("--region", help="Only this region's decisions.")
@click.option("--new", is_flag=True, help="Leave out what was decided before now.")
@state_option("--after", "Leave out what was decided before this file from export-state.")
@click.option("--follow/--no-follow", default=True, help="Wait for more, or stop at the end.")
@click.option("--json", "as_json", is_flag=True, help="Print the records themselves, one a line.")
@options.setting("--group", "Has no effect.", hidden=True, expose_value=False)
@options.kafka_options
def command(
    output_topic: str,
    region: str | None,
    new: bool,
    state: StateDocument | None,
    follow: bool,
    as_json: bool,
    kafka: KafkaAccess,
) -> None:
    """Print committed decisions for a person to read. Ctrl-C ends it."""
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.kafka.reader import Reader

    decided = {name: summarize(fields).seq for name, fields in state.regions.items()} if state else {}
    with suppress(KeyboardInterrupt), connect_kafka(kafka) as broker:
        if follow and broker.topic(output_topic) is None:
            click.echo(f"waiting for a worker to create topic {output_topic}", err=True)
            while broker.topic(output_topic) is None:
                time.sleep(1)
        topic = broker.existing_topic(output_topic)
        starts = broker.ends(topic, committed=True) if new else {}
        for message in (Reader(broker).follow if follow else Reader(broker).read)(topic, starts):
            try:
                record = orjson.loads(message.value or b"")
                line = orjson.dumps(record) if as_json else describe(record)
                is_old = decided and record["seq"] <= decided.get(record["region"], 0)
                if not is_old and (region is None or fold(record["region"]) == fold(region)):
                    click.echo(line)
            except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError):
                position = f"{message.partition}:{message.offset}"
                click.echo(printable(f"{position} is not a decision: {message.value!r:.80}"), err=True)
