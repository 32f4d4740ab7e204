"""The engine for a Python program: a catalog and events in, decisions out, with no services."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from pydantic import TypeAdapter
from pydantic_core import PydanticSerializationError, to_json

from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.history import History
from leasestream.engine.state.document import StateDocument
from leasestream.files.logs.messages import parse_event
from leasestream.model.bill import Bill
from leasestream.model.catalog import Catalog
from leasestream.model.decisions import Decision
from leasestream.model.errors import EventError
from leasestream.model.events import Event
from leasestream.policies.registry import DEFAULT_POLICY

_DECISIONS = TypeAdapter(list[Decision])

AnyEvent = Event | Mapping[str, Any] | str | bytes


class Engine:
    """Decides for every region of a catalog, exactly as `replay` and the worker do. Not thread-safe."""

    def __init__(
        self,
        catalog: Catalog,
        *,
        policy: str = DEFAULT_POLICY,
        seed: int = 0,
        history: Iterable[AnyEvent] = (),
    ) -> None:
        """`history` is past events in order of time, to learn demand from. Nothing is bought for them."""
        past = History(catalog, policy, seed)
        for number, event in enumerate(history, 1):
            try:
                past.add(_as_event(event))
            except EventError as error:
                raise EventError(error.reason, f"history, event {number}: {error}", error.field) from None
        self._dispatcher = past.dispatcher()

    @property
    def bill(self) -> Bill:
        """The sum of every decision's cost so far."""
        return self._dispatcher.bill

    def feed(self, event: AnyEvent) -> list[Decision]:
        """The decisions that follow from one event: a model, a mapping, or a message's JSON.

        Raises EventError, having changed nothing, for what the worker would make a dead letter of.
        """
        return _DECISIONS.validate_python(self._dispatcher.feed(_as_event(event)))

    def close(self) -> list[Decision]:
        """Closes each region's open day, as `replay` does at the end of a log.

        Raises EventError, having changed nothing, if a bug keeps a region from that.
        """
        before = self._dispatcher.document()
        try:
            return _DECISIONS.validate_python(list(self._dispatcher.finish()))
        except EventError:
            self._dispatcher = Dispatcher.from_document(before)
            raise

    def save(self) -> bytes:
        """The whole state, with the catalog, the policy and the seed, for `restore`."""
        return self._dispatcher.document().encode()

    @classmethod
    def restore(cls, state: bytes) -> Self:
        """An engine that goes on as the saved one would have. Raises StateError if the state is damaged."""
        engine = cls.__new__(cls)
        engine._dispatcher = Dispatcher.from_document(StateDocument.decode(state))
        return engine


def _as_event(event: AnyEvent) -> Event:
    if isinstance(event, Event):
        return event.model_copy(deep=True)  # The engine keeps it for a while, and the caller may reuse it.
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
