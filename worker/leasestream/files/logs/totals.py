"""Counts that are running totals. A series is the rows that differ only in id, time and count."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from leasestream.files.limits import MAX_COUNT
from leasestream.files.logs.reading import Crowd, Crowds, Row, Spot
from leasestream.model.errors import EventError
from leasestream.model.names import fold

#: Counts that never fall may be chance in a shorter series.
_TELLING_LENGTH = 3
_MOST_WATCHED = 10_000


def _series(crowd: Crowd) -> tuple[object, ...]:
    it = crowd.arrival
    return fold(it.region), *map(fold, it.services), it.lat, it.lon, it.place, repr(it.costs), crowd.series


class RunningTotals:
    """Turns each total into what it adds to its series. The first counts in full."""

    def __init__(self, note: Callable[[Spot, str], None]) -> None:
        self._latest: dict[object, tuple[datetime, int]] = {}
        self._note = note
        self._has_fallen: set[object] = set()

    def differences(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Turns totals into differences. The rows must be in time order."""
        for content, spot, written in rows:
            if isinstance(content, Crowds):
                try:
                    content = Crowds([self._added(crowd, spot) for crowd in content.members])
                except EventError as error:
                    content = error
            yield content, spot, written

    def _added(self, crowd: Crowd, spot: Spot) -> Crowd:
        series, time = _series(crowd), crowd.arrival.time
        earlier, highest = self._latest.get(series, (None, 0))
        if earlier == time:
            raise EventError(
                "invalid_field",
                "count: a second running total for this time, service and place; name the column that tells "
                "them apart with --column series=HEADER, or keep one with --where",
                "count",
            )
        if crowd.clients - highest > MAX_COUNT:
            message = f"count: the total rises by more than {MAX_COUNT:,}, which is the limit for a row"
            raise EventError("invalid_field", message, "count")
        if crowd.clients < highest and series not in self._has_fallen:
            self._has_fallen.add(series)
            self._note(
                spot,
                f"the running total falls from {highest:,} to {crowd.clients:,}, so no client arrives until "
                f"it passes {highest:,}; if it starts again, name the period with --column series=HEADER",
            )
        self._latest[series] = time, max(highest, crowd.clients)
        return crowd._replace(clients=max(0, crowd.clients - highest))


class TotalsWatch:
    """Notices counts that look like running totals, and were not said to be."""

    def __init__(self) -> None:
        self._series: dict[object, tuple[int, int]] = {}
        self._rises = self._falls = 0

    def see(self, rows: list[Row]) -> None:
        for content, _, _ in rows:
            for crowd in content.members if isinstance(content, Crowds) else [content]:
                if isinstance(crowd, Crowd):
                    self._see(crowd)

    def _see(self, crowd: Crowd) -> None:
        series = _series(crowd)
        if len(self._series) >= _MOST_WATCHED and series not in self._series:
            return
        length, last = self._series.get(series, (0, crowd.clients))
        self._series[series] = length + 1, crowd.clients
        self._rises += crowd.clients > last
        self._falls += crowd.clients < last

    def remarks(self) -> Iterator[str]:
        """Real totals are corrected now and then."""
        longest = max((length for length, _ in self._series.values()), default=0)
        if longest >= _TELLING_LENGTH and self._rises >= max(2, 10 * self._falls):
            yield (
                f"the counts {'hardly ever' if self._falls else 'never'} fall, and each was read as new "
                "clients; if they are running totals, pass --running-totals"
            )
