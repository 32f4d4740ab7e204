"""State stored by any release opens, and goes on. Never regenerate the files."""

import gzip
import json
from decimal import Decimal
from pathlib import Path

import pytest

from leasestream import POLICIES, Engine
from leasestream.engine.state.formats import FORMAT

STATES = Path(__file__).parent / "states"


@pytest.mark.parametrize("policy", POLICIES)
def test_the_current_format_has_a_saved_state(policy):
    assert (STATES / f"format-{FORMAT}-{policy}.json.gz").exists()


def bill_of(decisions):
    return sum(Decimal(repr(decision.get("cost", 0))) for decision in decisions)


def answers(decisions):
    return [
        (it["day"], it.get("client"))
        for it in decisions
        if it["type"] in ("connection", "rejection", "day_closed")
    ]


@pytest.mark.parametrize("path", sorted(STATES.iterdir()), ids=lambda path: path.name)
def test_a_released_state_opens_whole_and_goes_on(path):
    """Each file has a `state` from `Engine.save`, the `events` that came next, and their `decisions`."""
    saved = json.loads(gzip.decompress(path.read_bytes()))
    engine, then = Engine.restore(saved["state"].encode()), saved["decisions"]
    assert engine.bill.total == Decimal(saved["bill"]) - bill_of(then)
    engine = Engine.restore(engine.save())
    now = [decision.model_dump(mode="json") for event in saved["events"] for decision in engine.feed(event)]
    if "adaptive" in path.name:  # It alone may decide better than it did.
        assert (now[0]["seq"], answers(now)) == (then[0]["seq"], answers(then))
        assert bill_of(now) <= Decimal("1.1") * bill_of(then)
    else:
        assert [{key: new[key] for key in old} for new, old in zip(now, then, strict=True)] == then
