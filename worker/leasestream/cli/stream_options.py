"""Options of the commands that talk to Kafka and Redis. `--some-flag` is also LEASESTREAM_SOME_FLAG."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from leasestream.files.logs.objects.topic import for_messages
from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading_file import load_reading
from leasestream.stream.kafka.access import SASL_MECHANISMS, KafkaAccess
from leasestream.stream.kafka.client_options import ClientOptions
from leasestream.stream.kafka.compression import CODECS, DEFAULT_CODEC
from leasestream.stream.settings import DEFAULT_PARTITIONS, GroupSettings, Topics, check_topic_name
from leasestream.stream.state.redis_access import RedisAccess

Callback = Callable[..., None]

DEFAULT_GROUP = "leasestream"

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_MAX_GROUP_LENGTH = 200


def setting(flag: str, help: str, **details: Any) -> Callable[[Callback], Callback]:
    variable = "LEASESTREAM_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, envvar=variable, show_envvar=True, help=help, **details)


def _with_settings(command: Callback, *settings: Callable[[Callback], Callback]) -> Callback:
    for add in reversed(settings):
        command = add(command)
    return command


def _take(arguments: dict[str, Any], prefix: str) -> dict[str, Any]:
    return {
        name.removeprefix(prefix): arguments.pop(name) for name in list(arguments) if name.startswith(prefix)
    }


def kafka_options(command: Callback) -> Callback:
    """Passes the command `kafka: KafkaAccess`."""

    @wraps(command)
    def with_access(kafka: str, kafka_option: tuple[str, ...], **arguments: Any) -> None:
        access = KafkaAccess(kafka, options=ClientOptions(kafka_option), **_take(arguments, "kafka_"))
        command(kafka=access, **arguments)

    return _with_settings(
        with_access,
        setting(
            "--kafka", "Kafka's address, or several with commas between.", metavar="HOST:PORT", required=True
        ),
        setting("--kafka-tls", "Use TLS, trusting the system's authorities.", is_flag=True),
        setting("--kafka-ca-file", "Use TLS, trusting this authority.", type=_FILE),
        setting("--kafka-cert-file", "The client's certificate, for mutual TLS.", type=_FILE),
        setting("--kafka-key-file", "The key of that certificate.", type=_FILE),
        setting(
            "--kafka-sasl-mechanism",
            "PLAIN if only a user and a password are given.",
            type=click.Choice(SASL_MECHANISMS, case_sensitive=False),
        ),
        setting("--kafka-username", "The SASL user, or the id of an OAuth client."),
        setting("--kafka-password", "Its password or secret. Prefer the variable: others can see flags."),
        setting("--kafka-oauth-token-url", "Where that client gets its tokens.", metavar="URL"),
        setting("--kafka-oauth-scope", "The scope to ask for there."),
        setting("--kafka-oauth-token-file", "A token that something else keeps fresh.", type=_FILE),
        setting(
            "--kafka-compression",
            "The codec for what is written. All are read.",
            type=click.Choice(CODECS, case_sensitive=False),
            default=DEFAULT_CODEC,
        ),
        setting("--kafka-option", "A further client setting.", metavar="NAME=VALUE", multiple=True),
    )


def redis_options(command: Callback) -> Callback:
    """Passes the command `redis: RedisAccess`."""

    @wraps(command)
    def with_access(redis: str, **arguments: Any) -> None:
        access = RedisAccess(redis, **_take(arguments, "redis_"))
        command(redis=access, **arguments)

    return _with_settings(
        with_access,
        setting(
            "--redis",
            "redis://HOST:PORT/DB or redis+sentinel://HOST:PORT,HOST:PORT/NAME; rediss for TLS.",
            metavar="URL",
            required=True,
        ),
        setting("--redis-password", "The password, if the URL has none. Prefer the variable."),
        setting("--redis-sentinel-password", "The password of the Sentinels themselves."),
        setting("--redis-ca-file", "The authority to trust for TLS.", type=_FILE),
    )


def _group_name(_context: click.Context, _option: click.Parameter, name: str) -> str:
    if not (name.strip() and name.isascii() and name.isprintable() and len(name) <= _MAX_GROUP_LENGTH):
        raise click.BadParameter(f"use 1 to {_MAX_GROUP_LENGTH} printable ASCII characters")
    return name


def _topic_name(_context: click.Context, _option: click.Parameter, name: str) -> str:
    check_topic_name(name)
    return name


def _topic_option(flag: str, default: str, help: str) -> Callable[[Callback], Callback]:
    return setting(flag, help, default=default, metavar="TOPIC", callback=_topic_name)


group_option = setting(
    "--group", "The workers that share the work and its state.", default=DEFAULT_GROUP, callback=_group_name
)
input_topic_option = _topic_option("--input-topic", "arrivals", "Where events come in.")
output_topic_option = _topic_option("--output-topic", "decisions", "Where decisions go.")
dead_letter_topic_option = _topic_option("--dead-letter-topic", "dead-letters", "Where refused messages go.")
partitions_option = setting(
    "--partitions",
    "For topics that have to be created.",
    type=click.IntRange(1, 10_000),
    default=DEFAULT_PARTITIONS,
)
dry_run_option = click.option("--dry-run", is_flag=True, help="Say what would change, and send nothing.")


def _load_reading(_context: click.Context, _option: click.Parameter, path: str | None) -> ReadOptions | None:
    return None if path is None else for_messages(load_reading(path))


def reading_option(help: str) -> Callable[[Callback], Callback]:
    """Passes the command `reading: ReadOptions | None`."""
    return setting("--reading", help, metavar="FILE", callback=_load_reading)


def group_settings(command: Callback) -> Callback:
    """Passes the command `group: GroupSettings`."""

    @wraps(command)
    def with_group(
        group: str,
        input_topic: str,
        output_topic: str,
        dead_letter_topic: str,
        partitions: int,
        **arguments: Any,
    ) -> None:
        topics = Topics(input_topic, output_topic, dead_letter_topic)
        command(group=GroupSettings(group, topics, partitions), **arguments)

    topic_options = input_topic_option, output_topic_option, dead_letter_topic_option
    return _with_settings(with_group, group_option, *topic_options, partitions_option)
