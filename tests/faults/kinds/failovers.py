"""Redis's primary fails, and the Sentinels promote its replica."""

from tests.faults.cluster_storm import ClusterStorm
from tests.services.redis import Redis


def await_promotion(storm: ClusterStorm, replica: Redis) -> None:
    storm.hold(0, then=lambda: storm.wait_until(lambda: storm.redis.primary() is replica, "a failover"))


def kill_primary(storm: ClusterStorm) -> None:
    primary, replica = storm.redis.primary(), storm.redis.replica()
    primary.kill()
    await_promotion(storm, replica)
    storm.hold(1, then=storm.await_answers)
    primary.start()


def hang_primary(storm: ClusterStorm) -> None:
    primary, replica = storm.redis.primary(), storm.redis.replica()
    with primary.frozen():
        await_promotion(storm, replica)
        storm.outage(is_survived=True)


def restart_primary(storm: ClusterStorm) -> None:
    """It is back about when the Sentinels give up on it, so either may come first."""
    primary = storm.redis.primary()
    primary.kill()
    storm.hold(storm.random.uniform(0, 3))
    primary.start()


FAULTS = {
    "Redis primary killed": kill_primary,
    "Redis primary hung": hang_primary,
    "Redis primary killed and soon back": restart_primary,
}
