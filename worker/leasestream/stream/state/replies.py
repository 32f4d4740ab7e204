"""How a partition's owner tells another worker what became of the request that it is waiting on.

    leasestream:{GROUP}:replies:LISTENER      list: JSON replies that the listener has not taken yet

A reply is sent after its transaction has committed, and is only a short cut. If it is lost, the request times
out and is made again, and `answers` has what was decided.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import orjson

_KEPT_SECONDS = 60
_WAIT_SECONDS = 1


class Ticket(NamedTuple):
    """Says who waits for an event. It travels in a header."""

    #: That of the group which is to reply.
    mark: str
    listener: str
    number: int

    def __bytes__(self) -> bytes:
        return f"{self.mark}:{self.listener}:{self.number}".encode()

    @classmethod
    def read(cls, header: bytes | None) -> Self | None:
        match = re.fullmatch(rb"([0-9a-f]{1,64}):([0-9a-f]{1,64}):([0-9]{1,18})", header or b"")
        return cls(match[1].decode(), match[2].decode(), int(match[3])) if match else None


class Reply(NamedTuple):
    """The decision, or else why the event was refused. A repeated arrival has neither."""

    answer: Any = None
    refusal: dict[str, str | None] | None = None
    #: For an event that had come before: the `seq` of its first answer, if that is known.
    first_answer: int | None = None


class Replies:
    def __init__(self, client: Any, prefix: str) -> None:
        self._client = client
        self._prefix = f"{prefix}replies:"

    def send(self, replies: Iterable[tuple[Ticket, Reply]]) -> None:
        with self._client.pipeline() as transaction:
            for ticket, reply in replies:
                key = self._prefix + ticket.listener
                parts = reply if reply.first_answer else reply[:2]  # Format 2 reads only those two.
                transaction.rpush(key, orjson.dumps([ticket.number, *parts])).expire(key, _KEPT_SECONDS)
            transaction.execute()

    def take(self, listener: str) -> tuple[int, Reply] | None:
        """Pops the listener's next reply, with its ticket's number. Waits a moment if there is none."""
        if (taken := self._client.blpop([self._prefix + listener], _WAIT_SECONDS)) is None:
            return None
        number, *reply = orjson.loads(taken[1])
        return number, Reply(*reply[: len(Reply._fields)])
