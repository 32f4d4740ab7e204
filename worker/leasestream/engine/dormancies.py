"""A region's declared dormancies. Each is kept until it runs out or is recalled."""

from dataclasses import dataclass

import orjson

from leasestream.engine.days import iso, ordinal
from leasestream.policies.market import Market, OfferId
from leasestream.policies.table import Table

DORMANCY = "dormancy"


@dataclass(slots=True)
class DormancyEntry:
    """`number` is the `seq` of the decision that declared it."""

    number: int
    facility: str
    service: str
    lease_type: str
    start: str
    end: str
    cost: float


class DormancyBook:
    def __init__(self) -> None:
        self.table: Table[DormancyEntry] = Table(DORMANCY, lambda row: DormancyEntry(**row))

    def add(self, dormancy: DormancyEntry) -> None:
        self.table.put(_key(dormancy.facility, dormancy.service), dormancy)

    def recall(self, facility: str, service: str) -> None:
        self.table.drop(_key(facility, service))

    def open_day(self, day: int) -> None:
        for key in [key for key, dormancy in self.table.rows.items() if dormancy.end < iso(day)]:
            self.table.drop(key)

    def last_days(self, market: Market) -> dict[OfferId, int]:
        """One whose offer has left the catalog is left out, and counts again if the offer comes back."""
        offers = ((market.offer(it.facility, it.service), it.end) for it in self.table.rows.values())
        return {offer: ordinal(end) for offer, end in offers if offer}


def _key(facility: str, service: str) -> str:
    return orjson.dumps([facility, service]).decode()
