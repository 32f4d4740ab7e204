"""A policy's arrays as small pages, so that a save writes only the pages that changed.

An array is its little-endian 8-byte numbers in row order. Page n of array A is the field `array:A:n`, and a
page loses its trailing zero bytes, so one of zeros is left out. The field `arrays` has each array's type and
shape, without which its numbers could be poured into the wrong rows.
"""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np
import orjson
from xxhash import xxh3_64_intdigest

from leasestream.inventory.table import as_json
from leasestream.model.errors import StateError
from leasestream.policies.base import Arrays

LAYOUT = "arrays"
PREFIX = "array:"
_PAGE_BYTES = 512
_EMPTY = bytes(_PAGE_BYTES)

#: For each array: `i` or `f`, and then its shape.
Layout = dict[str, list[str | int]]


def _layout_of(arrays: Arrays) -> Layout:
    return {name: [array.dtype.kind, *array.shape] for name, array in sorted(arrays.items())}


class Pages:
    """Follows which arrays have changed, by a hash of each."""

    def __init__(self) -> None:
        self._hashes: list[int] = []

    def changes(self, arrays: Arrays, stored: Mapping[str, bytes]) -> dict[str, bytes | None]:
        """Every page of the arrays that changed since the last call. None stands for a page of zeros."""
        fields: dict[str, bytes | None] = {}
        if (layout := as_json(_layout_of(arrays))) != stored.get(LAYOUT):
            fields = dict.fromkeys(name for name in stored if name.startswith(PREFIX))
            fields[LAYOUT], self._hashes = layout, []
        before, self._hashes = self._hashes, [xxh3_64_intdigest(array.data) for array in arrays.values()]
        for (name, array), now, then in zip_longest(arrays.items(), self._hashes, before):
            if now != then:
                data = array.tobytes()
                for number, start in enumerate(range(0, len(data), _PAGE_BYTES)):
                    page = data[start : start + _PAGE_BYTES]
                    fields[f"{PREFIX}{name}:{number}"] = (
                        None if page == _EMPTY else page.rstrip(b"\0") or None
                    )
        return fields


def read_arrays(fields: Mapping[str, bytes], like: Arrays) -> Arrays:
    """The stored arrays. Raises StateError unless their names, types and shapes are those of `like`."""
    _check_layout(orjson.loads(fields[LAYOUT]), _layout_of(like))
    contents: dict[str, Any] = {name: np.zeros(array.nbytes, np.uint8) for name, array in like.items()}
    for field, page in fields.items():
        if field.startswith(PREFIX):
            _, name, number = field.split(":")
            start = int(number) * _PAGE_BYTES
            contents[name][start : start + len(page)] = np.frombuffer(page, np.uint8)
    return {name: contents[name].view(array.dtype).reshape(array.shape) for name, array in like.items()}


def _check_layout(stored: Layout, wanted: Layout) -> None:
    for name in sorted(stored.keys() | wanted.keys()):
        if stored.get(name) != wanted.get(name):
            raise StateError(
                f"the array {name} is stored as {stored.get(name)}, and this release, which has no migration "
                f"for it, needs {wanted.get(name)}; run the release that stored it"
            )
