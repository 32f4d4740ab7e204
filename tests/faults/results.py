"""A run's result file, and one table of several: python -m tests.faults.results FILE..."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from statistics import median

from pydantic import BaseModel

from tests.faults.outcome import Outcome
from tests.faults.storm import Strike


class Result(BaseModel):
    seed: int
    strikes: list[Strike] = []
    #: A run has an outcome, or else says where it stopped and why.
    outcome: Outcome | None = None
    failure: str | None = "it did not finish"

    @property
    def is_clean(self) -> bool:
        return self.outcome is not None and self.outcome.is_clean


def table(results: Sequence[Result]) -> str:
    """Markdown. Only the faults of runs whose output was checked are counted."""
    checked = [result for result in results if result.outcome]
    by_kind: dict[str, list[Strike]] = defaultdict(list)
    for result in checked:
        for strike in result.strikes:
            by_kind[strike.kind].append(strike)
    lines = [
        "| kind | faults | held for up to (s) | median wait (s) | longest wait (s) | longest send (s) |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    lines += [_row(kind, by_kind[kind]) for kind in sorted(by_kind, key=str.casefold)]
    if checked:
        lines += [_row("**all**", [it for result in checked for it in result.strikes]), "", _totals(checked)]
    lines += [f"\nSeed {it.seed} was not checked: {it.failure}" for it in results if not it.outcome]
    return "\n".join(lines)


def _row(kind: str, strikes: Sequence[Strike]) -> str:
    waits, held = [it.longest_wait for it in strikes], max(it.held for it in strikes)
    cells = (
        kind,
        f"{len(strikes):,}",
        f"{held:.0f}" if held else "",
        f"{median(waits):.1f}",
        f"{max(waits):.1f}",
        f"{max(it.longest_send for it in strikes):.1f}",
    )
    return f"| {' | '.join(cells)} |"


def _totals(results: Sequence[Result]) -> str:
    def total(name: str) -> str:
        return f"{sum(attrgetter(name)(result.outcome) for result in results):,}"

    seeds = ", ".join(str(seed) for seed in sorted(result.seed for result in results))
    return (
        f"Seeds {seeds}: {total('events')} events gave {total('decisions')} decisions, with {total('stays')} "
        f"stays, {total('cancellations')} cancellations that freed places, and {total('full')} clients who "
        f"found none. **{total('damage.lost')} lost, {total('damage.repeated')} repeated, "
        f"{total('damage.different')} different, {total('overbooked')} overbooked.** "
        f"{total('miscounted_events')} events and {total('miscounted_dead_letters')} dead letters were "
        f"miscounted, and {total('misheard')} decisions misheard. "
        f"{total('resent')} events were resent by the producer."
    )


if __name__ == "__main__":
    found = [Result.model_validate_json(Path(name).read_bytes()) for name in sys.argv[1:]]
    print(table(found))
    sys.exit(0 if found and all(result.is_clean for result in found) else 1)
