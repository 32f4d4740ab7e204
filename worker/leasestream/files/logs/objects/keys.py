"""The keys that `--column` and `--where` name in JSON objects. A dotted name reaches into nested ones."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from leasestream.files.logs.headers import find_key, named_parts
from leasestream.files.logs.objects.loading import as_object
from leasestream.files.values.coordinates import PAIR_FIELDS
from leasestream.files.values.time_parts import TIME_FIELDS
from leasestream.files.wording import quoted, suggestion

_ABSENT = object()
#: If the key of one of these is absent, a default may silently stand in for it.
_VITAL_FIELDS = ("id", "region", "services", "count", "lat", "lon", *PAIR_FIELDS, *TIME_FIELDS)


class ChosenKeys:
    """An object may leave out a key that has no value. A key that every object lacks is likely misspelt."""

    def __init__(self, columns: Mapping[str, str], filtered: Iterable[str]) -> None:
        self._columns = columns
        self._filtered = list(filtered)
        #: Each name that was looked for, and its field.
        self._sought: dict[str, str] = {}
        self._found: set[str] = set()
        self._first_keys: list[str] = []

    def value(self, layers: list[dict[str, Any]], name: str, field: str = "") -> Any:
        """Looks a key up in the event, or else in the nearest wrapper around it."""
        self._sought[name] = field or self._sought.get(name, "")
        for layer in layers:
            if (value := reach(layer, name)) is not _ABSENT:
                self._found.add(name)
                return value
        self._first_keys = self._first_keys or list(flattened(layers[0]))
        return None

    def take(self, layers: list[dict[str, Any]]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The chosen fields, and the event without their keys, so that none is read as another field too."""
        keys, chosen, rest = list(layers[0]), {}, dict(layers[0])
        for field, name in self._columns.items():
            for part, path in named_parts(field, name, keys).items():
                chosen[part] = self.value(layers, path, part)
                rest.pop(find_key(path, keys) or "", None)
        return chosen, rest

    @property
    def lacks_vital_key(self) -> bool:
        return any(
            self._sought[name].partition(":")[0] in _VITAL_FIELDS
            for name in self._sought.keys() - self._found
        )

    def absences(self) -> Iterator[str]:
        for name in sorted(self._sought.keys() - self._found):
            option = "--where" if name in self._filtered else "--column"
            hint = suggestion(name, self._first_keys) or "; check its spelling"
            yield f"{option} names {quoted(name)}, which no object has{hint}"


def has_key(document: dict[str, Any], path: str) -> bool:
    return reach(document, path) is not _ABSENT


def flattened(document: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values of nested objects too, under their dotted names."""
    flat = {}
    for key, value in document.items():
        flat[prefix + key] = value
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{key}.")
    return flat


def reach(value: Any, path: str) -> Any:
    """A key may have dots of its own. A list is entered by position, and an object may be held as text."""
    value = as_object(value) if isinstance(value, str) else value
    if isinstance(value, list):
        value = {str(position): item for position, item in enumerate(value)}
    if not isinstance(value, dict):
        return _ABSENT
    keys, steps = list(value), path.split(".")
    for taken in range(len(steps), 0, -1):
        if (key := find_key(".".join(steps[:taken]), keys)) is not None:
            return value[key] if taken == len(steps) else reach(value[key], ".".join(steps[taken:]))
    return _ABSENT
