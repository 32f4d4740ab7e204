"""Where clients come from, counted on a grid that coarsens so that a map never has too many dots."""

from collections import Counter

_FINEST_DEGREES = 0.001


class ClientGrid:
    def __init__(self, most_dots: int) -> None:
        # However coarse, a grid has four cells around latitude and longitude 0.
        self._most = max(most_dots, 4)
        self._side = _FINEST_DEGREES
        self._cells: Counter[tuple[float, float]] = Counter()

    def add(self, lat: float, lon: float) -> None:
        self._cells[lat // self._side, lon // self._side] += 1
        while len(self._cells) > self._most:
            finer, self._cells = self._cells, Counter()
            self._side *= 2
            for (row, column), count in finer.items():
                self._cells[row // 2, column // 2] += count

    def dots(self) -> list[tuple[float, float, int]]:
        """The map's dots, each a latitude, a longitude and a number of clients."""
        return [
            (round((row + 0.5) * self._side, 4), round((column + 0.5) * self._side, 4), count)
            for (row, column), count in self._cells.items()
        ]
