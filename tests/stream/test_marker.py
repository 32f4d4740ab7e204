"""A marker remembers each record's clock, and fits beside a Kafka offset."""

import pytest

from leasestream.model.errors import StateError
from leasestream.stream.marker import Marker
from leasestream.stream.settings import Topics
from tests.stream.records import CHARTER, START


def test_a_new_clock_starts_with_the_first_record_not_yet_begun() -> None:
    inside_a_gap = START.with_clock(True).model_copy(update={"offset": 10, "steps": 3}).with_clock(False)
    assert [inside_a_gap.on_wall_clock(offset) for offset in (0, 10, 11)] == [True, True, False]


def test_switching_there_and_back_with_no_record_between_leaves_no_trace() -> None:
    assert START.with_clock(True).with_clock(False) == START


def test_the_clock_is_refused_before_the_marker_outgrows_kafkas_limit() -> None:
    longest = {"group": '"' * 200, "topics": Topics("a" * 240, "b" * 240, "c" * 240), "seed": 2**128}
    markers = [START.model_copy(update={"charter": CHARTER.model_copy(update=longest), "offset": 10**15})]

    def keep_switching() -> None:
        while True:
            last = markers[-1]
            markers.append(
                last.model_copy(update={"offset": last.offset + 1}).with_clock(not last.wall_clock)
            )

    with pytest.raises(StateError, match="--clock"):
        keep_switching()
    assert len(markers[-1].model_dump_json()) < 4096


@pytest.mark.parametrize("text", ["", "{", START.model_dump_json().replace('"format":1', '"format":2')])
def test_a_damaged_or_newer_marker_is_refused(text: str) -> None:
    with pytest.raises(StateError, match="here is damaged, or was written by a newer"):
        Marker.decode(text, "here")
