"""Finds the list of events in a document that wraps one, such as `{"count": 2, "results": [...]}`."""

import json
import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from pydantic_core import from_json

from leasestream.files.limits import is_too_deep
from leasestream.files.logs.headers import split_name
from leasestream.files.logs.objects.keys import has_key
from leasestream.files.logs.objects.wrappers import is_feature, unwrap
from leasestream.files.logs.options import ReadOptions
from leasestream.files.source import InputFile
from leasestream.files.values.fields import booking_field_of, field_of, squeeze
from leasestream.files.wording import Note, listed, quoted
from leasestream.model.errors import EventError, LeasestreamError
from leasestream.model.limits import MAX_MESSAGE_BYTES

#: The keys that lead from the top of a document to a value.
KeyPath = tuple[str, ...]

_LIST_OF_OBJECTS = re.compile(rb'"\s*:\s*\[\s*\{')
_USUAL_LINE_BYTES = 64 * 1024


class WrappedLists:
    def __init__(self, options: ReadOptions, paths: list[KeyPath], are_named: bool) -> None:
        self._options = options
        self.paths = paths
        self._are_named = are_named

    def takes(self, path: KeyPath, first_item: object) -> bool:
        """Raises LeasestreamError for a second list of events, unless an option has chosen."""
        if self._are_named:
            return _is_named(path, self._options)
        if path not in self.paths and _has_time(first_item, self._options):
            raise _rival_lists([*self.paths, path])
        return path in self.paths


def wrapped_lists(source: InputFile, options: ReadOptions, note: Note) -> WrappedLists | None:
    """Finds the lists of events. None if the first object is an event, or wraps no list of them."""
    if (document := _first_object(source)) is None:
        return None
    if named := [path for path, _ in _lists(document, (), lambda _: False) if _is_named(path, options)]:
        return WrappedLists(options, named, are_named=True)
    lists = _lists(document, (), lambda it: _is_event(it, options))
    paths = [path for path, first_item in lists if _has_time(first_item, options)]
    if len(paths) > 1:
        raise _rival_lists(paths)
    if not paths:
        return None
    note(f"the events were read from the list under {quoted('.'.join(paths[0]))}")
    return WrappedLists(options, paths, are_named=False)


def _first_object(source: InputFile) -> dict[str, Any] | None:
    """Perhaps only its start. A line that is whole is enough, so that a live pipe is answered at once."""
    start = source.peek(1)
    while (
        b"\n" not in start
        and len(start) < _USUAL_LINE_BYTES
        and len(more := source.peek(len(start) + 1)) > len(start)
    ):
        start = more
    line = start.removeprefix(BOM_UTF8).lstrip().partition(b"\n")[0].rstrip()
    is_whole = b"\n" in start and line.endswith(b"}")
    if not is_whole:
        line = source.peek(MAX_MESSAGE_BYTES if start.lstrip(BOM_UTF8 + b" \t\r\n")[:1] in b"{[" else 1)
    if not _LIST_OF_OBJECTS.search(line):
        return None
    text = line.decode(errors="replace").lstrip("\ufeff \t\r\n[")
    try:
        document = json.JSONDecoder().raw_decode(text)[0]
    except (ValueError, RecursionError):
        try:
            document = None if is_whole else from_json(text, allow_partial=True)
        except ValueError:
            return None
    return document if isinstance(document, dict) and not is_too_deep(document) else None


def _lists(
    document: dict[str, Any], path: KeyPath, is_event: Callable[[dict[str, Any]], bool]
) -> Iterator[tuple[KeyPath, object]]:
    """Each with its first item. A list within an event is that event's own."""
    for key, value in () if is_event(document) else document.items():
        if isinstance(value, dict):
            yield from _lists(value, (*path, key), is_event)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield (*path, key), value[0]


def _is_named(path: KeyPath, options: ReadOptions) -> bool:
    keys = {*map(squeeze, options.unwrap)}
    return squeeze("".join(path)) in keys or keys.issuperset(map(squeeze, path))


def _has_time(item: object, options: ReadOptions) -> bool:
    if not isinstance(item, dict):
        return False
    if is_feature(item):
        return True
    layers = [item]
    with suppress(EventError):
        layers = unwrap(item, options.unwrap).layers
    if name := options.columns.get("time") or options.columns.get("date"):
        return any(has_key(layer, part) for layer in layers for part in (name, split_name(name)[0]))
    return any(_field(key) in ("time", "date", "booked", "start") for layer in layers for key in layer)


def _is_event(document: dict[str, Any], options: ReadOptions) -> bool:
    """Whether an object is an event. A time does not show it, since a wrapper may have its own."""
    has_more = any(_field(key) in ("id", "region", "services", "lat", "costs", "place") for key in document)
    return (has_more or "time" in options.columns or is_feature(document)) and _has_time(document, options)


def _field(key: str) -> str:
    return (field_of(key) or booking_field_of(key) or ("",))[0]


def _rival_lists(paths: list[KeyPath]) -> LeasestreamError:
    names = listed(".".join(path) for path in paths)
    return LeasestreamError(
        f"the lists {names} could each hold the events; choose one or more with --unwrap KEY"
    )
