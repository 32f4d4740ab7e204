"""The keys that `--column` and `--where` name in JSON objects. A dotted name reaches into nested ones."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from leasestream.files.logs.messages import load_object
from leasestream.files.logs.rows.columns import find_columns, find_key
from leasestream.files.wording import quoted
from leasestream.model.errors import EventError, LeasestreamError

_ABSENT = object()


class ChosenKeys:
    """An object may leave out a key that has no value. A key that every object lacks is likely misspelt."""

    def __init__(self, columns: Mapping[str, str], filtered: Iterable[str]) -> None:
        self._columns = columns
        self._filtered = list(filtered)
        self._sought: set[str] = set()
        self._found: set[str] = set()

    def value(self, document: dict[str, Any], name: str) -> Any:
        value = _reach(document, name)
        self._sought.add(name)
        if value is _ABSENT:
            return None
        self._found.add(name)
        return value

    def take(self, document: dict[str, Any]) -> dict[str, Any]:
        """The chosen fields. Their keys leave the document, so that none is read as another field too."""
        whole, keys = dict(document), list(document)
        chosen: dict[str, Any] = {}
        for field, name in self._columns.items():
            try:
                found = find_columns({field: name}, keys)
            except LeasestreamError:
                day, joins, hour = name.partition("+")
                parts = {"date": day, "hour": hour} if joins and field == "time" else {field: name}
                chosen |= {part: self.value(whole, path) for part, path in parts.items()}
            else:
                self._found.add(name)
                chosen |= {part: document.pop(keys[index], None) for part, index in found.items()}
        return chosen

    def absences(self) -> Iterator[str]:
        for name in sorted(self._sought - self._found):
            option = "--where" if name in self._filtered else "--column"
            yield f"{option} names {quoted(name)}, which no object has; check its spelling"


def _reach(value: Any, path: str) -> Any:
    """A key may have dots of its own. A list is entered by position, and an object may be held as text."""
    if isinstance(value, str) and value.lstrip().startswith("{"):
        with suppress(EventError):
            value = load_object(value.encode(errors="replace"))
    if isinstance(value, list):
        value = {str(position): item for position, item in enumerate(value)}
    if not isinstance(value, dict):
        return _ABSENT
    keys, steps = list(value), path.split(".")
    for taken in range(len(steps), 0, -1):
        if (key := find_key(".".join(steps[:taken]), keys)) is not None:
            return value[key] if taken == len(steps) else _reach(value[key], ".".join(steps[taken:]))
    return _ABSENT
