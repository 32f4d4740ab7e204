"""The short form, which CI runs. `make worlds` is the long one."""

from typing import get_args

import pytest

from leasestream.model.catalog import Offer, Region
from leasestream.model.events import Event
from leasestream.policies.registry import POLICIES
from tests.stateful.catalogs import keys_drawn
from tests.stateful.runner import run_worlds


@pytest.mark.parametrize("policy", POLICIES)
def test_no_order_of_events_breaks_a_rule(policy):
    tally = run_worlds(12 if policy == "adaptive" else 6, POLICIES.index(policy), policy)
    assert tally["connection"] > 0


def test_the_worlds_draw_every_key_of_a_catalog():
    assert keys_drawn() == (set(Offer.model_fields), set(Region.model_fields))


def test_the_worlds_send_every_type_of_event():
    tally = run_worlds(6, 100, "cheapest")
    assert all(tally[f"{event.model_fields['type'].default} sent"] for event in get_args(Event))
