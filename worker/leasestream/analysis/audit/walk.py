"""Walks a decision log and its events side by side, and stops at the first broken rule."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import orjson
from pydantic import TypeAdapter, ValidationError

from leasestream.analysis.admission import AdmittedLog, RegionEvents
from leasestream.analysis.audit.faults import Broken
from leasestream.analysis.audit.rules import RegionAudit
from leasestream.model.bill import Bill
from leasestream.model.decisions import Decision

_DECISION: TypeAdapter[Decision] = TypeAdapter(Decision)
#: A lease need not say why it was bought, so that decisions made by other means can be checked too.
_UNEXPLAINED = {"client": None, "explanation": "", "expected_saving": None, "guard": False}


@dataclass(frozen=True)
class Violation:
    """The first broken rule. `line` is None for something missing at the end of the decisions."""

    rule: str
    message: str
    line: int | None
    region: str | None


@dataclass(frozen=True)
class Verdict:
    """An audit's result. With a fault, the bill and the counts are those of the decisions before it."""

    bill: Bill
    counts: Counter[str]
    open_regions: list[str]
    fault: Violation | None


def audit(events: AdmittedLog, decisions: Iterable[bytes]) -> Verdict:
    """Checks decisions, as lines of JSON, against their events. Regions may interleave in any way."""
    walk = _Walk(events)
    fault = walk.run(decisions)
    regions = walk.regions
    return Verdict(
        sum((region.bill for region in regions.values()), Bill()),
        sum((region.counts for region in regions.values()), Counter()),
        [] if fault else sorted(name for name, region in regions.items() if region.is_open),
        fault,
    )


class _Walk:
    def __init__(self, events: AdmittedLog) -> None:
        self.regions: dict[str, RegionAudit] = {}
        self._events = events
        self._ids: set[int] = set()

    def run(self, decisions: Iterable[bytes]) -> Violation | None:
        line: int | None = None
        region: str | None = None
        try:
            for line, text in enumerate(decisions, 1):  # noqa: B007
                if text.strip():
                    region = None
                    decision = _read(text)
                    region = decision.region
                    self._check(decision)
            line = None
            finished: set[str] = set()
            while (region := self._events.region_not_among(finished)) is not None:
                self._region(region).finish()
                finished.add(region)
        except Broken as broken:
            return Violation(broken.rule, broken.message, line, region)
        return None

    def _check(self, decision: Decision) -> None:
        if hash(decision.id) in self._ids:
            raise Broken("unique_id", f"id {decision.id!r} was used before")
        self._ids.add(hash(decision.id))
        self._region(decision.region).check(decision)

    def _region(self, name: str) -> RegionAudit:
        if name not in self.regions:
            if (region := self._events.region(name)) is None:
                raise Broken("known_region", "the log has no event of this region")
            self.regions[name] = RegionAudit(region.catalog, region.day, RegionEvents(self._events, region))
        return self.regions[name]


def _read(text: bytes) -> Decision:
    try:
        record = orjson.loads(text)
        is_lease = isinstance(record, dict) and record.get("type") == "lease"
        return _DECISION.validate_python(_UNEXPLAINED | record if is_lease else record)
    except orjson.JSONDecodeError:
        raise Broken("readable", "this is not JSON; give the decisions as JSON Lines") from None
    except ValidationError as error:
        problem = error.errors()[0]
        path = ".".join(map(str, problem["loc"])) or "the record"
        raise Broken("readable", f"{path}: {problem['msg'][:200]}") from None
