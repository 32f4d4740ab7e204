"""A broken rule, and the words for it."""

import math
from datetime import date

from leasestream.analysis.offers import OfferName


class Broken(Exception):
    def __init__(self, rule: str, message: str) -> None:
        super().__init__(rule, message)
        self.rule, self.message = rule, message


def require_cost(rule: str, charged: float | None, due: float, slack: float = 0) -> None:
    if not math.isclose(charged or 0, due, rel_tol=1e-9, abs_tol=slack):
        raise Broken(rule, f"it charges {charged or 0!r} where {due!r} is due")


def require_days(rule: str, start: date | None, end: date | None, days: range) -> None:
    first, last = date.fromordinal(days[0]), date.fromordinal(days[-1])
    if (start, end) != (first, last):
        given = f"runs {start} to {end}" if start or end else "has no start and end"
        raise Broken(rule, f"it {given}, and should run {first} to {last}")


def in_words(offer: OfferName) -> str:
    return f"{offer[1]!r} at {offer[0]!r}"
