"""The main job on real Kafka and Redis: the output is that of a replay."""

from tests.stream.checker import NO_DAMAGE
from tests.stream.rig import Rig


def test_two_workers_one_killed_midway_give_the_records_of_replay(rig: Rig, log: list[bytes]) -> None:
    first, second = rig.start_worker(), rig.start_worker()
    rig.wait_until(lambda: first.logged("claimed") and second.logged("claimed"), "both to own a partition")
    rig.send(log[:1000])
    rig.wait_until(rig.progress, "decisions")
    first.kill()
    rig.send(log[1000:])
    third = rig.start_worker()
    assert rig.damage(log) == NO_DAMAGE
    assert [second.terminate(), third.terminate()] == [0, 0]
