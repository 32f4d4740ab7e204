"""`leasestream dead-letters`"""

import click

from leasestream.cli import stream_options as options
from leasestream.files.output.describe import printable
from leasestream.files.wording import counted
from leasestream.model.dead_letters import DeadLetter
from leasestream.model.errors import LeasestreamError
from leasestream.stream.kafka.access import KafkaAccess


@click.command()
@options.group_option
@click.option("--reason", help="Only letters with this reason, such as unknown_region.")
@click.option(
    "--source", "sources", metavar="PARTITION:OFFSET", multiple=True, help="Only the letter from this offset."
)
@click.option("--json", "as_json", is_flag=True, help="Print the letters themselves, one a line.")
@click.option("--resend", is_flag=True, help="Put the listed messages on the input topic again, unchanged.")
@options.kafka_options
def command(
    group: str, reason: str | None, sources: tuple[str, ...], as_json: bool, resend: bool, kafka: KafkaAccess
) -> None:
    """List the messages that the group refused, or send them again once the cause is mended.

    Letters stay on their topic, so choose with --reason or --source before you send any twice.
    """
    from leasestream.stream.admin.dead_letters import read_letters, send_again
    from leasestream.stream.kafka.broker import connect_kafka
    from leasestream.stream.state.group import existing_group_config

    with connect_kafka(kafka) as broker:
        config = existing_group_config(broker, group)
        letters = [
            letter
            for letter in read_letters(broker, config)
            if reason in (None, letter.reason) and (not sources or _position(letter) in sources)
        ]
        letters.sort(key=lambda letter: (letter.source.partition, letter.source.offset))
        if missing := set(sources) - set(map(_position, letters)):
            raise LeasestreamError(printable(f"no dead letter comes from {min(missing)}; list them first"))
        for letter in letters:
            click.echo(letter.model_dump_json().encode() if as_json else _line(letter))
        if resend:
            send_again(broker, config, letters)
    click.echo(f"{counted(len(letters), 'dead letter')}{' sent again' if resend else ''}", err=True)


def _position(letter: DeadLetter) -> str:
    return f"{letter.source.partition}:{letter.source.offset}"


def _line(letter: DeadLetter) -> str:
    return printable(f"{_position(letter)}  {letter.reason}  {letter.message}  {letter.original or '':.100}")
