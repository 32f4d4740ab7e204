"""Redis stays up, but refuses writes or forgets."""

import time

from leasestream.stream.state.redis_store import Store
from tests.faults.storm import Storm

_DUMP_ALL = """
local copy = {}
for i, key in ipairs(redis.call('KEYS', '*')) do copy[i] = {key, redis.call('DUMP', key)} end
return copy
"""


def fill_redis(storm: Storm) -> None:
    storm.rig.redis.config_set("maxmemory", 1)
    try:
        storm.wait_until(lambda: not all(each.is_ready() for each in storm.running()), "a refused write")
        storm.hold(storm.random.uniform(0, 2))
    finally:
        storm.rig.redis.config_set("maxmemory", 0)


def roll_back_redis(storm: Storm) -> None:
    """As a failover to a replica that lags: one consistent copy of the past replaces the present."""
    copy = storm.rig.redis.eval(_DUMP_ALL, 0)
    storm.await_answers()
    time.sleep(storm.random.uniform(0, 2))
    with storm.rig.redis.pipeline() as transaction:
        transaction.flushall()
        for key, value in copy:
            transaction.restore(key, 0, value)
        transaction.execute()
    await_redis(storm)


def flush_redis(storm: Storm) -> None:
    storm.rig.redis.flushall()
    await_redis(storm)


def await_redis(storm: Storm) -> None:
    """Answers flow until an owner next looks at Redis, so they do not show that a loss has been made good."""
    rig = storm.rig
    store, published = Store(rig.redis, rig.name), rig.checkpoints()

    def is_level(partition: int) -> bool:
        saved = store.partition(partition).checkpoint()
        return saved is not None and saved.version >= published[partition].version

    storm.wait_until(lambda: all(map(is_level, published)), "Redis to be made good")


FAULTS = {
    "Redis out of memory": fill_redis,
    "Redis rolled back": roll_back_redis,
    "Redis flushed": flush_redis,
}
