"""`--map`: the names that a log's own values stand for."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from leasestream.files.logs.row_filter import as_written
from leasestream.files.values.cells import is_blank, split_services
from leasestream.files.wording import quoted
from leasestream.model.names import fold

_ALL_OTHERS = "*"


class Renaming:
    def __init__(self, maps: Mapping[str, Mapping[str, str]]) -> None:
        self._maps = {field: {fold(old): new for old, new in names.items()} for field, names in maps.items()}
        self._unused = {
            (field, old) for field, names in self._maps.items() for old in names if old != _ALL_OTHERS
        }

    def apply(self, fields: dict[str, Any]) -> None:
        """Renames the values. Those that become one name are still different series of running totals."""
        for field, names in self._maps.items():
            value = fields.get(field)
            fields["series"] = fields.get("series"), value
            if isinstance(value, list):
                fields[field] = self._services(value)
            elif field == "services" and as_written(value) not in names and isinstance(value, str):
                fields[field] = self._services(split_services(value))
            else:
                fields[field] = self._renamed(field, value)

    def unused(self) -> Iterator[str]:
        for field, old in sorted(self._unused):
            yield f"--map names the value {quoted(old)}, which no row has as its {field}; check its spelling"

    def _services(self, values: Iterable[object]) -> list[object] | None:
        """A new name may stand for several services, or for none."""
        names: list[object] = []
        for value in values:
            new = self._renamed("services", value)
            names += [value] if new is value else split_services(str(new))
        return [name for name in names if not is_blank(name)] or None

    def _renamed(self, field: str, value: object) -> object:
        names, old = self._maps[field], as_written(value)
        self._unused.discard((field, old))
        return names.get(old, names.get(_ALL_OTHERS, value) if old else value)
