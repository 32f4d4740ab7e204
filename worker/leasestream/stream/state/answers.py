"""The decisions about each booking, by its id: an index of the output topic, kept in Redis.

    leasestream:{GROUP}:answer-index     hash: `position`, each region's last closed day, each id's decisions
    leasestream:{GROUP}:answer-expiry    sorted set: when to look at each id again

Any worker may extend it. Entries are written together with the position that they reach, and only over the
position that they start from. They share one key with that position, and none has a time to live. So whatever
Redis evicts or loses, the index has no holes: it is whole, or gone and built again.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice
from typing import Any, NamedTuple
from urllib.parse import quote

import orjson
from redis import RedisError

from leasestream.engine.seen_ids import WINDOW_DAYS
from leasestream.model.decisions import ANSWERS, Record
from leasestream.model.names import fold
from leasestream.stream.kafka.broker import Broker, Topic
from leasestream.stream.kafka.reader import Reader
from leasestream.stream.kafka.records import KafkaRecord

_LATER = ("booking_cancelled", "booking_moved", "turned_away")
_RECORDS_AT_ONCE = 1000
_DAY_SECONDS = 86_400
#: How often a lookup builds the index again if Redis keeps losing it.
_TRIES = 3

# KEYS: the index, and the expiry. ARGV: the old position, the new one, the time reached, and then for each
# entry its field, its day, its JSON and the time until which it is kept. An id's value is the last day for
# which it is kept, and then its decisions, one a line. It goes once both that day and its time are over.
_EXTEND = f"""
local index, expiry = KEYS[1], KEYS[2]
if redis.call('EXISTS', index, expiry) == 1 then redis.call('DEL', index, expiry) end
if (redis.call('HGET', index, 'position') or '') ~= ARGV[1] then return 0 end
redis.call('ZADD', expiry, '+inf', 'position')
redis.call('HSET', index, 'position', ARGV[2])
for at = 4, #ARGV, 4 do
  local field, day, decision, time = ARGV[at], ARGV[at + 1], ARGV[at + 2], ARGV[at + 3]
  if decision == '' then
    redis.call('HSET', index, field, day)
  else
    local known = redis.call('HGET', index, field) or day
    if known:sub(1, 10) > day then day = known:sub(1, 10) end
    redis.call('HSET', index, field, day .. known:sub(11) .. '\\n' .. decision)
    redis.call('ZADD', expiry, math.max(time, redis.call('ZSCORE', expiry, field) or 0), field)
  end
end
local due = redis.call('ZRANGEBYSCORE', expiry, '-inf', ARGV[3], 'LIMIT', 0, {4 * _RECORDS_AT_ONCE})
for _, field in ipairs(due) do
  local closed = redis.call('HGET', index, field:match('^[^:]*') .. ' closed') or ''
  if closed >= (redis.call('HGET', index, field) or ''):sub(1, 10) then
    redis.call('HDEL', index, field)
    redis.call('ZREM', expiry, field)
  else
    redis.call('ZADD', expiry, ARGV[3] + {_DAY_SECONDS}, field)
  end
end
return 1
"""


class BookingHistory(NamedTuple):
    """An id's decisions, in order."""

    decisions: list[Record]

    def through(self, seq: int | None) -> "BookingHistory":
        """The history up to the decision `seq`, or all of it for None."""
        return BookingHistory([it for it in self.decisions if seq is None or it["seq"] <= seq])

    @property
    def answer(self) -> Record | None:
        """The answer to its latest arrival."""
        return next((it for it in reversed(self.decisions) if it["type"] in ANSWERS), None)

    @property
    def later(self) -> list[Record]:
        """The decisions about that booking since its answer."""
        answer = self.answer or {"id": None, "seq": 0}
        since = (it for it in self.decisions if it["seq"] > answer["seq"] and not it.get("repeat"))
        return [it for it in since if it.get("connection", answer["id"]) == answer["id"]]


class _Entry(NamedTuple):
    """A decision to keep until that day and time, or with no decision the day that a region has closed."""

    field: str
    day: str
    decision: bytes = b""
    time: int = 0


class AnswerIndex:
    """A thread-safe index of decisions by id. Raises RedisError or KafkaException when those fail."""

    def __init__(self, client: Any, prefix: str, broker: Broker, topic: str) -> None:
        self._client, self._broker, self._topic = client, broker, topic
        self._index, self._expiry = f"{prefix}answer-index", f"{prefix}answer-expiry"
        #: Format 2 kept a hash for each id under this prefix. It may have what the topic no longer has.
        self._earlier_index = f"{prefix}answers"
        self._extend = client.register_script(_EXTEND)
        self._indexing = threading.Lock()
        #: All that was published before this moment is in the index.
        self._fresh_at = 0.0

    def exists(self) -> bool:
        return bool(self._client.exists(self._index, self._earlier_index))

    def history(self, region: str, client: str) -> BookingHistory:
        """Looks up all that was published about the id before this call."""
        field = _field(region, client)
        for _ in range(_TRIES):
            self.catch_up()
            with self._client.pipeline() as both:
                both.hmget(self._index, "position", field).hvals(f"{self._earlier_index}:{field}")
                (position, stored), earlier = both.execute()
            if position:
                by_seq = {
                    it["seq"]: it for it in map(orjson.loads, earlier + (stored or b"").split(b"\n")[1:])
                }
                return BookingHistory([by_seq[seq] for seq in sorted(by_seq)])
        raise RedisError("Redis keeps losing the index of answers; give it more memory")

    def catch_up(self) -> None:
        asked_at = time.monotonic()
        with self._indexing:
            while self._fresh_at < asked_at:
                began = time.monotonic()
                if self._index_the_rest(self._broker.existing_topic(self._topic)):
                    self._fresh_at = began

    def _index_the_rest(self, topic: Topic) -> bool:
        """Indexes the new decisions. False if another worker, or a flush, moved the position meanwhile."""
        position: bytes = self._client.hget(self._index, "position") or b""
        topic_id, offsets = orjson.loads(position) if position else (None, [])
        ends = self._broker.ends(topic)
        # On a broker without topic ids, a topic that was replaced shows only by being shorter.
        is_same_topic = topic_id == topic.id and all(offset <= ends.get(p, 0) for p, offset in offsets)
        reached: dict[int, int] = dict(offsets) if is_same_topic else {}
        records = Reader(self._broker, stable=True).read(topic, dict(reached))
        while True:
            some = list(islice(records, _RECORDS_AT_ONCE))
            reached |= {record.partition: record.offset + 1 for record in some}
            if is_last := len(some) < _RECORDS_AT_ONCE:
                reached |= {p: end for p, end in ends.items() if end > reached.get(p, 0)}
            now = time.time() if is_last else min(time.time(), some[-1].timestamp / 1000)
            after = orjson.dumps([topic.id, sorted(reached.items())])
            entries = (part for entry in _entries(some) for part in entry)
            if not self._extend([self._index, self._expiry], [position, after, int(now), *entries]):
                return False
            if is_last:
                return True
            position = after


def _entries(records: list[KafkaRecord]) -> Iterator[_Entry]:
    """Makes index entries of decisions, each kept a day longer than the engine keeps its id."""
    for record in records:
        with suppress(
            ValueError, LookupError, TypeError, OverflowError
        ):  # Others may write to the topic too.
            decision = orjson.loads(record.value or b"")
            if decision["type"] == "day_closed":
                yield _Entry(
                    f"{_quoted(fold(decision['region']))} closed", str(date.fromisoformat(decision["day"]))
                )
            elif decision["type"] in ANSWERS + _LATER and isinstance(decision["seq"], int):
                day, end = (date.fromisoformat(decision.get(it, decision["day"])) for it in ("day", "end"))
                last = end + timedelta(WINDOW_DAYS)
                until = record.timestamp // 1000 + _DAY_SECONDS * ((last - day).days + 1)
                yield _Entry(
                    _field(decision["region"], decision["client"]), str(last), orjson.dumps(decision), until
                )


def _field(region: str, client: str) -> str:
    return f"{_quoted(fold(region))}:{_quoted(client)}"


def _quoted(name: str) -> str:
    return quote(name, safe="", errors="replace")
