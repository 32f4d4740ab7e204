"""A worker on the sample catalog, and the example programs that talk to it."""

import contextlib
import sys
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

from tests.services.programs import LEASESTREAM, Command, Program, page, run, running
from tests.services.server import free_port

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


class Sample:
    """Has its own topics, group and port. `connection` says where Kafka and Redis are, as variables."""

    def __init__(self, connection: Mapping[str, str]) -> None:
        name, http = uuid.uuid4().hex[:12], f"127.0.0.1:{free_port()}"
        self.arrivals, self.decisions, self.url = f"{name}-in", f"{name}-out", f"http://{http}"
        self.settings = {
            "LEASESTREAM_CATALOG": str(EXAMPLES / "catalog.yaml"),
            "LEASESTREAM_GROUP": name,
            "LEASESTREAM_INPUT_TOPIC": self.arrivals,
            "LEASESTREAM_OUTPUT_TOPIC": self.decisions,
            "LEASESTREAM_DEAD_LETTER_TOPIC": f"{name}-dead",
            "LEASESTREAM_HTTP": http,
            **connection,
        }

    @contextlib.contextmanager
    def worker(self, leasestream: Command = LEASESTREAM) -> Iterator[Program]:
        """Ready when the block begins."""
        with running([*leasestream, "worker"], self.settings) as worker:
            worker.wait_until(lambda: page(f"{self.url}/readyz"))
            yield worker

    def book(self, kafka: str, count: int, refused: int = 0) -> tuple[str, str]:
        """What the example producer and consumer print for this many bookings, after some refused ones."""
        sending = ["--topic", self.arrivals, "--count", str(count), "--rate", "200"]
        reading = ["--topic", self.decisions, "--count", str(count + refused), "--group", self.decisions]
        reading += ["--dead-letter-topic", self.settings["LEASESTREAM_DEAD_LETTER_TOPIC"]]
        return (
            run([sys.executable, EXAMPLES / "producer.py", "--kafka", kafka, *sending]),
            run([sys.executable, EXAMPLES / "consumer.py", "--kafka", kafka, *reading]),
        )
