"""Holds what was published against a clean replay, record for record."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import orjson
from xxhash import xxh3_64_intdigest

from leasestream.engine.dispatcher import Dispatcher
from leasestream.files.logs.messages import parse_event
from leasestream.model.catalog import Catalog
from leasestream.model.errors import EventError
from leasestream.policies.registry import DEFAULT_POLICY


@dataclass(frozen=True)
class Damage:
    lost: int = 0
    repeated: int = 0
    #: Published with other content, out of order, or not in the replay at all.
    different: int = 0


NO_DAMAGE = Damage()


def replay(catalog: Catalog, messages: Iterable[bytes], policy: str = DEFAULT_POLICY) -> Iterable[bytes]:
    """What `replay --keep-open` prints."""
    dispatcher = Dispatcher(catalog, policy)
    for message in messages:
        with suppress(EventError):
            yield from map(orjson.dumps, dispatcher.feed(parse_event(message)))


def compare(expected: Iterable[bytes], published: Iterable[bytes]) -> Damage:
    wanted = {_identity(record): xxh3_64_intdigest(record) for record in expected}
    seen: set[tuple[str, int]] = set()
    highest: dict[str, int] = defaultdict(int)
    repeated = different = 0
    for record in published:
        region, seq = identity = _identity(record)
        if identity in seen:
            repeated += 1
        elif wanted.get(identity) != xxh3_64_intdigest(record) or seq < highest[region]:
            different += 1
        seen.add(identity)
        highest[region] = max(highest[region], seq)
    return Damage(len(wanted.keys() - seen), repeated, different)


def _identity(record: bytes) -> tuple[str, int]:
    decision = orjson.loads(record)
    return decision["region"], decision["seq"]
