"""Where a log's lower bound comes from when no record has it."""

from pydantic import ValidationError

from benchmarks.quality.commands import leasestream
from benchmarks.quality.errors import LogError
from benchmarks.quality.logs.log import Log
from benchmarks.quality.record import Bound


def supplied_bound(log: Log) -> Bound | None:
    """The bound in the reference.json beside a log, if there is such a file."""
    reference = log.catalog.with_name("reference.json")
    if not reference.exists():
        return None
    try:
        return Bound.model_validate_json(reference.read_bytes())
    except ValidationError:
        raise LogError(f'{reference}: expected JSON such as {{"lower_bound": 1234.5}}') from None


def computed_bound(log: Log, seconds: float) -> Bound:
    """The bound that `leasestream optimum` proves within a time limit."""
    options = ("--catalog", log.catalog, "--time-limit", str(seconds), "--json")
    return Bound.model_validate_json(leasestream("optimum", log.events, *options))
