"""Measures one log: each policy's run, and the lower bound."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.quality.bounds import computed_bound, supplied_bound
from benchmarks.quality.errors import LogError
from benchmarks.quality.logs.log import Log
from benchmarks.quality.record import Bound, Record, Result
from benchmarks.quality.runs import audit, run_policy
from leasestream import CatalogError, LeasestreamError


@dataclass(frozen=True)
class Measurement:
    """The settings with which every log is measured."""

    policies: Sequence[str]
    #: Decisions are written here, as GROUP/LOG/POLICY.jsonl.
    decisions: Path
    #: The records in which to look for a lower bound, in order.
    records: Sequence[Record] = ()
    audit: bool = False
    recompute_bounds: bool = False
    time_limit: float = 60

    def measure(self, name: str, log: Log) -> Result:
        """Runs each policy on a log, and finds its bound. Raises LogError if the log cannot be run."""
        folder = self.decisions / name
        runs, arrivals = {}, 0
        try:
            folder.mkdir(parents=True, exist_ok=True)
            digest = log.digest()
            for policy in self.policies:
                out = folder / f"{policy}.jsonl"
                runs[policy], arrivals = run_policy(log, policy, out)
                if self.audit:
                    audit(log, policy, out, runs[policy])
        except CatalogError as error:
            first, *others = str(error).splitlines()
            raise LogError(first + ("; `leasestream check` lists more faults" if others else "")) from error
        except (LeasestreamError, OSError) as error:
            raise LogError(str(error)) from error
        except (EOFError, zlib.error) as error:
            raise LogError(f"{log.events} is damaged: {error}") from error
        return Result(digest=digest, arrivals=arrivals, bound=self._bound(name, log, digest), runs=runs)

    def _bound(self, name: str, log: Log, digest: str) -> Bound:
        """Takes the bound from a record or else from the log's folder, and computes it only if need be."""
        if not self.recompute_bounds:
            for record in self.records:
                if recorded := record.result(name, digest):
                    return recorded.bound
            if supplied := supplied_bound(log):
                return supplied
        return computed_bound(log, self.time_limit)
