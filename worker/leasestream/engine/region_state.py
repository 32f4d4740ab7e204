"""All that a region keeps, but for its policy. It goes by names, so it holds through a catalog change."""

from typing import Any

from leasestream.engine.bookings import Bookings
from leasestream.engine.dormancies import DormancyBook
from leasestream.engine.fingerprints import Fingerprints
from leasestream.engine.leases import HISTORY_DAYS, LeaseBook
from leasestream.engine.ledger import Ledger
from leasestream.inventory.inventory import Inventory
from leasestream.inventory.market import Market
from leasestream.inventory.occupancy import Occupancy
from leasestream.inventory.table import Table

TAKEN = "taken"


class RegionState:
    def __init__(self, region: str, day: int) -> None:
        self.ledger = Ledger(region, day)
        self.leases = LeaseBook()
        self.dormancies = DormancyBook()
        self.bookings = Bookings(day)
        self.fingerprints = Fingerprints()
        self.occupancy = Occupancy(TAKEN)
        #: The last `seq` before the policy started over, at a new catalog or policy or an ended lease.
        self.changed_at = 0

    def tables(self) -> list[Table[Any]]:
        parts = (self.leases, self.dormancies, self.bookings, self.bookings.seen, self.occupancy)
        ledger = self.ledger
        return [*(part.table for part in parts), ledger.days(), ledger.suppliers.paid, ledger.suppliers.trips]

    def inventory(self, market: Market) -> Inventory:
        day, leases = self.ledger.day, self.leases
        spans, ceilings = leases.spans(market, day, self.changed_at), leases.ceilings(market, day)
        inventory = Inventory(market, day, self.occupancy, spans, ceilings)
        for offer, last in self.dormancies.last_days(market).items():
            inventory.declare_dormant(offer, last)
        return inventory

    def open_day(self) -> None:
        day = self.ledger.day
        self.bookings.open_day(day)
        self.leases.open_day(day)
        self.dormancies.open_day(day)
        self.occupancy.forget_before(day - HISTORY_DAYS)
