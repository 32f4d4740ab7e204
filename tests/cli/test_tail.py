"""`tail` shows decisions to a person, and nothing in them can steer the terminal."""

import subprocess
import sys

import orjson

from tests.stream.fixtures import rig
from tests.stream.rig import Rig

__all__ = ["rig"]


def _closed(region: str) -> bytes:
    return orjson.dumps({"type": "day_closed", "region": region, "day": "2025-01-01"})


def test_it_prints_one_safe_line_a_decision_and_steps_over_anything_else(rig: Rig) -> None:
    with rig.sending() as produce:
        for message in (_closed("north\x1b[2J"), b"\x1b[2J junk", None, _closed("South")):
            produce(message, partition=0)
    everything = rig.run("tail", "--output-topic", rig.topics.input, "--no-follow")
    assert len(everything.stdout.splitlines()) == len(everything.stderr.splitlines()) == 2
    assert "\x1b" not in everything.output
    one = rig.run("tail", "--output-topic", rig.topics.input, "--no-follow", "--region=south", "--json")
    assert one.stdout_bytes == _closed("South") + b"\n"


def test_it_follows_the_topic(rig: Rig) -> None:
    command = ["-m", "leasestream", "tail", "--kafka", rig.kafka.address, "--output-topic", rig.topics.input]
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE) as tail:
        try:
            for region in ("north", "south"):
                rig.send([_closed(region)])
                assert tail.stdout.readline() == f"2025-01-01  {region}  day closed\n".encode()
        finally:
            tail.kill()
