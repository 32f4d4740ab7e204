"""A group reads a booking system's own topic, and a replay of its export gives the same decisions."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading_file import load_reading, with_settings, write_reading
from leasestream.model.catalog import Catalog
from leasestream.model.errors import StateError
from leasestream.stream.admin.bootstrap import join_group
from leasestream.stream.settings import GroupSettings, WorkerSettings
from leasestream.stream.state.redis_store import Store
from tests.files.samples import write
from tests.files.town import REGION, booking
from tests.services.kafka import Kafka
from tests.services.redis import Redis
from tests.stream.checker import NO_DAMAGE, compare
from tests.stream.rig import Rig

CATALOG = Catalog.model_validate({"regions": {"town": REGION | {"stays": True}}})
READING = """
unwrap: after
column: {id: ref, time: made, service: room, start: night, status: state, lat_lon: home}
where: [source=desk]
map: {service: {A: bed}, region: {T: town}}
day-first: true
"""


def framed(number: int, operation: str = "c", **changes: object) -> bytes:
    row = {"ref": number, "region": "T", "made": "02/05/2024 09:00", "room": "A", "night": "04/05/2024"}
    row |= {"state": "confirmed", "source": "desk", "home": "41.8, -87.6"} | changes
    return b"\0\0\0\1\x9c" + json.dumps({"op": operation, "after": row}).encode()


def test_one_reading_holds_for_the_group_and_spares_its_own_messages(
    kafka: Kafka, redis_server: Redis, tmp_path: Path
) -> None:
    reading = write(tmp_path, "desk.yaml", READING)
    with Rig(kafka, redis_server, tmp_path, CATALOG) as rig:
        rig.create_topic(rig.topics.input, 3)
        worker = rig.start_worker(f"--reading={reading}", "--policy=cheapest")
        with rig.sending() as produce:
            for number in range(3):  # Two of these have to be forwarded.
                produce(framed(number), partition=number)
            produce(framed(3, source="test"), partition=0)
            produce(framed(4, home="0, 0"), partition=0)
            produce(framed(5, region="port"), partition=0)
            produce(framed(1, "u", state="cancelled"), partition=1)
            produce(b"\0\0\0\0\2\x04avro", partition=2)
        rig.wait_until(worker.is_ready, "the worker")
        rig.wait_for_catch_up()

        # What leasestream writes has none of the desk's keys, and would not pass its `where`.
        grown = Catalog.model_validate({"regions": dict.fromkeys(("town", "port"), CATALOG.regions["town"])})
        rig.run("change-catalog", "--catalog", rig.write_catalog(grown), "--time", "2024-05-02")
        rig.run("dead-letters", "--reason", "unknown_region", "--resend")
        rig.run("send", write(tmp_path, "more.json", json.dumps([booking(time="2024-05-03")])))
        rig.send([b'{"type": "tick", "region": "town", "time": "2024-05-06"}'])
        rig.wait_for_catch_up()
        assert "leasestream_left_out_total 1.0" in worker.get("/metrics")[1]
        assert worker.terminate() == 0

        decisions = rig.records(rig.topics.output)
        kinds = ("connection", "rejection", "booking_cancelled")
        answers = sorted((it["client"], it["type"]) for it in decisions if it["type"] in kinds)
        served = [(client, "connection") for client in ("0", "1", "2", "5", "k1")]
        assert answers == sorted([*served, ("1", "booking_cancelled"), ("4", "rejection")])
        assert [it["start"] for it in decisions if it["type"] == "lease"] == ["2024-05-03", "2024-05-04"]
        assert sorted(it["reason"] for it in rig.records(rig.topics.dead_letters)) == [
            "not_json",
            "unknown_region",
        ]

        rig.redis.flushall()
        rig.run("export", "--out", events := tmp_path / "events.jsonl")
        replayed = rig.run(
            "replay", events, "--catalog", rig.catalog_file, "--policy", "cheapest", "--keep-open"
        )
        assert compare(replayed.stdout_bytes.splitlines(), rig.published()) == NO_DAMAGE

        check_who_may_join(rig, load_reading(reading))


def check_who_may_join(rig: Rig, first: ReadOptions) -> None:
    """Another reading needs a new group, which takes over the state."""
    settings = WorkerSettings(GroupSettings(rig.name, rig.topics), CATALOG, "cheapest", 0, wall_clock=False)
    second = with_settings(first, {"map": ["service:B=scan"]})

    def join(name: str, reading: ReadOptions | None) -> ReadOptions | None:
        given = replace(settings, group=GroupSettings(name, rig.topics), reading=reading)
        return join_group(rig.broker, Store(rig.redis, name), given).reading

    for other in (None, second):
        with pytest.raises(StateError, match=r'reads its topic with the reading file .*"ref"'):
            join(rig.name, other)
    assert join(rig.name, first) == first

    write_reading(second, rig.folder / "second.yaml")
    rig.run("export-state", "--out", state := rig.folder / "state.json")
    rig.run("import-state", state, "--group", f"{rig.name}-2", "--reading", rig.folder / "second.yaml")
    assert join(f"{rig.name}-2", second) == second
