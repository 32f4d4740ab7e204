"""Dead letters can be listed, and are answered when sent again after the cause is mended."""

import random
from dataclasses import replace

import orjson

from leasestream.model.catalog import Catalog
from leasestream.stream.kafka.routing import home_partition
from tests.stream.checker import NO_DAMAGE
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig, region_of

__all__ = ["log", "rig"]


def test_letters_of_a_missing_region_are_served_once_it_is_added(rig: Rig, log: list[bytes]) -> None:
    rig.create_topic(rig.topics.dead_letters, 2, max_message_bytes=20_000)
    arrival = orjson.loads(log[0]) | {"region": "new"}
    bulky = arrival | {"id": "bulky", "note": random.Random(0).randbytes(30_000).hex()}
    with rig.sending() as produce:
        for message in (orjson.dumps(arrival), orjson.dumps(bulky), b"\x1b[2J junk"):
            produce(message, partition=(home_partition("new", 3) + 1) % 3)
    rig.start_worker()
    rig.wait_for_catch_up()
    listed = rig.run("dead-letters").stdout
    assert [line.split()[1] for line in listed.splitlines()] == [
        "unknown_region",
        "unknown_region",
        "not_json",
    ]
    assert "\x1b" not in listed
    letters = map(orjson.loads, rig.run("dead-letters", "--json").stdout.splitlines())
    assert [letter["truncated"] for letter in letters] == [False, True, False]

    larger = Catalog(regions=rig.catalog.regions | {"new": rig.catalog.regions[region_of(log[0])]})
    rig.run("change-catalog", "--catalog", rig.write_catalog(larger), "--time", arrival["time"])
    rig.run("dead-letters", "--reason", "unknown_region", "--resend")
    rig.wait_for_catch_up()
    answers = [each for each in rig.records(rig.topics.output) if each["type"] == "connection"]
    assert [answer["client"] for answer in answers] == [arrival["id"], "bulky"]


def test_a_stray_too_large_to_forward_is_a_dead_letter(rig: Rig, log: list[bytes]) -> None:
    rig.topics = replace(rig.topics, input=f"{rig.name}-narrow")
    rig.create_topic(rig.topics.input, 3, max_message_bytes=20_000)
    bulky = orjson.dumps(orjson.loads(log[0]) | {"note": random.Random(0).randbytes(9_700).hex()})
    with rig.sending(rig.producer(batch_size=10_000)) as produce:
        for message in (bulky, *log[1:200]):
            produce(message, partition=(home_partition(region_of(bulky), 3) + 1) % 3)
    rig.start_worker()
    assert rig.damage(log[1:200]) == NO_DAMAGE
    [letter] = rig.records(rig.topics.dead_letters)
    assert (letter["reason"], letter["original"]) == ("too_large", bulky.decode())
