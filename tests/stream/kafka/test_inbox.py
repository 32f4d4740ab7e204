"""An inbox never hands over a stretch of the log with a hole or an overlap."""

import pytest

from leasestream.stream.errors import ClaimLost
from leasestream.stream.kafka.inbox import Inbox
from tests.stream.records import record


@pytest.fixture
def inbox() -> Inbox:
    made = Inbox()
    made.seek(5)
    return made


def test_a_fetch_from_before_a_seek_is_dropped(inbox: Inbox) -> None:
    inbox.put(9, [record(9, b"stale")], 10)
    inbox.put(5, [record(5, b"fresh")], 7)
    records, end = inbox.take(0)
    assert ([each.value for each in records], end) == ([b"fresh"], 7)


def test_fetching_pauses_while_it_is_full(inbox: Inbox) -> None:
    inbox.put(5, [record(5, bytes(3_000_000))], 6)
    assert inbox.wanted() is None
    inbox.take(0)
    assert inbox.wanted() == 6


def test_an_offset_that_has_left_the_log_ends_the_claim(inbox: Inbox) -> None:
    inbox.out_of_range(5)
    with pytest.raises(ClaimLost):
        inbox.take(0)
