"""Properties of worlds with bookings. tests/stateful has those that concern the order of events."""

import pytest
from pydantic import TypeAdapter

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.decisions import Decision
from leasestream.policies.registry import POLICIES
from tests.booking_worlds import BookingWorld
from tests.worlds import bill, choices, decide

pytestmark = pytest.mark.parametrize("policy", POLICIES)


@pytest.mark.parametrize("seed", range(6))
def test_the_records_are_what_the_models_say_and_add_up_to_the_bill(policy, seed):
    world = BookingWorld(seed, policy, disorder=seed % 3 == 0, upsets=seed % 5 > 0)
    dispatcher, adapter = Dispatcher(world.catalog, policy, seed), TypeAdapter(list[Decision])
    records = [record for event in world.events for record in dispatcher.feed(event)]
    assert adapter.dump_python(adapter.validate_python(records), mode="json") == records
    assert float(dispatcher.bill.total) == pytest.approx(bill(records))


@pytest.mark.parametrize("seed", range(4))
def test_multiplying_all_money_by_128_changes_no_choice(policy, seed):
    plain, scaled = (BookingWorld(seed, policy, scale=scale, upsets=True) for scale in (1, 128))
    assert choices(decide(plain.catalog, plain.events, policy, seed)) == choices(
        decide(scaled.catalog, scaled.events, policy, seed)
    )
