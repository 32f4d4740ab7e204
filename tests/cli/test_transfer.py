"""`export-state`, `learn` and `import-state`: a new group goes on from another's state, or from the past."""

from dataclasses import replace

import orjson
import pytest

from leasestream import Engine
from leasestream.model.errors import StateError, UsageError
from leasestream.stream.kafka.routing import GROUP_HEADER, home_partition
from tests.stream.checker import NO_DAMAGE, compare, replay
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig, region_of

__all__ = ["log", "rig"]


def beside(rig: Rig) -> Rig:
    return Rig(rig.kafka, rig.redis_server, rig.folder, rig.catalog)


def test_a_group_moves_to_more_partitions_of_its_topic_and_the_old_one_is_retired(
    rig: Rig, log: list[bytes]
) -> None:
    file, worker = rig.folder / "state.json.gz", rig.caught_up_worker(log[:500])
    rig.run("export-state", "--out", file)
    rig.send(log[500:1000])
    rig.wait_for_catch_up()
    assert worker.terminate() == 0
    with beside(rig) as new:
        new.topics = rig.topics
        rig.grow_topic(rig.topics.input, 7)
        rig.grow_topic(rig.topics.output, 7)
        with pytest.raises(StateError, match="has gone on since this export"):
            new.run("import-state", file)

        with rig.sending() as produce:  # As a forward that the old group had not come to.
            headers = {GROUP_HEADER: rig.group().config.mark}
            produce(log[1000], partition=home_partition(region_of(log[1000]), 3), headers=headers)
        rig.run("export-state", "--out", file)
        assert "on 7 partitions" in new.run("import-state", file).stderr
        with pytest.raises(StateError, match="exists already"):
            new.run("import-state", file)
        retired = rig.start_worker()
        new.caught_up_worker(log[1001:])
        assert retired.exit_status() == 1
        assert f"over to group '{new.name}'" in retired.log
        assert new.damage(log) == NO_DAMAGE
        assert len({(message.key(), message.partition()) for message in new.read(new.topics.output)}) == 4


@pytest.mark.parametrize("read_from", ["start", "offsets"])
def test_a_group_moves_to_other_topics(rig: Rig, log: list[bytes], read_from: str) -> None:
    assert rig.caught_up_worker(log[:1000]).terminate() == 0
    rig.run("export-state", "--out", file := rig.folder / "state.json")
    engine = Engine.restore(file.read_bytes())
    assert float(engine.bill.total) == pytest.approx(
        sum(it.get("cost", 0) for it in rig.records(rig.topics.output))
    )
    with beside(rig) as new:
        new.create_topic(new.topics.input, 3)
        new.send(log if read_from == "offsets" else log[1000:])
        with pytest.raises(UsageError, match="--read-from"):
            new.run("import-state", file)
        new.run("import-state", file, "--read-from", read_from)
        new.caught_up_worker([])
        assert compare(replay(rig.catalog, log), rig.published() + new.published()) == NO_DAMAGE


def test_the_output_since_any_export_can_be_checked_after_the_older_input_is_gone(
    rig: Rig, log: list[bytes]
) -> None:
    state, events = rig.folder / "state.json", rig.folder / "events.jsonl"
    rig.caught_up_worker(log[:1000])
    rig.run("export-state", "--out", state)
    rig.trim(rig.topics.input)
    rig.send(log[1000:])
    rig.wait_for_catch_up()
    rig.run("export", "--after", state, "--out", events)
    replayed = rig.run("replay", events, "--state", state, "--keep-open")
    published = rig.run("tail", "--after", state, "--no-follow", "--json").stdout.splitlines()
    assert sorted(replayed.stdout.splitlines()) == sorted(published)
    assert "1,000 rows: 1,000 served" in replayed.stderr
    assert f"{sum(orjson.loads(line).get('cost', 0) for line in published):,.2f} =" in replayed.stderr


def test_a_new_group_learns_from_the_past_and_publishes_nothing_for_it(rig: Rig, log: list[bytes]) -> None:
    past, present, state = (rig.folder / name for name in ("past.jsonl", "present.jsonl", "state.json"))
    past.write_bytes(b"\n".join(log[:1500]))
    present.write_bytes(b"\n".join(log[1500:]))
    learned = rig.run("learn", past, "--catalog", rig.catalog_file, "--out", state)
    assert "learned from 1,500 arrivals in 4 regions" in learned.stderr
    rig.topics = replace(rig.topics, input=f"{rig.name}-fresh")
    rig.run("import-state", state)
    rig.caught_up_worker([])
    assert (rig.published(), orjson.loads(rig.run("status", "--json").stdout)["regions"]) == ([], [])

    rig.send(log[1500:])
    rig.wait_for_catch_up()
    replayed = rig.run("replay", present, "--state", state, "--keep-open").stdout_bytes.splitlines()
    assert compare(replayed, rig.published()) == NO_DAMAGE
    assert rig.damage(log[1500:]) != NO_DAMAGE
    assert rig.run("replay", present, "--state", state, "--policy", "paper").exit_code == 2
