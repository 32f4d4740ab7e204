"""What an owner does when Redis or Kafka has lost something: rebuild, or stop and say what is missing."""

import orjson

from tests.stream.checker import NO_DAMAGE
from tests.stream.rig import Rig, Worker


def _settled(rig: Rig, messages: list[bytes]) -> Worker:
    worker = rig.start_worker()
    rig.send(messages)
    rig.settle()
    return worker


def _region_keys(rig: Rig) -> list[bytes]:
    return sorted(rig.redis.keys(f"leasestream:{{{rig.name}:*}}:region:*"))


def test_an_idle_worker_rebuilds_a_flushed_redis_and_an_evicted_region(rig: Rig, log: list[bytes]) -> None:
    _settled(rig, log[:1000])
    before = orjson.loads(rig.run("status", "--json").stdout)
    rig.redis.flushall()
    rig.settle()
    assert orjson.loads(rig.run("status", "--json").stdout) == before

    rig.redis.delete(_region_keys(rig)[0])
    rig.send(log[1000:])
    assert rig.damage(log) == NO_DAMAGE
    assert len(_region_keys(rig)) == len(rig.catalog.regions)


def test_expired_markers_are_found_again_in_the_output_even_if_redis_is_behind(
    rig: Rig, log: list[bytes]
) -> None:
    worker = _settled(rig, log[:500])
    copy = {key: rig.redis.dump(key) for key in rig.redis.keys(f"*{rig.name}*")}
    rig.send(log[500:1000])
    rig.settle()
    assert worker.terminate() == 0
    rig.delete_markers()
    for key, value in copy.items():
        rig.redis.restore(key, 0, value, replace=True)

    _settled(rig, log[1000:])
    assert rig.damage(log) == NO_DAMAGE


def test_with_neither_redis_nor_markers_it_stops_rather_than_start_from_empty(
    rig: Rig, log: list[bytes]
) -> None:
    running = _settled(rig, log[:500])
    rig.delete_markers()
    rig.redis.flushall()
    assert running.exit_status() == 1
    restarted = rig.start_worker()
    assert restarted.exit_status() == 1
    for worker in (running, restarted):
        assert "both its state in Redis and its markers in Kafka are gone" in worker.log
    assert rig.damage_so_far(log[:500]) == NO_DAMAGE


def test_a_trimmed_log_is_enough_with_redis_and_stops_the_worker_without(rig: Rig, log: list[bytes]) -> None:
    _settled(rig, log[:500]).kill()
    rig.trim_input()
    worker = _settled(rig, log[500:1000])
    assert rig.damage(log[:1000]) == NO_DAMAGE

    rig.redis.flushall()
    assert worker.exit_status() == 1
    assert f"of topic {rig.topics.input} have been deleted" in worker.log
    assert rig.damage_so_far(log[:1000]) == NO_DAMAGE


def test_events_deleted_before_they_were_read_stop_the_worker(rig: Rig, log: list[bytes]) -> None:
    assert _settled(rig, log[:100]).terminate() == 0
    rig.send(log[100:200])
    rig.trim_input()
    worker = rig.start_worker()
    assert worker.exit_status() == 1
    assert "have been deleted" in worker.log


def test_a_rebuild_that_differs_from_what_was_published_stops_the_worker(rig: Rig, log: list[bytes]) -> None:
    assert _settled(rig, log[:500]).terminate() == 0
    markers = rig.markers().values()
    rig.overwrite_markers(marker.model_copy(update={"digest": marker.digest + 1}) for marker in markers)
    rig.redis.flushall()
    worker = rig.start_worker()
    assert worker.exit_status() == 1
    assert "decisions that are not the" in worker.log
    assert not _region_keys(rig)


def test_damaged_state_stops_the_worker_and_names_the_key_to_delete(rig: Rig, log: list[bytes]) -> None:
    assert _settled(rig, log[:500]).terminate() == 0
    key = _region_keys(rig)[0]
    rig.redis.hset(key, "withdrawn", b"{")
    worker = rig.start_worker()
    assert worker.exit_status() == 1
    checkpoint = key.decode().partition(":region:")[0] + ":checkpoint"
    assert checkpoint in worker.log

    rig.redis.delete(checkpoint)
    _settled(rig, log[500:])
    assert rig.damage(log) == NO_DAMAGE
