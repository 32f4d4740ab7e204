"""A marker remembers each record's clock, and fits beside a Kafka offset."""

import pytest

from leasestream.model.errors import StateError
from leasestream.stream.settings import Topics
from leasestream.stream.state.marker import FORMAT, Marker
from tests.stream.records import CHARTER, START


def test_a_new_clock_starts_with_the_first_record_not_yet_begun() -> None:
    inside_a_gap = START.with_clock(True).model_copy(update={"offset": 10, "steps": 3}).with_clock(False)
    assert [inside_a_gap.on_wall_clock(offset) for offset in (0, 10, 11)] == [True, True, False]


def test_switching_there_and_back_with_no_record_between_leaves_no_trace() -> None:
    assert START.with_clock(True).with_clock(False) == START


def test_the_clock_is_refused_before_the_marker_outgrows_kafkas_limit() -> None:
    longest = {"group": '"' * 200, "topics": Topics("a" * 240, "b" * 240, "c" * 240), "seed": 2**128}
    ids = dict.fromkeys(("input_topic_id", "state_topic_id"), "i" * 22)
    counts = dict.fromkeys(("first", "offset", "decisions", "commits"), 10**12)
    snapshot = {"parts": 10**7, "checksum": "f" * 16, "last_read": (10**12, 2**32), "successor": "s" * 200}
    markers = [START.but(charter=CHARTER.but(**longest, **ids), **ids, **counts, **snapshot)]

    def keep_switching() -> None:
        while True:
            last = markers[-1]
            markers.append(
                last.model_copy(update={"offset": last.offset + 1}).with_clock(not last.wall_clock)
            )

    with pytest.raises(StateError, match="--clock"):
        keep_switching()
    assert len(markers[-1].model_dump_json()) < 4096


NEWER = START.but(format=FORMAT + 1).model_dump_json()


@pytest.mark.parametrize(
    ("text", "fault"), [("", "is damaged"), ("[]", "is damaged"), (NEWER, "was written by a newer")]
)
def test_a_damaged_or_newer_marker_is_refused(text: str, fault: str) -> None:
    with pytest.raises(StateError, match=f"here {fault}"):
        Marker.decode(text, "here")


def test_among_strangers_records_only_the_groups_own_markers_count() -> None:
    for text in (None, b"\xff", b'{"charter": {"group": "g"}}'):
        assert Marker.sift(text, "g", "here") is None
    assert Marker.sift(NEWER.encode(), "another", "here") is None
    assert Marker.sift(START.model_dump_json().encode(), "g", "here") == START
    with pytest.raises(StateError, match="newer"):
        Marker.sift(NEWER.encode(), "g", "here")
