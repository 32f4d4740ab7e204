"""A policy's arrays as small pages, so that a save writes only the pages that changed.

An array is its little-endian 8-byte numbers in row order. Page n of array A is the field `array:A:n`, and a
page loses its trailing zero bytes, so one of zeros is left out.
"""

from collections.abc import Mapping

import numpy as np

from leasestream.policies.market import Floats, Ints

PREFIX = "array:"
_WORDS = 64


def _blank_pages(array: Floats | Ints) -> Ints:
    return np.zeros((-(-array.size // _WORDS), _WORDS), "<i8")


class Pages:
    def __init__(self) -> None:
        self._saved: dict[str, Ints] = {}

    def changes(self, arrays: Mapping[str, Floats | Ints]) -> dict[str, bytes | None]:
        fields: dict[str, bytes | None] = {}
        for name, array in arrays.items():
            saved, words = self._saved.get(name), array.reshape(-1).view(np.int64)
            if saved is None or len(saved) != -(
                -array.size // _WORDS
            ):  # New, or resized by a catalog change.
                for page in [] if saved is None else np.flatnonzero(saved.any(axis=1)).tolist():
                    fields[f"{PREFIX}{name}:{page}"] = None
                saved = self._saved[name] = _blank_pages(array)
            flat = saved.reshape(-1)
            changed = np.flatnonzero(flat[: words.size] != words)
            if changed.size:
                flat[: words.size] = words
                for page in np.flatnonzero(np.bincount(changed // _WORDS)).tolist():
                    fields[f"{PREFIX}{name}:{page}"] = saved[page].tobytes().rstrip(b"\0") or None
        return fields

    def restore(self, arrays: Mapping[str, Floats | Ints], fields: Mapping[str, bytes]) -> None:
        self._saved = {name: _blank_pages(array) for name, array in arrays.items()}
        for field, value in fields.items():
            if field.startswith(PREFIX):
                _, name, page = field.split(":")
                self._saved[name][int(page)] = np.frombuffer(value.ljust(8 * _WORDS, b"\0"), "<i8")
        for name, array in arrays.items():
            array.reshape(-1).view(np.int64)[:] = self._saved[name].reshape(-1)[: array.size]
