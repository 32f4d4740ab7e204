"""What a row of the benchmark reports, and the table that it is printed in."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    measure: str
    basis: str
    value: float
    unit: str = "x"

    def cells(self) -> list[str]:
        decimals = 2 if self.value < 10 else 1 if self.value < 100 else 0
        return [self.measure, self.basis, f"{self.value:,.{decimals}f} {self.unit}"]


def table(figures: Iterable[Figure]) -> str:
    """Markdown, padded so that it also reads well in a terminal."""
    rows = [["measure", "measured", "result"], *(figure.cells() for figure in figures)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
