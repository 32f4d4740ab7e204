"""State stored by any release opens, and goes on as it would have. Never regenerate the files."""

import gzip
import json
from pathlib import Path

import pytest

from leasestream import POLICIES, Engine
from leasestream.engine.state.formats import FORMAT

STATES = Path(__file__).parent / "states"


@pytest.mark.parametrize("policy", POLICIES)
def test_the_current_format_has_a_saved_state(policy):
    assert (STATES / f"format-{FORMAT}-{policy}.json.gz").exists()


@pytest.mark.parametrize("path", sorted(STATES.iterdir()), ids=lambda path: path.name)
def test_a_released_state_opens_and_gives_the_decisions_it_gave_then(path):
    """Each file has a `state` from `Engine.save`, the `events` that came next, and their `decisions`."""
    saved = json.loads(gzip.decompress(path.read_bytes()))
    engine = Engine.restore(saved["state"].encode())
    decisions = [
        decision.model_dump(mode="json") for event in saved["events"] for decision in engine.feed(event)
    ]
    assert decisions == saved["decisions"]
    assert str(engine.bill.total) == saved["bill"]
