"""A region's declared dormancies: running, and recently run out or recalled."""

from collections.abc import Callable
from dataclasses import dataclass

from leasestream.engine.days import iso, ordinal
from leasestream.engine.leases import HISTORY_DAYS
from leasestream.inventory.market import Market, OfferId
from leasestream.inventory.table import Table

DORMANCY = "dormancy"


@dataclass(slots=True)
class DormancyEntry:
    """A dormancy as it is stored."""

    #: The `seq` of the decision that declared it.
    number: int
    facility: str
    service: str
    lease_type: str
    start: str
    #: As it was declared.
    end: str
    cost: float
    #: The day of its recall, if it had one.
    recalled: str | None = None
    recall_fee: float = 0.0


class DormancyBook:
    def __init__(self) -> None:
        self.table: Table[DormancyEntry] = Table(DORMANCY, lambda row: DormancyEntry(**row))
        #: By facility and service.
        self._running: dict[tuple[str, str], DormancyEntry] = {}

    def add(self, dormancy: DormancyEntry) -> None:
        self._running[dormancy.facility, dormancy.service] = dormancy
        self.table.put(str(dormancy.number), dormancy)

    def recall(self, facility: str, service: str, day: int, fee: float) -> None:
        dormancy = self._running.pop((facility, service))
        dormancy.recalled, dormancy.recall_fee = iso(day), fee
        self.table.put(str(dormancy.number), dormancy)

    def rename(self, rename: Callable[[DormancyEntry], DormancyEntry], day: int) -> None:
        """Applies a change of spelling. It ends any dormancy that was left over under the new one."""
        for key, dormancy in self.table.rows.items():
            self.table.put(key, rename(dormancy))
        for names, dormancy in self._running.items():
            new_names = dormancy.facility, dormancy.service
            if new_names != names and (left_over := self._running.get(new_names)):
                self.table.drop(str(left_over.number))
        self.open_day(day)

    def open_day(self, day: int) -> None:
        """Forgets old dormancies, and finds the running ones. Call it also after the table was restored."""
        today, oldest, rows = iso(day), iso(max(1, day - HISTORY_DAYS)), self.table.rows
        for key in [key for key, it in rows.items() if (it.recalled or it.end) < oldest]:
            self.table.drop(key)
        running = (it for it in rows.values() if it.end >= today and not it.recalled)
        self._running = {(it.facility, it.service): it for it in running}

    def last_days(self, market: Market) -> dict[OfferId, int]:
        """The last day of each running dormancy. One whose offer is gone counts again if that comes back."""
        offers = ((market.offer(*names), it.end) for names, it in self._running.items())
        return {offer: ordinal(end) for offer, end in offers if offer}
