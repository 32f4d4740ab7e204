"""A catalog and a log on disk, with bills that can be worked out by hand."""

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
