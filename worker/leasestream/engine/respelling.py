"""A catalog that spells a facility or a service in another way means the same one.

So its leases, dormancies and stays go on under the new spelling, and nothing is bought twice.
"""

from collections.abc import Mapping
from typing import Any

from leasestream.engine.region_state import RegionState
from leasestream.inventory.market import Market
from leasestream.inventory.table import Table
from leasestream.model.catalog import Region
from leasestream.model.names import Names, respellings


def respell(state: RegionState, old: Market, catalog: Region) -> None:
    """Gives the books the catalog's spellings, and the old market too, from which the new policy inherits."""
    listed = (service for facility in catalog.facilities.values() for service in facility.services)
    facilities = respellings(old.facilities.names, catalog.facilities)
    services = respellings(old.services.names, listed)
    if not (facilities or services):
        return

    def rename(row: Any) -> Any:
        row.facility = facilities.get(row.facility, row.facility)
        row.service = services.get(row.service, row.service)
        return row

    for lease in state.leases.table.rows.values():
        state.leases.save(rename(lease))
    state.dormancies.rename(rename, state.ledger.day)
    state.occupancy.rename(rename)
    for booking in state.bookings.in_order():
        booking.sizes = {services.get(name, name): size for name, size in booking.sizes.items()}
        booking.paid = {facilities.get(name, name): cost for name, cost in booking.paid.items()}
        booking.allocations = [*map(rename, booking.allocations)]
        state.bookings.save(booking)
    for accounts in (state.ledger.suppliers.paid, state.ledger.suppliers.trips):
        _move_rows(accounts, facilities)
    old.facilities = Names(facilities.get(name, name) for name in old.facilities.names)
    old.services = Names(services.get(name, name) for name in old.services.names)


def _move_rows(table: Table[Any], keys: Mapping[str, str]) -> None:
    for old, new in keys.items():
        if old in table.rows and new not in table.rows:
            table.put(new, table.rows[old])
            table.drop(old)
