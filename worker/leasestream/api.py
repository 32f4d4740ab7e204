"""The engine for a Python program: a catalog and events in, decisions out, with no services."""

import base64
from collections.abc import Mapping
from typing import Any, Self

import orjson
from pydantic import TypeAdapter
from pydantic_core import PydanticSerializationError, to_json

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.state import FORMAT, check_format, reading_state
from leasestream.files.messages import parse_event
from leasestream.model.bill import Bill
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Decision
from leasestream.model.errors import EventError
from leasestream.model.events import Event
from leasestream.policies.registry import DEFAULT_POLICY

_DECISIONS = TypeAdapter(list[Decision])


class Engine:
    """Decides for every region of a catalog, exactly as `replay` and the worker do. Not thread-safe."""

    def __init__(self, catalog: Catalog, *, policy: str = DEFAULT_POLICY, seed: int = 0) -> None:
        self._dispatcher = Dispatcher(catalog, policy, seed)
        self._fields: dict[str, dict[str, str]] = {}

    @property
    def bill(self) -> Bill:
        """The sum of every decision's cost so far."""
        return self._dispatcher.bill

    def feed(self, event: Event | Mapping[str, Any] | str | bytes) -> list[Decision]:
        """The decisions that follow from one event: a model, a mapping, or a message's JSON.

        Raises EventError, having changed nothing, for what the worker would make a dead letter of.
        """
        return _DECISIONS.validate_python(list(self._dispatcher.feed(_as_event(event))))

    def close(self) -> list[Decision]:
        """Closes each region's open day, as `replay` does at the end of a log."""
        return _DECISIONS.validate_python(list(self._dispatcher.finish()))

    def save(self) -> bytes:
        """The whole state, with the catalog, the policy and the seed, for `restore`."""
        dispatcher = self._dispatcher
        for region, changes in dispatcher.changes().items():
            fields = self._fields.setdefault(region, {})
            for name, value in changes.items():
                if value is None:
                    fields.pop(name, None)
                else:
                    fields[name] = base64.b64encode(value).decode()
        catalog = dispatcher.catalog.model_dump(mode="json", exclude_defaults=True)
        settings = {"format": FORMAT, "policy": dispatcher.policy, "seed": str(dispatcher.seed)}
        return orjson.dumps(
            settings | {"catalog": catalog, "regions": self._fields}, option=orjson.OPT_SORT_KEYS
        )

    @classmethod
    def restore(cls, state: bytes) -> Self:
        """An engine that goes on as the saved one would have. Raises StateError if the state is damaged."""
        with reading_state():
            saved = orjson.loads(state)
            check_format(saved["format"])
            engine = cls(
                Catalog.model_validate(saved["catalog"]), policy=saved["policy"], seed=int(saved["seed"])
            )
            engine._fields = saved["regions"]
            for region, fields in engine._fields.items():
                engine._dispatcher.restore(region, {name: base64.b64decode(fields[name]) for name in fields})
        return engine


def _as_event(event: Event | Mapping[str, Any] | str | bytes) -> Event:
    if isinstance(event, Event):
        return event
    if isinstance(event, str):
        return parse_event(event.encode(errors="surrogatepass"))
    if isinstance(event, bytes):
        return parse_event(event)
    try:
        return parse_event(to_json(dict(event)))
    except (PydanticSerializationError, TypeError, ValueError) as error:
        raise EventError(
            "invalid_field", f"an event must be made of JSON values and dates: {error}"
        ) from None
