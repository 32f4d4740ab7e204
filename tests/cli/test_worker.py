"""A worker that cannot start says which service is at fault, and where."""

from tests.services.server import free_port
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig

__all__ = ["log", "rig"]


def test_an_unreachable_service_is_named_with_its_address_and_no_secret(rig: Rig) -> None:
    address = f"127.0.0.1:{free_port()}"
    workers = {
        "Kafka": rig.start_worker(f"--kafka={address}"),
        "Redis": rig.start_worker(f"--redis=redis://:s3cret@{address}/0"),
    }
    for service, worker in workers.items():
        assert worker.exit_status() == 1
        assert worker.log.startswith(f"error: {service} at {address} cannot be reached")
        assert "s3cret" not in worker.log


def test_it_creates_its_topics_and_then_refuses_other_settings_or_another_log(
    rig: Rig, log: list[bytes]
) -> None:
    rig.delete_topic(rig.topics.input)
    first = rig.start_worker("--partitions=2")
    rig.wait_for_catch_up()
    rig.send(log[:100])
    rig.wait_for_catch_up()
    names = [*vars(rig.topics).values(), rig.state_topic]
    assert {rig.broker.existing_topic(name).partitions for name in names} == {2}
    assert first.terminate() == 0

    other = rig.start_worker("--policy=paper", "--seed=7")
    assert other.exit_status() == 1
    assert "(not paper), --seed 0 (not 7); start it as before" in other.log

    rig.delete_topic(rig.topics.input)
    after_deletion = rig.start_worker("--partitions=2")
    assert after_deletion.exit_status() == 1
    assert "has been reading is gone" in after_deletion.log
