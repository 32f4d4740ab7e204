"""The policy and the seed change through the log, so leases and the bill stay, and replays stay exact."""

import orjson

from leasestream.model.catalog import Catalog
from tests.stream.checker import NO_DAMAGE
from tests.stream.fixtures import log, rig
from tests.stream.rig import Rig

__all__ = ["log", "rig"]


def test_a_running_group_changes_its_policy_and_restarts_with_either(rig: Rig, log: list[bytes]) -> None:
    worker = rig.caught_up_worker(log[:1000])
    before = orjson.loads(rig.run("status", "--json").stdout)
    change = ("change-policy", "--policy", "robust", "--seed", 7)
    assert rig.run(*change, "--dry-run").stdout == rig.run(*change).stdout != ""
    assert "nothing differs" in rig.run(*change).stderr
    rig.wait_for_catch_up()
    after = orjson.loads(rig.run("status", "--json").stdout)
    assert (after["policy"], after["seed"]) == ("robust", 7)
    assert after["regions"] == [region | {"policy": "robust", "seed": 7} for region in before["regions"]]

    larger = Catalog(regions=rig.catalog.regions | {"new": next(iter(rig.catalog.regions.values()))})
    rig.catalog_file = rig.write_catalog(larger)
    added = rig.run(
        "change-catalog", "--catalog", rig.catalog_file, "--time", orjson.loads(log[1000])["time"]
    )
    assert "new: policy robust, seed 7" in added.stdout
    rig.wait_for_catch_up()
    events = rig.exported()
    worker.kill()
    rig.expire()
    rig.redis.flushall()
    rig.caught_up_worker(log[1000:], "--policy=robust", "--seed=7")
    assert rig.damage(events + log[1000:]) == NO_DAMAGE
    assert rig.damage(log) != NO_DAMAGE
