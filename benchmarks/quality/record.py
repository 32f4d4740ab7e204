"""What is measured on each log, and the JSON file that records it."""

from decimal import Decimal
from pathlib import Path

from pydantic import BaseModel, ConfigDict, RootModel

COMMITTED = Path(__file__).with_name("record.json")


class Run(BaseModel):
    """One policy's result on one log."""

    model_config = ConfigDict(extra="forbid")

    bill: Decimal
    leases: int
    guard_leases: int
    #: For each type of decision, a hash of all the decisions of that type.
    digests: dict[str, str]


class Bound(BaseModel):
    """A proven lower bound on a log's best bill in hindsight, and the cost of the best plan found."""

    lower_bound: float
    best_known: float | None = None


class Result(BaseModel):
    """One log's digest, size and lower bound, with each policy's run."""

    model_config = ConfigDict(extra="forbid")

    digest: str
    arrivals: int
    bound: Bound
    runs: dict[str, Run]


class Record(RootModel[dict[str, Result]]):
    """The result of each log, by the log's name."""

    @classmethod
    def read(cls, path: Path) -> "Record":
        """The record in a file, or an empty one if there is no such file."""
        return cls.model_validate_json(path.read_bytes()) if path.exists() else cls({})

    def write(self, path: Path) -> None:
        """Saves the record with one value a line, so that a diff shows what changed."""
        path.write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")

    def result(self, name: str, digest: str) -> Result | None:
        """What is recorded for a log, unless the log has changed since."""
        recorded = self.root.get(name)
        return recorded if recorded and recorded.digest == digest else None

    def updated(self, results: dict[str, Result]) -> "Record":
        """A copy with these results. Other logs stay, and so do other policies' runs on an unchanged log."""
        merged = dict(self.root)
        for name, result in results.items():
            recorded = self.result(name, result.digest)
            runs = (recorded.runs if recorded else {}) | result.runs
            merged[name] = result.model_copy(update={"runs": runs})
        return Record(merged)
