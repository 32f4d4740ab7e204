"""Any message and any error give a letter that fits its topic."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from leasestream.model.dead_letters import DeadLetter
from leasestream.model.errors import EventError
from leasestream.stream.kafka.routing import ORIGIN_HEADER
from leasestream.stream.kafka.topics import SizeLimit
from leasestream.stream.partition.dead_letters import write_letter
from tests.stream.records import record

SIZE_LIMIT = SizeLimit(20_000)


@settings(derandomize=True, deadline=None, database=None)
@given(st.none() | st.binary(), st.text(st.characters()), st.none() | st.binary())
def test_the_original_comes_back_byte_for_byte(value: bytes | None, text: str, origin: bytes | None) -> None:
    written = write_letter(
        record(3, value, [(ORIGIN_HEADER, origin)]), EventError("why", text, text), "g", SIZE_LIMIT
    )
    assert DeadLetter.model_validate_json(written).original_bytes() == value


def test_an_original_that_does_not_fit_is_cut_and_says_so() -> None:
    value = random.Random(0).randbytes(50_000)
    written = write_letter(record(3, value), EventError("why", "long " * 50_000), "g", SIZE_LIMIT)
    letter = DeadLetter.model_validate_json(written)
    assert len(written) <= SIZE_LIMIT.size
    assert (letter.truncated, letter.size, letter.source.offset) == (True, 50_000, 3)
    assert value.startswith(letter.original_bytes())
