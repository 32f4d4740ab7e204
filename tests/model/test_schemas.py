"""schemas/ says what the models say, and what the engine really writes."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from leasestream.engine.dispatcher import Dispatcher
from leasestream.files.logs.messages import parse_event
from leasestream.model.catalog import Catalog
from leasestream.model.schemas import documents
from leasestream.policies.registry import POLICIES
from tests import worlds
from tests.analysis.logs import arrival, decide, tick, untidy_log

FOLDER = Path(__file__).parents[2] / "schemas"


def validator(name: str) -> Draft202012Validator:
    schema = json.loads((FOLDER / f"{name}.schema.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


def upset_bookings(policy):
    """Decisions of each type that only bookings have."""
    room = {"services": {"s": {"prices": {"day": 10}, "capacity": 1, "max_leases": 1}}}
    region = {"stays": True, "lease_types": {"day": 1}, "facilities": {"near": room, "far": room}}
    engine = Dispatcher(Catalog.model_validate({"regions": {"r": region}}), policy)
    events = [
        {"id": "a", "costs": {"near": 1, "far": 1000}},
        {"id": "b", "costs": {"near": 1}, "start": "2025-03-20"},
        {"id": "full", "costs": {"near": 1}, "start": "2025-03-20"},
        {"type": "lease_end", "lease": "r:1"},
        {"type": "catalog", "catalog": region | {"facilities": {"far": room}}},
        {"type": "cancellation", "id": "a"},
    ]
    messages = (json.dumps({"region": "r", "time": "2025-03-14", "services": ["s"]} | it) for it in events)
    return [record for message in messages for record in engine.feed(parse_event(message.encode()))]


def recalled_dormancy():
    room = {"prices": {"day": 10}, "dormant_fee": 2, "dormancy": {"week": 3}}
    region = {"lease_types": {"day": 1, "week": 7}, "facilities": {"a": {"services": {"ward": room}}}}
    events = [worlds.tick(0), worlds.arrival("a", 8)]
    return worlds.decide(Catalog.model_validate({"regions": {"r": region}}), events)


def test_the_files_have_not_drifted_from_the_models():
    stored = {path.name: path.read_text() for path in FOLDER.iterdir()}
    assert stored == documents(), "run: python -m leasestream.model.schemas"


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.slow
def test_real_decisions_are_valid_and_hold_no_field_that_is_not_described(policy):
    decision = validator("decision")
    for shape in decision.schema["$defs"].values():
        shape["additionalProperties"] = False
    records = [*decide(*untidy_log(seed=1), policy), *upset_bookings(policy), *recalled_dormancy()]
    for record in records:
        decision.validate(record)
    assert len({record["type"] for record in records}) == len(decision.schema["oneOf"])


def test_real_catalogs_and_events_are_valid():
    catalog, events = untidy_log(seed=1)
    validator("catalog").validate(catalog.model_dump(mode="json"))
    event = validator("event")
    assert all(event.is_valid(each.model_dump(mode="json", exclude_none=True)) for each in events)


def test_only_an_arrival_may_leave_out_its_type():
    event = validator("event")
    assert event.is_valid({key: value for key, value in arrival("a", 0, ["s"]).items() if key != "type"})
    assert not event.is_valid({key: value for key, value in tick(0).items() if key != "type"})


def test_the_catalog_schema_has_the_limits_of_the_model():
    region = {"lease_types": {"day": 1}, "facilities": {"f": {"services": {"s": {"prices": {"day": -1}}}}}}
    assert not validator("catalog").is_valid({"regions": {"r": region}})


def test_the_asyncapi_document_describes_decisions_as_the_json_schema_does():
    document = json.loads((FOLDER / "asyncapi.json").read_text())
    payloads = [message["payload"] for message in document["channels"]["decisions"]["messages"].values()]
    on_topic = Draft202012Validator({"oneOf": payloads, "components": document["components"]})
    assert all(on_topic.is_valid(record) for record in decide(*untidy_log(seed=1), "cheapest"))
    assert not on_topic.is_valid(tick(0))
