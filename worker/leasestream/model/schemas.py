"""The published schemas, made from the models: `python -m leasestream.model.schemas [FOLDER]`."""

import json
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from leasestream.model import openapi
from leasestream.model.catalog import Catalog
from leasestream.model.dead_letters import DeadLetter
from leasestream.model.decisions import Decision
from leasestream.model.events import Arrival, Event

Json = dict[str, Any]

_TOPICS: dict[str, tuple[str, str, tuple[type[BaseModel], ...]]] = {
    "arrivals": ("receive", "Events, keyed by region.", get_args(Event)),
    "decisions": (
        "send",
        "Decisions, keyed by region. Read them with isolation.level=read_committed.",
        get_args(get_args(Decision)[0]),
    ),
    "dead-letters": ("send", "Messages that could not be used.", (DeadLetter,)),
}


class _AsOnTheWire(GenerateJsonSchema):
    """Says what pydantic's own schema would get wrong for a sender or a reader."""

    def model_schema(self, schema: Any) -> Json:
        found = super().model_schema(schema)
        fields = found["properties"]
        if "type" in fields and schema["cls"] is not Arrival:  # Only an arrival may leave its type out.
            found["required"] = ["type", *found["required"]]
        if "time" in fields:  # The format date-time would demand an offset.
            del fields["time"]["format"]
            fields["time"]["examples"] = ["2025-03-14T09:30:00Z", "2025-03-14T10:30:00"]
        return found

    def tagged_union_schema(self, schema: Any) -> Json:
        return {"oneOf": super().tagged_union_schema(schema)["oneOf"]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def documents() -> dict[str, str]:
    """The text of each file in schemas/, by name."""
    shapes: Json = {"catalog": Catalog, "event": Event, "decision": Decision, "dead-letter": DeadLetter}
    contents = {f"{name}.schema.json": _json_schema(name, shape) for name, shape in shapes.items()}
    contents["asyncapi.json"] = _asyncapi()
    contents["openapi.json"] = openapi.document(version("leasestream"), _components(openapi.MODELS))
    return {name: json.dumps(content, indent=2) + "\n" for name, content in contents.items()}


def _json_schema(name: str, shape: Any) -> Json:
    schema = TypeAdapter(shape).json_schema(schema_generator=_AsOnTheWire)
    return {"$schema": _AsOnTheWire.schema_dialect, **schema, "title": f"leasestream {name}"}


def _components(models: Iterable[type[BaseModel]]) -> Json:
    _, schemas = models_json_schema(
        [(model, "validation") for model in models],
        ref_template="#/components/schemas/{model}",
        schema_generator=_AsOnTheWire,
    )
    return dict(schemas["$defs"])


def _asyncapi() -> Json:
    models = [model for _, _, on_topic in _TOPICS.values() for model in on_topic]
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "leasestream worker",
            "version": version("leasestream"),
            "description": "Reads arrivals and decides what to lease. The topics' names are the defaults.",
        },
        "defaultContentType": "application/json",
        "servers": {"kafka": {"host": "localhost:9092", "protocol": "kafka"}},
        "channels": {
            topic: {
                "address": topic,
                "description": description,
                "messages": {model.__name__: _message(model) for model in on_topic},
            }
            for topic, (_, description, on_topic) in _TOPICS.items()
        },
        "operations": {
            f"{action}-{topic}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic, (action, _, _) in _TOPICS.items()
        },
        "components": {"schemas": _components(models)},
    }


def _message(model: type[BaseModel]) -> Json:
    message: Json = {"name": model.__name__, "payload": {"$ref": f"#/components/schemas/{model.__name__}"}}
    if "region" in model.model_fields:
        message["bindings"] = {"kafka": {"key": {"type": "string", "description": "The region."}}}
    return message


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in documents().items():
        (folder / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1] if sys.argv[1:] else "schemas"))
