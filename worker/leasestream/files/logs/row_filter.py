"""`--where`: which rows of a log are kept."""

from collections.abc import Callable, Iterable

from leasestream.files.logs.options import Condition
from leasestream.model.names import fold


class RowFilter:
    """Applies `--where`. A row must pass for every header; several `=` for one are alternatives."""

    def __init__(self, conditions: Iterable[Condition]) -> None:
        self._values: dict[str, tuple[set[str], set[str]]] = {}
        spellings: dict[str, str] = {}
        for header, value, is_wanted in conditions:
            header = spellings.setdefault(fold(header), header)
            wanted, unwanted = self._values.setdefault(header, (set(), set()))
            (wanted if is_wanted else unwanted).add(fold(value))
        self.headers = list(self._values)
        self.left_out = 0

    def keeps(self, value_under: Callable[[str], object]) -> bool:
        """Whether a row is kept. One that is left out is counted."""
        passes = self.passes(value_under)
        self.left_out += not passes
        return passes

    def passes(self, value_under: Callable[[str], object]) -> bool:
        for header, (wanted, unwanted) in self._values.items():
            text = as_written(value_under(header))
            if text in unwanted or (wanted and text not in wanted):
                return False
        return True


def as_written(value: object) -> str:
    """A value in the form in which it is compared with what the user typed."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else fold(str(value))
