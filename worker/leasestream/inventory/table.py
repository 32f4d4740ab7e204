"""State of no fixed size, kept so that a save writes only the rows that changed."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

import orjson

Row = TypeVar("Row")


def as_json(row: Any) -> bytes:
    """Encodes a value to be kept. orjson leaves kilobytes unused behind each, so it is copied to size."""
    return orjson.dumps(row, None, orjson.OPT_APPEND_NEWLINE)[:-1]


def _as_is(row: Any) -> Any:
    return row


class Table(Generic[Row]):
    """Row K is stored as JSON in the field `NAME:K`. After changing a row in place, `put` it again."""

    def __init__(self, name: str, load: Callable[[Any], Row] = _as_is) -> None:
        self.prefix = f"{name}:"
        self.rows: dict[str, Row] = {}
        self._encode: Callable[[Row], bytes] = as_json
        self._decode: Callable[[bytes], Row] = lambda stored: load(orjson.loads(stored))
        self._unsaved: set[str] = set()

    def put(self, key: str, row: Row) -> None:
        self.rows[key] = row
        self._unsaved.add(key)

    def drop(self, key: str) -> None:
        del self.rows[key]
        self._unsaved.add(key)

    def clear(self) -> None:
        for key in list(self.rows):
            self.drop(key)

    def changes(self) -> dict[str, bytes | None]:
        """The fields of the rows that were put or dropped since the last call. A dropped one is None."""
        prefix, rows, encode, keys = self.prefix, self.rows, self._encode, self._unsaved
        self._unsaved = set()
        return {prefix + key: encode(rows[key]) if key in rows else None for key in keys}

    def restore(self, fields: Mapping[str, bytes]) -> None:
        names = sorted(name for name in fields if name.startswith(self.prefix))
        self.rows = {name.removeprefix(self.prefix): self._decode(fields[name]) for name in names}
        self._unsaved = set()


class RawTable(Table[bytes]):
    """A table whose rows are held as they are stored."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._encode = self._decode = _as_is
