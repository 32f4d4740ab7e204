"""Reads and writes an array's pages as formats 1 to 3 store them: 512 bytes each, without trailing zeros."""

import math
from typing import Any

import numpy as np

Fields = dict[str, bytes]


def take_array(fields: Fields, layout: dict[str, Any], name: str) -> Any:
    """Removes an array from the fields and the layout, and returns it."""
    kind, *shape = layout.pop(name)
    size = math.prod(shape)
    pages = (fields.pop(f"array:{name}:{page}", b"").ljust(512, b"\0") for page in range(-(-size // 64)))
    return np.frombuffer(bytearray().join(pages), f"<{kind}8", size).reshape(shape)


def put_array(fields: Fields, layout: dict[str, Any], name: str, array: Any) -> None:
    """Adds an array of floats to the fields and the layout."""
    layout[name], data = ["f", *array.shape], array.astype("<f8").tobytes()
    pages = (data[start : start + 512].rstrip(b"\0") for start in range(0, len(data), 512))
    fields |= {f"array:{name}:{number}": page for number, page in enumerate(pages) if page}
