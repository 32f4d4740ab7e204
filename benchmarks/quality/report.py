"""The tables of costs, in Markdown that also reads well in a terminal."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import geometric_mean

from benchmarks.quality.record import Result
from leasestream import Engine

DEFAULT: str = inspect.signature(Engine).parameters["policy"].default
TIGHT = "adaptive-tight"
BASELINES = ("breakeven", "nearest", "cheapest", "longest")

Row = list[str]


def report(results: dict[str, Result], policies: Sequence[str]) -> str:
    """The tables that these policies' runs allow. A saving needs the default policy and every baseline."""
    parts = ["Each bill over the lower bound:", ratio_table(results, policies)]
    if {DEFAULT, *BASELINES} <= set(policies):
        parts += [f"`{DEFAULT}` against the best baseline on each log:", saving_table(results)]
    guarded = [policy for policy in (DEFAULT, TIGHT) if policy in policies]
    parts += ["The lower bounds, and the leases that a guard bought:", bound_table(results, guarded)]
    return "\n\n".join(parts)


def ratio_table(results: dict[str, Result], policies: Sequence[str]) -> str:
    """Each policy's bill over the lower bound."""

    def ratios(result: Result) -> list[float | None]:
        return [_ratio(float(result.runs[policy].bill), result.bound.lower_bound) for policy in policies]

    def row(name: str, result: Result) -> Row:
        return [name, *map(_number, ratios(result))]

    def means(group: list[Result]) -> Row:
        return [_number(_mean(column)) for column in zip(*map(ratios, group), strict=True)]

    return _table(["log", *(f"`{policy}`" for policy in policies)], _grouped(results, row, means))


def saving_table(results: dict[str, Result]) -> str:
    """The default policy's bill, and the share of the best baseline's bill that it saves."""

    def best(result: Result) -> str:
        return min(BASELINES, key=lambda policy: result.runs[policy].bill)

    def ratio(result: Result) -> float | None:
        return _ratio(float(result.runs[DEFAULT].bill), float(result.runs[best(result)].bill))

    def row(name: str, result: Result) -> Row:
        bill = f"{result.runs[DEFAULT].bill:,.0f}"
        return [name, f"{result.arrivals:,}", bill, f"`{best(result)}`", _saving(ratio(result))]

    def means(group: list[Result]) -> Row:
        return ["", "", "", _saving(_mean([ratio(result) for result in group]))]

    header = ["log", "arrivals", f"bill of `{DEFAULT}`", "best baseline", "saving"]
    return _table(header, _grouped(results, row, means))


def bound_table(results: dict[str, Result], guarded: Sequence[str]) -> str:
    """Each lower bound with the best plan known over it, and each guard's share of its policy's leases."""
    rows = [
        [
            name,
            f"{result.bound.lower_bound:,.0f}",
            _number(_ratio(result.bound.best_known, result.bound.lower_bound)),
            *(f"{result.runs[it].guard_leases:,} of {result.runs[it].leases:,}" for it in guarded),
        ]
        for name, result in results.items()
    ]
    header = ["log", "lower bound", "best plan over bound", *(f"guard's leases, `{it}`" for it in guarded)]
    return _table(header, rows)


def _grouped(
    results: dict[str, Result], row: Callable[[str, Result], Row], means: Callable[[list[Result]], Row]
) -> list[Row]:
    """A row for each log, and a row of means after each group of more than one log."""
    groups: dict[str, dict[str, Result]] = defaultdict(dict)
    for name, result in results.items():
        groups[name.partition("/")[0]][name] = result
    rows = []
    for group, members in groups.items():
        rows += [row(name, result) for name, result in members.items()]
        if len(members) > 1:
            rows.append([f"*{group}, geometric mean*", *means(list(members.values()))])
    return rows


def _ratio(amount: float | None, base: float) -> float | None:
    """One amount over another, or None unless both are above 0."""
    return amount / base if amount is not None and amount > 0 and base > 0 else None


def _mean(ratios: Sequence[float | None]) -> float | None:
    """The geometric mean of the ratios that are defined."""
    defined = [ratio for ratio in ratios if ratio is not None]
    return geometric_mean(defined) if defined else None


def _number(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio:.3f}"


def _saving(ratio: float | None) -> str:
    return "-" if ratio is None else f"{1 - ratio:.1%}"


def _table(header: Row, rows: list[Row]) -> str:
    """A Markdown table, with every column but the first aligned to the right."""
    first, *widths = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    rule = ["-" * first, *("-" * (width - 1) + ":" for width in widths)]
    return "\n".join(
        f"| {' | '.join([name.ljust(first), *map(str.rjust, cells, widths)])} |"
        for name, *cells in (header, rule, *rows)
    )
