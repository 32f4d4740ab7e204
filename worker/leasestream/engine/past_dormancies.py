"""Dormancies that have run out or were recalled. The pages show them, and no decision depends on them."""

from dataclasses import asdict, dataclass

from leasestream.engine.days import iso
from leasestream.engine.dormancies import DormancyBook, DormancyEntry
from leasestream.engine.leases import HISTORY_DAYS
from leasestream.policies.table import Table

PAST_DORMANCY = "past_dormancy"


@dataclass(slots=True)
class PastDormancy(DormancyEntry):
    """`end` stays as it was declared. `recalled` is the first day on which it no longer ran."""

    recalled: str | None = None
    recall_fee: float = 0.0


class PastDormancies:
    """Each method is called just before its namesake in `running`, which forgets the dormancy."""

    def __init__(self, running: DormancyBook) -> None:
        self._running = running.table
        self.table: Table[PastDormancy] = Table(PAST_DORMANCY, lambda row: PastDormancy(**row))

    def recall(self, facility: str, service: str, day: int, fee: float) -> None:
        for dormancy in self._running.rows.values():
            if dormancy.facility == facility and dormancy.service == service:
                self._keep(PastDormancy(**asdict(dormancy), recalled=iso(day), recall_fee=fee))

    def open_day(self, day: int) -> None:
        today, oldest = iso(day), iso(max(1, day - HISTORY_DAYS))
        for dormancy in self._running.rows.values():
            if dormancy.end < today:
                self._keep(PastDormancy(**asdict(dormancy)))
        for key in [key for key, it in self.table.rows.items() if (it.recalled or it.end) < oldest]:
            self.table.drop(key)

    def _keep(self, dormancy: PastDormancy) -> None:
        self.table.put(str(dormancy.number), dormancy)
