"""`make services`: Kafka and Redis on loopback until Ctrl-C, for trying the worker."""

import contextlib
import signal

import click

from tests.services.hosts import ServiceError
from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.services.server import free_port, port_is_free


def usual_port(service: str, port: int) -> int:
    if port_is_free(port):
        return port
    other = free_port()
    click.echo(f"Port {port} is in use, so {service} gets port {other}.")
    return other


@click.command(help=__doc__)
def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            contextlib.suppress(KeyboardInterrupt),
            Redis(port=usual_port("Redis", 6379)) as redis,
            Kafka(port=usual_port("Kafka", 9092)) as kafka,
        ):
            click.echo(
                "Kafka and Redis are ready. Ctrl-C stops them and deletes their data.\n"
                "In another terminal:\n\n"
                "  .venv/bin/leasestream worker --catalog examples/catalog.yaml"
                f" --kafka {kafka.address} --redis {redis.url}\n"
            )
            signal.pause()
    except ServiceError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
