"""`send` puts every line on the topic as it is, each region on one partition."""

import random

import orjson

from leasestream.stream.kafka.routing import home_partition
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig, region_of

__all__ = ["log", "rig"]


def test_lines_go_in_order_to_their_regions_home(rig: Rig, log: list[bytes]) -> None:
    (file := rig.folder / "log.jsonl").write_bytes(b"\n".join(log))
    assert rig.run("send", file).exit_code == 0
    sent = sorted(rig.read(rig.topics.input), key=lambda message: message.key())
    assert [message.value() for message in sent] == sorted(log, key=region_of)
    assert all(message.partition() == home_partition(message.key().decode(), 3) for message in sent)


def test_bad_and_oversized_lines_are_reported_and_the_rest_is_sent(rig: Rig, log: list[bytes]) -> None:
    oversized = orjson.dumps(orjson.loads(log[1]) | {"note": random.Random(0).randbytes(1_000_000).hex()})
    (file := rig.folder / "log.jsonl").write_bytes(b"\n".join([log[0], b"{oops", oversized, log[2]]))
    result = rig.run("send", file)
    assert result.exit_code == 1
    assert "line 2: not JSON" in result.stderr
    assert "line 3: a message of" in result.stderr
    assert {message.value() for message in rig.read(rig.topics.input)} == {log[0], b"{oops", log[2]}
