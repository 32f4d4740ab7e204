"""The decisions about each booking, by its id: an index of the output topic, kept in Redis.

    leasestream:{GROUP}:answers              how far the topic has been indexed, as JSON
    leasestream:{GROUP}:answers:REGION:ID    hash: each decision's JSON, under its seq

Any worker may extend it. Entries are written together with the place that they reach, and only over the place
that they start from. So the index has no holes, and after a flush it is simply built again.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import islice
from typing import Any, NamedTuple
from urllib.parse import quote

import orjson

from leasestream.engine.repeats import WINDOW_DAYS
from leasestream.model.decisions import ANSWERS, Record
from leasestream.model.names import fold
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.records import KafkaRecord

_LATER = ("booking_cancelled", "booking_moved", "turned_away")
_RECORDS_AT_ONCE = 1000

# KEYS: the place, then each entry's hash. ARGV: the old place, the new one, then for each entry its seq, its
# JSON and the seconds for which it is to be kept.
_EXTEND = """
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
for k = 2, #KEYS do
  local at = 3 * k - 3
  redis.call('HSET', KEYS[k], ARGV[at], ARGV[at + 1])
  if redis.call('TTL', KEYS[k]) < tonumber(ARGV[at + 2]) then redis.call('EXPIRE', KEYS[k], ARGV[at + 2]) end
end
return 1
"""


class History(NamedTuple):
    """An id's latest answer, and what has happened to that booking since."""

    answer: Record | None
    later: list[Record]


class _Entry(NamedTuple):
    key: str
    seq: int
    decision: bytes
    seconds: int


class Answers:
    """Safe to share between threads. Its methods raise RedisError or KafkaException when those fail."""

    def __init__(self, client: Any, prefix: str, broker: Broker, topic: str) -> None:
        self._client, self._broker, self._topic = client, broker, topic
        self._place_key = f"{prefix}answers"
        self._extend = client.register_script(_EXTEND)
        self._indexing = threading.Lock()
        #: All that was published before this moment is in the index.
        self._fresh_at = 0.0

    def exists(self) -> bool:
        return bool(self._client.exists(self._place_key))

    def history(self, region: str, client: str) -> History:
        """As of now, or later."""
        self.catch_up()
        stored = self._client.hgetall(self._key(region, client))
        decisions = [orjson.loads(stored[seq]) for seq in sorted(stored, key=int)]
        latest = max((n for n, it in enumerate(decisions) if it["type"] in ANSWERS), default=-1)
        return History(decisions[latest] if latest >= 0 else None, decisions[latest + 1 :])

    def catch_up(self) -> None:
        asked_at = time.monotonic()
        with self._indexing:
            while self._fresh_at < asked_at:
                began = time.monotonic()
                if self._index_the_rest(self._broker.existing_topic(self._topic)):
                    self._fresh_at = began

    def _index_the_rest(self, topic: Topic) -> bool:
        """False if another worker, or a flush, has moved the place meanwhile."""
        place: bytes = self._client.get(self._place_key) or b""
        topic_id, offsets = orjson.loads(place) if place else (None, [])
        reached: dict[int, int] = dict(offsets) if topic_id == topic.id else {}
        ends = self._broker.ends(topic)
        records = Reader(self._broker, settled=True).read(topic, dict(reached))
        while True:
            some = list(islice(records, _RECORDS_AT_ONCE))
            reached |= {record.partition: record.offset + 1 for record in some}
            if is_last := len(some) < _RECORDS_AT_ONCE:
                reached |= {p: end for p, end in ends.items() if end > reached.get(p, 0)}
            entries, after = list(self._entries(some)), orjson.dumps([topic.id, sorted(reached.items())])
            keys = [self._place_key, *(entry.key for entry in entries)]
            if not self._extend(keys, [place, after, *(part for it in entries for part in it[1:])]):
                return False
            if is_last:
                return True
            place = after

    def _entries(self, records: list[KafkaRecord]) -> Iterator[_Entry]:
        """Each is kept a day longer than the engine remembers its id."""
        now = time.time()
        for record in records:
            with suppress(ValueError, LookupError, TypeError):  # Others may write to the topic too.
                decision = orjson.loads(record.value or b"")
                if decision["type"] in ANSWERS + _LATER:
                    day, end = (
                        date.fromisoformat(decision.get(it, decision["day"])) for it in ("day", "end")
                    )
                    until = record.timestamp / 1000 + 86_400 * ((end - day).days + WINDOW_DAYS + 1)
                    if until > now + 1:
                        key = self._key(decision["region"], decision["client"])
                        yield _Entry(key, int(decision["seq"]), record.value, int(until - now))

    def _key(self, region: str, client: str) -> str:
        parts = (quote(it, safe="", errors="replace") for it in (fold(region), client))
        return ":".join([self._place_key, *parts])
