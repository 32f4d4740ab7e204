"""What a row of the benchmark reports, and the table that it is printed in."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """`value` is held against `at_most` or `at_least`. With neither, it is only reported."""

    measure: str
    basis: str
    value: float
    unit: str = "x"
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def cells(self) -> list[str]:
        result = f"{self.value:,.{2 if self.value < 10 else 1 if self.value < 100 else 0}f} {self.unit}"
        if self.at_most is not None:
            target = f"at most {self.at_most:g} {self.unit}"
        elif self.at_least is not None:
            target = f"at least {self.at_least:g} {self.unit}"
        else:
            return [self.measure, self.basis, result, "", ""]
        return [self.measure, self.basis, result, target, "yes" if self.met else "NO"]


def table(figures: Iterable[Figure]) -> str:
    """Markdown, padded so that it also reads well in a terminal."""
    rows = [["measure", "measured", "result", "target", "met"], *(figure.cells() for figure in figures)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
