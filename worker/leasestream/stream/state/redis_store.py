"""A group's state in Redis.

    leasestream:{GROUP}:charter            the group config, as JSON
    leasestream:{GROUP}:catalog            the catalog with which the log begins, as JSON
    leasestream:{GROUP:N}:checkpoint       hash: `marker` (the checkpoint), `token`, each region's key
    leasestream:{GROUP:N}:region:NAME      hash: the engine's fields

GROUP and NAME are percent-encoded, so the braces are always the key's hash tag. `answers` and `replies` have
the keys of the booking routes.

The token changes with every claim and every save, and a save succeeds only over the token that its owner
wrote last. So a change is never laid over any state but the one that it was made from. That one check
stops a former owner, and notices a flush, a rollback and a save that ran twice.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, unquote
from uuid import uuid4

import msgpack
import redis
from redis.sentinel import MasterNotFoundError

from leasestream.engine.state.fields import Changes
from leasestream.engine.state.formats import FORMAT, Fields, NewerState, format_of, reading_state
from leasestream.engine.state.summary import RegionSummary, in_summary, summarize
from leasestream.model.errors import StateError
from leasestream.model.names import Names, fold
from leasestream.stream.errors import ClaimLost, ServiceError
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.kafka.routing import home_partition
from leasestream.stream.state.answers import AnswerIndex
from leasestream.stream.state.checkpoint import Checkpoint, GroupConfig
from leasestream.stream.state.redis_access import RedisAccess
from leasestream.stream.state.redis_connections import AddressWatch, reconnect
from leasestream.stream.state.replies import Replies

#: Lua can pass only a few thousand arguments to a command. It is even, which keeps a field with its value.
_MOST_WORDS = 1000

# KEYS: the partition's hash, then the regions. ARGV: the old token, the new one, the checkpoint, then
# commands from `_packed`. When memory is full Redis refuses a script's first write or none, so the script
# runs whole or not at all.
_SAVE = """
if redis.call('HGET', KEYS[1], 'token') ~= ARGV[1] then return 0 end
for k = 2, #KEYS do
  if redis.call('HEXISTS', KEYS[1], KEYS[k]) ~= redis.call('EXISTS', KEYS[k]) then return 0 end
end
redis.call('HSET', KEYS[1], 'token', ARGV[2], 'marker', ARGV[3])
for k = 2, #KEYS do
  redis.call('HSETNX', KEYS[1], KEYS[k], '')
end
for at = 4, #ARGV do
  local command = cmsgpack.unpack(ARGV[at])
  command[2] = KEYS[command[2]]
  redis.call(unpack(command))
end
return 1
"""


def _packed(command: str, key: int, words: Sequence[str | bytes]) -> Iterator[bytes]:
    """Packs commands on the key of that number, each as one argument: redis-py is slow to send many."""
    for first in range(0, len(words), _MOST_WORDS):
        # Redis's MessagePack has no binary type.
        yield msgpack.packb([command, key, *words[first : first + _MOST_WORDS]], use_bin_type=False)


@dataclass(frozen=True)
class SavedPartition:
    """The regions of one partition as Redis has them, and the checkpoint at which they stand."""

    checkpoint: Checkpoint
    regions: dict[str, Fields]


class PartitionStore:
    """Reads and writes one partition's keys."""

    def __init__(self, client: Any, group: str, partition: int) -> None:
        self._client = client
        self._save = client.register_script(_SAVE)
        self._prefix = f"leasestream:{{{quote(group, safe='')}:{partition}}}:"
        self.key = self._prefix + "checkpoint"
        self._token = b""

    def claim(self) -> SavedPartition | None:
        """Fences every earlier owner, and loads the state. If a part was evicted, it drops the rest."""
        self._token = uuid4().hex.encode()
        self._client.hset(self.key, "token", self._token)
        checkpoint = self.checkpoint()
        regions = {self._region_name(key): self._fields(key) for key in self._region_keys()}
        self.check()
        if checkpoint and all(regions.values()):
            return SavedPartition(checkpoint, regions)
        self._drop()
        return None

    def _drop(self) -> None:
        pattern = re.sub(r"[][*?\\]", r"\\\g<0>", self._prefix) + "region:*"
        keys = list(self._client.scan_iter(pattern, count=10_000))
        with self._client.pipeline() as transaction:
            transaction.watch(self.key)
            self.check()
            transaction.multi()
            transaction.delete(self.key, *keys).hset(self.key, "token", self._token).execute()

    def check(self) -> None:
        if self._client.hget(self.key, "token") != self._token:
            raise ClaimLost("Redis was flushed or rolled back, or another worker claimed the partition")

    def save(self, checkpoint: Checkpoint, changes: Changes) -> None:
        token = uuid4().hex.encode()
        keys = [self.key]
        arguments: list[bytes | str | int] = [self._token, token, checkpoint.model_dump_json()]
        for region, fields in changes.items():
            keys.append(f"{self._prefix}region:{quote(region, safe='')}")
            sets = [part for name, value in fields.items() if value is not None for part in (name, value)]
            deletes = [name for name, value in fields.items() if value is None]
            arguments += [*_packed("HSET", len(keys), sets), *_packed("HDEL", len(keys), deletes)]
        if not self._save(keys, arguments):
            raise ClaimLost("Redis no longer holds the state that this batch was decided from")
        self._token = token

    def checkpoint(self) -> Checkpoint | None:
        text = self._client.hget(self.key, "marker")
        try:
            return Checkpoint.decode(text, f"Redis key {self.key}") if text else None
        except NewerState:
            raise
        except StateError:  # As good as lost, and Kafka has it.
            return None

    def is_whole(self) -> bool:
        keys = self._region_keys()
        return self.checkpoint() is not None and (not keys or self._client.exists(*keys) == len(keys))

    def summaries(self, spelling: str | None = None) -> Iterator[RegionSummary]:
        """Reads the summary of each region, or only of those whose name folds like `spelling`."""
        keys = self._region_keys()
        if spelling is not None:
            folded = fold(spelling)
            keys = [key for key in keys if fold(self._region_name(key)) == folded]
        for key in keys:
            if names := [name for name in map(bytes.decode, self._client.hkeys(key)) if in_summary(name)]:
                values = zip(names, self._client.hmget(key, names), strict=True)
                fields = {name: value for name, value in values if value is not None}
                with reading_state():
                    is_current = format_of(fields["meta"]) == FORMAT
                yield summarize(fields if is_current else self._fields(key))

    def _fields(self, key: str) -> Fields:
        return {name.decode(errors="replace"): value for name, value in self._client.hgetall(key).items()}

    def _region_keys(self) -> list[str]:
        return [
            key for key in map(bytes.decode, self._client.hkeys(self.key)) if key.startswith(self._prefix)
        ]

    def region_names(self) -> list[str]:
        return [self._region_name(key) for key in self._region_keys()]

    def region_fields(self, name: str) -> Fields:
        return self._fields(f"{self._prefix}region:{quote(name, safe='')}")

    def _region_name(self, key: str) -> str:
        return unquote(key.removeprefix(f"{self._prefix}region:"))


class Store:
    """Reads and writes one group's keys, from any thread. Raises RedisError when Redis fails."""

    def __init__(self, client: Any, group: str) -> None:
        self._client = client
        self.group = group
        self._prefix = f"leasestream:{{{quote(group, safe='')}}}:"
        self.replies = Replies(client, self._prefix)
        self._address = AddressWatch(client)

    def answers(self, broker: Broker, output_topic: str) -> AnswerIndex:
        return AnswerIndex(self._client, self._prefix, broker, output_topic)

    def check_primary(self) -> None:
        """Follows a failover, and raises RedisError unless the server takes writes. It changes nothing."""
        self._address.follow()
        self._client.delete(self._prefix + "probe")

    def reconnect(self) -> None:
        """Replaces every connection. After a failover, an open one may lead to what is now a replica."""
        reconnect(self._client)

    def config(self) -> GroupConfig | None:
        key = self._prefix + "charter"
        text = self._client.get(key)
        return GroupConfig.decode(text, f"Redis key {key}") if text else None

    def catalog(self) -> bytes | None:
        text: bytes | None = self._client.get(self._prefix + "catalog")
        return text

    def register(self, config: GroupConfig, catalog: bytes) -> GroupConfig:
        """Stores the group config unless there is one, and returns the one that stands."""
        if standing := self.config():
            return standing
        with self._client.pipeline() as transaction:
            transaction.setnx(self._prefix + "catalog", catalog)
            transaction.setnx(self._prefix + "charter", config.model_dump_json()).execute()
        return self.config() or config

    def partition(self, number: int) -> PartitionStore:
        return PartitionStore(self._client, self.group, number)

    def summaries(self, config: GroupConfig) -> list[RegionSummary]:
        """Reads the summaries of all open regions, in order of name."""
        partitions = map(self.partition, range(config.home_partitions))
        found = [summary for partition in partitions for summary in partition.summaries() if summary.is_open]
        return sorted(found, key=lambda summary: summary.region)

    def summary(self, config: GroupConfig, spelling: str) -> RegionSummary | None:
        """Reads the summary of the one open region that `spelling` names, if there is one."""
        home = home_partition(spelling.encode(errors="replace").decode(), config.home_partitions)
        found = [summary for summary in self.partition(home).summaries(spelling) if summary.is_open]
        number = Names(summary.region for summary in found).find(spelling)
        return None if number is None else found[number]


def describe_failure(error: redis.RedisError) -> str:
    """Words a failure for the log. redis-py's own text for a missing primary quotes its settings."""
    return "the Sentinels name no primary" if isinstance(error, MasterNotFoundError) else str(error)


@contextmanager
def connect_redis(access: RedisAccess, group: str) -> Iterator[Store]:
    """Connects to Redis. A failure of Redis inside the block becomes a ServiceError."""
    where = f"Redis at {access.address}"
    client = access.client()
    try:
        client.ping()
        yield Store(client, group)
    except redis.AuthenticationError as error:
        raise ServiceError(f"{where} refused the authentication; check the password ({error})") from None
    except MasterNotFoundError:
        raise ServiceError(
            f"{where} has no primary that its Sentinels name; check their addresses, the name after them, "
            "and --redis-sentinel-password"
        ) from None
    except (redis.ConnectionError, redis.TimeoutError) as error:
        raise ServiceError(
            f"{where} cannot be reached; check that it runs, and whether it needs TLS (rediss:// and "
            f"--redis-ca-file) ({error})"
        ) from None
    except redis.RedisError as error:
        raise ServiceError(f"{where} failed: {error}") from None
    finally:
        client.close()
