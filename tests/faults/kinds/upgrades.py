"""Workers are replaced one at a time: those of the format 1 release, or those of this one."""

from leasestream.model.catalog import Catalog
from leasestream.policies.registry import DEFAULT_POLICY
from tests.faults.cluster_storm import ClusterStorm


def upgrade_from_format_1(catalog: Catalog, storm: ClusterStorm) -> None:
    """Then changes to `catalog` and the default policy, and lets stays and cancellations into the traffic."""
    rig, earlier = storm.rig, storm.running()
    for old in earlier:
        old.should_run = False  # It stops by itself if it is dealt a partition of format 2.
    for old in earlier:
        new = storm.start_worker(f"--policy={storm.first_policy}")
        storm.wait_until(lambda new=new: new.logged("claimed"), "the new release to claim a partition")
        if storm.random.random() < 0.5:
            old.kill()
        else:
            assert old.terminate() in (0, 1)
    storm.wait_until(
        lambda: all(it.format > 1 for it in rig.checkpoints().values()), "every partition's upgrade"
    )
    storm.await_flow()
    storm.catalog, rig.catalog_file = catalog, rig.write_catalog(catalog)
    long_ago = "--time=2024-01-01T00:00:00Z"
    assert rig.run("change-catalog", "--catalog", rig.catalog_file, long_ago).exit_code == 0
    assert rig.run("change-policy", f"--policy={DEFAULT_POLICY}").exit_code == 0
    storm.feeder.stays = True


def restart_one_by_one(storm: ClusterStorm) -> None:
    """As Kubernetes does it: a new worker is ready before an old one is stopped."""
    for old in storm.running():
        storm.wait_until(storm.start_worker().is_ready, "the new worker")
        assert old.terminate() == 0


FAULTS = {"rolling restart": restart_one_by_one}
