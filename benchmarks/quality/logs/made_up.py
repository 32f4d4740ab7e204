"""Logs that need no public data: simulated epidemics, and the staircase of docs/algorithm.md."""

from pathlib import Path

from benchmarks.quality.commands import leasestream
from benchmarks.quality.logs.log import write_log

EPIDEMIC = ("--arrivals", "3000", "--days", "365")
STEPS = 256


def epidemic(folder: Path, *, seed: int, stays: bool) -> None:
    """Writes a year from `leasestream simulate`, with its default facilities, services and prices."""
    leasestream("simulate", folder, *EPIDEMIC, "--seed", str(seed), *(["--stays"] if stays else []))


def staircase(folder: Path) -> None:
    """Writes one day on which client i reaches facilities i and up for free, each a little dearer."""
    names = [f"step-{step:03}" for step in range(STEPS)]
    facilities = {
        name: {"services": {"ward": {"prices": {"day": round(1000 + step / 100, 2)}}}}
        for step, name in enumerate(names)
    }
    client = {"time": "2024-01-01T12:00:00", "services": ["ward"]}
    events = (
        client | {"id": f"client-{step}", "costs": dict.fromkeys(names[step:], 0)} for step in range(STEPS)
    )
    write_log(folder, {"lease_types": {"day": 1}, "facilities": facilities}, events)
