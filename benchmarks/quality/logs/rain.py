"""Seattle's wet days of 2012 to 2015, as the parking permit problem: one facility, one client a wet day."""

from pathlib import Path

from benchmarks.quality.logs.log import write_log
from benchmarks.quality.logs.tables import rows
from benchmarks.quality.logs.tariff import LEASE_TYPES, offer

DAY_PRICE = 10


def wet_days(folder: Path) -> None:
    """Writes a log with a client at 08:00 on each day with any precipitation. There is no dormant fee."""
    days = [row["date"].replace("/", "-") for row in rows("seattle-weather") if float(row["precipitation"])]
    region = {
        "timezone": "America/Los_Angeles",
        "lease_types": LEASE_TYPES,
        "facilities": {"garage": {"services": {"parking": offer(DAY_PRICE)}}},
    }
    events = (
        {"id": day, "time": f"{day}T08:00:00", "services": ["parking"], "costs": {"garage": 0}}
        for day in days
    )
    write_log(folder, region, events)
