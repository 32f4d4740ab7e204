"""Names of regions, facilities and services, and how an event's spelling finds the catalog's."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated

from pydantic import StringConstraints

from leasestream.model.limits import MAX_NAME_LENGTH

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_NAME_LENGTH)]


def fold(name: str) -> str:
    """The name without its letter case, Unicode form and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).split())


def in_order(names: Iterable[str]) -> list[str]:
    """Sorted with `f2` before `f10`. Ties are broken in this order, so a file's own order never matters."""

    def key(name: str) -> tuple[list[str | int], str]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))], name

    return sorted(names, key=key)


class Names:
    """Numbers a list of names. A spelling matches exactly, or else the only name that folds like it."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self.exact = {name: number for number, name in enumerate(self.names)}
        self._folded: dict[str, int | None] = {}
        for number, name in enumerate(self.names):
            key = fold(name)
            self._folded[key] = None if key in self._folded else number

    def find(self, spelling: str) -> int | None:
        number = self.exact.get(spelling)
        return number if number is not None else self._folded.get(fold(spelling))

    def match(self, spelling: str) -> str | None:
        number = self.find(spelling)
        return None if number is None else self.names[number]

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, number: int) -> str:
        return self.names[number]
