"""The format of a region's fields, and the way up to it from each earlier one.

A step turns the fields of one format into those of the next. It describes both as they were, in its own
figures, so that no later change to the engine or a policy can alter what it does.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import orjson

from leasestream.engine.legacy.format_1 import from_format_1
from leasestream.engine.legacy.format_2 import from_format_2
from leasestream.model.errors import StateError

FORMAT = 3

Fields = dict[str, bytes]


class NewerState(StateError):
    """State that a later release stored. Unlike damaged state, it must never be replaced."""


def check_format(version: int) -> int:
    if version > FORMAT:
        raise NewerState(f"the state has format {version}, and this release reads up to {FORMAT}; upgrade")
    return version


def format_of(meta: bytes) -> int:
    return check_format(orjson.loads(meta)["format"])


def migrated(fields: Mapping[str, bytes]) -> Mapping[str, bytes]:
    """All of a region's fields, in the current format."""
    for version in range(format_of(fields["meta"]), FORMAT):
        fields = _STEPS[version](dict(fields))
    return fields


@contextmanager
def reading_state() -> Iterator[None]:
    try:
        yield
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise StateError(f"the state is damaged: {fault}; restore a sound copy") from error


#: Each under the format that it starts from.
_STEPS: dict[int, Callable[[Fields], Fields]] = {1: from_format_1, 2: from_format_2}
