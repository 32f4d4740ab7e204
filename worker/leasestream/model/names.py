"""Names of regions, facilities and services, and how an event's spelling finds the catalog's."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated

from pydantic import StringConstraints

from leasestream.model.limits import MAX_NAME_LENGTH

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_NAME_LENGTH)]


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The name without its letter case, Unicode form and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).split())


def in_order(names: Iterable[str]) -> list[str]:
    """Sorts names with `f2` before `f10`. Ties are broken in this order, so a file's own never matters."""

    def key(name: str) -> tuple[list[str | int], str]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))], name

    return sorted(names, key=key)


class Names:
    """Numbers a list of names. A spelling matches exactly, or else the only name that folds like it."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names: list[str] = []
        self.exact: dict[str, int] = {}
        self._folded: dict[str, int | None] = {}
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        """Gives the name the next number, unless it has one."""
        if name not in self.exact:
            self.exact[name], key = len(self.names), fold(name)
            self._folded[key] = None if key in self._folded else len(self.names)
            self.names.append(name)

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


def respellings(old: Iterable[str], new: Iterable[str]) -> dict[str, str]:
    """For each name that has gone, the one that has replaced it, if they differ only in spelling."""
    old, new = set(old), set(new)
    gone, come = Names(old - new), Names(new - old)
    return {name: it for name in gone.names if (it := come.match(name)) and gone.match(it) == name}
