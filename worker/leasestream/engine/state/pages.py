"""A policy's arrays as small pages, so that a save writes only the pages that changed.

An array is its little-endian 8-byte numbers in row order. Page n of array A is the field `array:A:n`, and a
page loses its trailing zero bytes, so one of zeros is left out. The field `arrays` has each array's type and
shape, without which its numbers could be poured into the wrong rows.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import orjson

from leasestream.model.errors import StateError
from leasestream.policies.market import Floats, Ints

LAYOUT = "arrays"
PREFIX = "array:"
_WORDS = 64

Arrays = Mapping[str, Floats | Ints]
#: For each array: `i` or `f`, and then its shape.
Layout = dict[str, list[str | int]]


def _layout_of(arrays: Arrays) -> Layout:
    return {name: [array.dtype.kind, *array.shape] for name, array in arrays.items()}


class Pages:
    def __init__(self) -> None:
        self._layout: Layout | None = None
        #: Each array as it was last saved: as bytes, and the same memory by page.
        self._bytes: dict[str, bytearray] = {}
        self._saved: dict[str, Ints] = {}

    def changes(self, arrays: Arrays) -> dict[str, bytes | None]:
        fields: dict[str, bytes | None] = {}
        if _layout_of(arrays) != self._layout:
            fields = dict.fromkeys(self.fields())
            self._start(arrays)
            fields |= self.fields()
        for name, array in arrays.items():
            if not self._bytes[name].startswith(array.data):  # Most are as they were, and this is quickest.
                words = array.reshape(-1).view(np.int64)
                saved = self._saved[name].reshape(-1)[: words.size]
                changed = (saved != words).nonzero()[0]
                saved[:] = words
                fields |= self._pages(name, np.bincount(changed // _WORDS).nonzero()[0].tolist())
        return fields

    def fields(self) -> dict[str, bytes]:
        """All of them, as they stood at the last call of `changes`."""
        fields = {LAYOUT: orjson.dumps(self._layout)}
        for name, saved in self._saved.items():
            pages = self._pages(name, np.flatnonzero(saved.any(axis=1)).tolist())
            fields |= {field: page for field, page in pages.items() if page}
        return fields

    def restore(self, arrays: Arrays, fields: Mapping[str, bytes]) -> None:
        _check_layout(orjson.loads(fields[LAYOUT]), _layout_of(arrays))
        self._start(arrays)
        for field, value in fields.items():
            if field.startswith(PREFIX):
                _, name, page = field.split(":")
                self._saved[name][int(page)] = np.frombuffer(value.ljust(8 * _WORDS, b"\0"), "<i8")
        for name, array in arrays.items():
            array.reshape(-1).view(np.int64)[:] = self._saved[name].reshape(-1)[: array.size]

    def _start(self, arrays: Arrays) -> None:
        self._layout = dict(sorted(_layout_of(arrays).items()))
        self._bytes = {name: bytearray(8 * (it.size + -it.size % _WORDS)) for name, it in arrays.items()}
        self._saved = {name: np.frombuffer(it, "<i8").reshape(-1, _WORDS) for name, it in self._bytes.items()}

    def _pages(self, name: str, numbers: Iterable[int]) -> dict[str, bytes | None]:
        saved = self._saved[name]
        return {f"{PREFIX}{name}:{page}": saved[page].tobytes().rstrip(b"\0") or None for page in numbers}


def _check_layout(stored: Layout, wanted: Layout) -> None:
    for name in sorted(stored.keys() | wanted.keys()):
        if stored.get(name) != wanted.get(name):
            raise StateError(
                f"the array {name} is stored as {stored.get(name)}, and this release, which has no migration "
                f"for it, needs {wanted.get(name)}; run the release that stored it"
            )
