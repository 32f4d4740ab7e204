"""Runs a policy over a log, and audits and sums up its decisions."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import orjson

from benchmarks.quality.commands import leasestream
from benchmarks.quality.errors import AuditError, LogError
from benchmarks.quality.logs.log import Log
from benchmarks.quality.record import Run
from leasestream import Decision, Engine, EventError, Lease, load_catalog


def run_policy(log: Log, policy: str, out: Path) -> tuple[Run, int]:
    """Decides a log with seed 0, writes the decisions to `out`, and returns the run and the arrivals' count.

    Keys are sorted, so that the order of a decision's fields does not reach its digest.
    """
    engine = Engine(load_catalog(log.catalog), policy=policy)
    lines_by_type: dict[str, list[bytes]] = defaultdict(list)
    guard_leases = 0
    with out.open("wb") as file:
        for decision in _decisions(engine, log):
            fields = decision.model_dump(mode="json")
            line = orjson.dumps(fields, option=orjson.OPT_SORT_KEYS | orjson.OPT_APPEND_NEWLINE)
            file.write(line)
            lines_by_type[decision.type].append(line)
            guard_leases += isinstance(decision, Lease) and decision.guard
    digests = {
        kind: hashlib.sha256(b"".join(lines)).hexdigest()[:12]
        for kind, lines in sorted(lines_by_type.items())
    }
    run = Run(
        bill=engine.bill.total, leases=len(lines_by_type["lease"]), guard_leases=guard_leases, digests=digests
    )
    return run, len(lines_by_type["connection"]) + len(lines_by_type["rejection"])


def audit(log: Log, policy: str, decisions: Path, run: Run) -> None:
    """Raises AuditError unless `leasestream audit` passes the decisions and comes to the same bill."""
    try:
        verdict = orjson.loads(
            leasestream("audit", log.events, decisions, "--catalog", log.catalog, "--json")
        )
    except LogError as error:
        raise AuditError(f"with `{policy}`, {error}") from None
    audited = verdict["bill"]["total"]
    if abs(audited - float(run.bill)) > 0.005:
        raise AuditError(f"the bill of `{policy}` is {run.bill}, but the audit comes to {audited}")


def _decisions(engine: Engine, log: Log) -> Iterator[Decision]:
    """Yields every decision up to the last day's close. A dead letter stops the run, as it skews the bill."""
    for number, line in enumerate(log.lines(), 1):
        if line.strip():
            try:
                yield from engine.feed(line)
            except EventError as error:
                raise LogError(f"{log.events}: line {number}: {error}") from None
    yield from engine.close()
