"""What a worker does when Redis or Kafka has lost something: recover, or stop and say what is missing."""

import orjson
import pytest

from tests.stream.checker import NO_DAMAGE
from tests.stream.rig import Rig


def _region_keys(rig: Rig) -> list[bytes]:
    return sorted(rig.redis.keys(f"leasestream:{{{rig.name}:*}}:region:*"))


def test_a_running_worker_restores_a_flushed_an_evicted_and_a_damaged_redis(
    rig: Rig, log: list[bytes]
) -> None:
    worker = rig.caught_up_worker(log[:1000])
    before = orjson.loads(rig.run("status", "--json").stdout)
    rig.expire()
    rig.redis.flushall()
    rig.wait_for_catch_up()
    assert orjson.loads(rig.run("status", "--json").stdout) == before

    rig.redis.delete(_region_keys(rig)[0])
    rig.send(log[1000:1500])
    rig.wait_for_catch_up()
    assert len(_region_keys(rig)) == len(rig.catalog.regions)

    assert worker.terminate() == 0
    rig.redis.hset(_region_keys(rig)[0], "withdrawn", b"{")
    rig.redis.hset(_region_keys(rig)[-1].partition(b":region:")[0] + b":checkpoint", "marker", b"{")
    assert rig.caught_up_worker(log[1500:]).logged("the state in Redis cannot be used")
    assert rig.damage(log) == NO_DAMAGE
    assert len(orjson.loads(rig.run("status", "--json").stdout)["regions"]) == len(rig.catalog.regions)


def test_after_a_crash_the_state_topic_alone_is_enough(rig: Rig, log: list[bytes]) -> None:
    worker = rig.start_worker()
    rig.send(log[:1000])
    rig.wait_until(rig.progress, "decisions")
    worker.kill()
    rig.fence()
    rig.expire()
    rig.delete_checkpoints()
    rig.redis.flushall()
    rig.caught_up_worker(log[1000:])
    assert rig.damage(log) == NO_DAMAGE


def test_an_old_redis_repeats_nothing_after_the_offsets_and_the_output_have_expired(
    rig: Rig, log: list[bytes]
) -> None:
    worker = rig.caught_up_worker(log[:500])
    copy = rig.copy_of_redis()
    rig.send(log[500:1000])
    rig.wait_for_catch_up()
    assert worker.terminate() == 0
    rig.expired = rig.published()
    rig.trim(rig.topics.output)
    rig.delete_checkpoints()
    rig.restore_redis(copy)
    rig.caught_up_worker(log[1000:])
    assert rig.damage(log) == NO_DAMAGE


def test_a_deleted_state_topic_stops_the_worker_and_is_written_anew_from_redis(
    rig: Rig, log: list[bytes]
) -> None:
    worker = rig.caught_up_worker(log[:500])
    rig.delete_topic(rig.state_topic)
    assert worker.exit_status() == 1
    assert f"topic {rig.state_topic} of group" in worker.log
    rig.caught_up_worker(log[500:1000])
    rig.expire()
    rig.redis.flushall()
    rig.send(log[1000:])
    assert rig.damage(log) == NO_DAMAGE


def test_without_the_state_topic_it_stops_wherever_it_cannot_know(rig: Rig, log: list[bytes]) -> None:
    def refusal() -> str:
        worker = rig.start_worker()
        assert worker.exit_status() == 1
        assert rig.damage_so_far(log[:1000]) == NO_DAMAGE
        return worker.log

    worker = rig.caught_up_worker(log[:500])
    old = rig.copy_of_redis()
    rig.send(log[500:1000])
    rig.wait_for_catch_up()
    assert worker.terminate() == 0
    latest = rig.copy_of_redis()
    rig.delete_topic(rig.state_topic)
    rig.send(log[1000:])

    rig.restore_redis(old)
    assert "is neither in Redis nor in topic" in refusal()
    rig.forget_checkpoints()
    rig.redis.flushall()
    assert "both its state in Redis and its checkpoints in Kafka are gone" in refusal()
    rig.expired = rig.published()
    rig.trim(rig.topics.output)
    rig.restore_redis(old)
    assert "it cannot be known what group" in refusal()

    rig.forget_checkpoints()
    rig.restore_redis(latest)
    rig.caught_up_worker([], "--trust-redis")
    assert rig.damage(log) == NO_DAMAGE


def test_events_deleted_before_they_were_read_stop_the_worker(rig: Rig, log: list[bytes]) -> None:
    assert rig.caught_up_worker(log[:100]).terminate() == 0
    rig.send(log[100:200])
    rig.trim(rig.topics.input)
    worker = rig.start_worker()
    assert worker.exit_status() == 1
    assert "have been deleted before they were read" in worker.log


def test_a_state_topic_that_expires_is_refused(rig: Rig) -> None:
    rig.create_topic(rig.state_topic, 3)
    worker = rig.start_worker()
    assert worker.exit_status() == 1
    assert "set its cleanup.policy to compact" in worker.log


@pytest.mark.parametrize("is_faithful", [True, False])
def test_a_copy_of_the_input_will_do_if_it_has_the_same_offsets(
    rig: Rig, log: list[bytes], is_faithful: bool
) -> None:
    assert rig.caught_up_worker(log[:1000]).terminate() == 0
    rig.delete_topic(rig.topics.input)
    rig.create_topic(rig.topics.input, 3)
    rig.send(log if is_faithful else log[100:], rig.producer())
    worker = rig.start_worker()
    if is_faithful:
        assert rig.damage(log) == NO_DAMAGE
    else:
        assert worker.exit_status() == 1
        assert "is not a copy with the same offsets" in worker.log
        assert rig.damage_so_far(log[:1000]) == NO_DAMAGE
