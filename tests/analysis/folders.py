"""A catalog and a log on disk, with bills that can be worked out by hand."""

import json
from pathlib import Path

CATALOG = """
regions:
  r:
    lease_types: {day: 1, week: 7}
    facilities:
      desk: {services: {help: {prices: {day: 10, week: 25}, dormant_fee: 1}}}
"""
#: `cheapest` pays 4 days and 1 fee, and the best is one week. Connecting costs 8 either way.
EVENTS = "time,service,cost:desk\n" + "".join(f"2025-03-0{day},help,2\n" for day in (1, 2, 4, 5))
INPUTS = ("events.csv", "--catalog", "catalog.yaml")


def write_inputs(folder: Path, more_events: str = "") -> None:
    (folder / "catalog.yaml").write_text(CATALOG)
    (folder / "events.csv").write_text(EVENTS + more_events)


BOOKINGS = ("bookings.jsonl", "--catalog", "hotel.yaml")


def write_bookings(folder: Path) -> None:
    """One room. `x` has it for a night, `y` is turned away, `z` cancels, and the supplier refunds 4."""
    hotel = CATALOG.replace("dormant_fee: 1", "capacity: 1, max_leases: 1")
    (folder / "hotel.yaml").write_text(hotel + "    stays: true\n    refusal_cost: 30\n")
    booking = {"services": ["help"], "costs": {"desk": 2}}
    events = [
        booking | {"id": "x"},
        booking | {"id": "y"},
        booking | {"id": "z", "start": "2025-04-01"},
        {"type": "cancellation", "id": "z"},
        {"type": "lease_end", "lease": "r:1", "end": "2025-03-01", "refund": 4},
    ]
    lines = (json.dumps(event | {"region": "r", "time": "2025-03-01T12:00"}) + "\n" for event in events)
    (folder / "bookings.jsonl").write_text("".join(lines))
