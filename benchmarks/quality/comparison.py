"""Compares the results of a run with a record, and words the differences."""

from collections import Counter
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from benchmarks.quality.errors import AuditError, LogError
from benchmarks.quality.record import Record, Result, Run


class Verdict(Enum):
    """How a run, or a whole log, stands to the record. The gravest come first."""

    INVALID = "fails the audit"
    WORSE = "worse"
    BROKEN = "no longer runs"
    LOG_CHANGED = "log changed"
    BETTER = "better"
    DIFFERENT = "same bill, other decisions"
    UNRECORDED = "not recorded"
    NOT_RUN = "cannot be run"
    SAME = "same"

    @property
    def fails(self) -> bool:
        """Whether a run is invalid, or a bill got worse or can no longer be compared."""
        return self in (Verdict.INVALID, Verdict.WORSE, Verdict.BROKEN, Verdict.LOG_CHANGED)


class Finding(NamedTuple):
    """The verdict on a log, or on one policy's run on it."""

    verdict: Verdict
    subject: str
    detail: str = ""


def compare(record: Record, results: dict[str, Result], errors: dict[str, LogError]) -> list[Finding]:
    """The findings, gravest first. `errors` says why each log that has no result could not be run."""
    findings = [
        finding for name, result in results.items() for finding in _log_findings(record, name, result)
    ]
    findings += [_error_finding(record, name, error) for name, error in errors.items()]
    return sorted(findings, key=lambda finding: list(Verdict).index(finding.verdict))


def describe(findings: list[Finding]) -> str:
    """A line for each finding that is not `SAME`, and a last line with the count of each verdict."""
    lines = [
        f"{verdict.value.upper() if verdict.fails else verdict.value}: {subject}: {detail}"
        for verdict, subject, detail in findings
        if verdict is not Verdict.SAME
    ]
    counts = Counter(finding.verdict for finding in findings)
    summary = "; ".join(f"{verdict.value}: {count}" for verdict, count in counts.items())
    return "\n".join([*lines, f"Against the record: {summary}."])


def _error_finding(record: Record, name: str, error: LogError) -> Finding:
    if isinstance(error, AuditError):
        return Finding(Verdict.INVALID, name, str(error))
    return Finding(Verdict.BROKEN if name in record.root else Verdict.NOT_RUN, name, str(error))


def _log_findings(record: Record, name: str, result: Result) -> Iterator[Finding]:
    if name not in record.root:
        yield Finding(Verdict.UNRECORDED, name, "--update records it")
    elif recorded := record.result(name, result.digest):
        for policy, run in result.runs.items():
            yield _run_finding(f"{name}, {policy}", recorded.runs.get(policy), run)
    else:
        detail = "its catalog or events are not those recorded; if that is meant, pass --update"
        yield Finding(Verdict.LOG_CHANGED, name, detail)


def _run_finding(subject: str, before: Run | None, now: Run) -> Finding:
    if before is None:
        return Finding(Verdict.UNRECORDED, subject, "--update records it")
    types = sorted({kind for kind, _ in before.digests.items() ^ now.digests.items()})
    decisions = f"decisions that differ: {', '.join(types) or 'none'}"
    if now.bill == before.bill:
        return Finding(Verdict.DIFFERENT, subject, decisions) if types else Finding(Verdict.SAME, subject)
    share = f" ({now.bill / before.bill - 1:+.3%})" if before.bill else ""
    detail = f"from {before.bill:,.2f} to {now.bill:,.2f}{share}; {decisions}"
    return Finding(Verdict.WORSE if now.bill > before.bill else Verdict.BETTER, subject, detail)
