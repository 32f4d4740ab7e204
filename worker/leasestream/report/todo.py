"""What a buyer has to do, as far as a region's stored state can tell."""

from collections.abc import Iterator
from datetime import date, timedelta

from leasestream.engine.desk import FOR_FEE
from leasestream.engine.state.summary import RegionSummary
from leasestream.model.decisions import Record


def orders(summary: RegionSummary) -> list[Record]:
    """What to tell suppliers: all that was decided today (`days_ago` 0) or yesterday (1).

    What is decided at a day's close is dated on that day, but nobody can act on it until the next, so it
    counts as the next day's. Like orders are counted in one.
    """
    alike: dict[tuple[object, ...], Record] = {}
    for order in _orders(summary):
        if order["days_ago"] in (0, 1):
            first = alike.setdefault(tuple(order.values()), order | {"count": 0})
            first["count"] += 1
    return [order | {"cost": order["cost"] * order["count"]} for order in alike.values()]


def _orders(summary: RegionSummary) -> Iterator[Record]:
    """In the order in which one day's can follow each other on an offer."""

    def order(action: str, about: Record, day: str, at_close: bool, cost: float) -> Record:
        due = date.fromisoformat(day) + timedelta(at_close)
        terms = {key: about[key] for key in ("facility", "service", "lease_type", "start", "end")}
        return {"action": action, **terms, "cost": cost, "days_ago": (summary.open_day - due).days}

    for dormancy in (*summary.past_dormancies, *summary.dormancies):
        yield order("declare", dormancy, dormancy["start"], True, dormancy["cost"])
    at_close = {
        (it["facility"], it["service"], it["start"]) for it in summary.leases if it["reason"] == FOR_FEE
    }
    for dormancy in summary.past_dormancies:
        if day := dormancy["recalled"]:
            was_at_close = (dormancy["facility"], dormancy["service"], day) in at_close
            yield order("recall", dormancy | {"start": day}, day, was_at_close, dormancy["recall_fee"])
    for lease in summary.leases:
        if not (lease["held"] or lease["ended"]):
            yield order("lease", lease, lease["start"], lease["reason"] == FOR_FEE, lease["cost"])
