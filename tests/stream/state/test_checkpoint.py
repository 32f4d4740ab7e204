"""A checkpoint remembers each record's clock, and fits beside a Kafka offset."""

import pytest

from leasestream.model.errors import StateError
from leasestream.stream.admin.transfer import ExportSource
from leasestream.stream.settings import Topics
from leasestream.stream.state.checkpoint import FORMAT, Checkpoint
from tests.stream.records import GROUP_CONFIG, START


def test_a_new_clock_starts_with_the_first_record_not_yet_begun() -> None:
    inside_a_gap = START.with_clock(True).model_copy(update={"offset": 10, "steps": 3}).with_clock(False)
    assert [inside_a_gap.on_wall_clock(offset) for offset in (0, 10, 11)] == [True, True, False]


def test_switching_there_and_back_with_no_record_between_leaves_no_trace() -> None:
    assert START.with_clock(True).with_clock(False) == START


def test_the_clock_is_refused_before_the_checkpoint_outgrows_kafkas_limit() -> None:
    longest = {"group": '"' * 200, "topics": Topics("a" * 240, "b" * 240, "c" * 240), "seed": 2**128}
    ids = dict.fromkeys(("input_topic_id", "state_topic_id"), "i" * 22)
    counts = dict.fromkeys(("first", "offset", "decisions", "commits"), 10**12)
    snapshot = {"parts": 10**7, "checksum": "f" * 16, "last_read": (10**12, 2**32), "successor": "s" * 200}
    checkpoints = [START.but(config=GROUP_CONFIG.but(**longest, **ids), **ids, **counts, **snapshot)]

    def keep_switching() -> None:
        while True:
            last = checkpoints[-1]
            checkpoints.append(
                last.model_copy(update={"offset": last.offset + 1}).with_clock(not last.wall_clock)
            )

    with pytest.raises(StateError, match="--clock"):
        keep_switching()
    assert len(checkpoints[-1].model_dump_json()) < 4096


NEWER = START.but(format=FORMAT + 1).model_dump_json()


@pytest.mark.parametrize(
    ("text", "fault"), [("", "is damaged"), ("[]", "is damaged"), (NEWER, "was written by a newer")]
)
def test_a_damaged_or_newer_checkpoint_is_refused(text: str, fault: str) -> None:
    with pytest.raises(StateError, match=f"here {fault}"):
        Checkpoint.decode(text, "here")


def test_among_strangers_records_only_the_groups_own_checkpoints_count() -> None:
    for text in (None, b"\xff", b'{"charter": {"group": "g"}}'):
        assert Checkpoint.decode_if_own(text, "g", "here") is None
    assert Checkpoint.decode_if_own(NEWER.encode(), "another", "here") is None
    assert Checkpoint.decode_if_own(START.model_dump_json().encode(), "g", "here") == START
    with pytest.raises(StateError, match="newer"):
        Checkpoint.decode_if_own(NEWER.encode(), "g", "here")


def test_the_stored_json_keeps_the_field_names_of_format_2() -> None:
    stored = (
        '{"format":2,"charter":{"format":2,"group":"g","mark":"ours","topics":{"input":"in",'
        '"output":"out","dead_letters":"dead"},"input_topic_id":"id","state_topic_id":"state id",'
        '"home_partitions":1,"output_partitions":1,"policy":"adaptive","seed":0,"catalog":"fingerprint",'
        '"founded":"2025-01-01T00:00:00Z"},"partition":0,"first":0,"offset":0,"steps":0,"decisions":0,'
        '"commits":0,"clock_switches":[],"input_topic_id":"id","state_topic_id":null,"last_read":null,'
        '"parts":0,"checksum":"","successor":null}'
    )
    assert START.model_dump_json() == stored
    assert Checkpoint.decode(stored, "here") == START
    exported = '{"markers":[' + stored + '],"pending":[],"unread":0}'
    assert ExportSource(checkpoints=[START]).model_dump_json() == exported
    assert ExportSource.model_validate_json(exported).checkpoints == [START]
