"""What a buyer has to do, as far as a region's stored state can tell."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from leasestream.engine.state.summary import RegionSummary
from leasestream.model.decisions import FOR_FEE, Record
from leasestream.report.places import Daily, counts_places, places_by_offer

#: Today counts as the first. The page's text and docs/pages.md name both figures.
_ENDS_WITHIN_DAYS = 3
_NEARLY_FULL = 0.8


def todo(summary: RegionSummary) -> dict[str, list[Record]]:
    return {"orders": orders(summary), "endings": endings(summary), "nearly_full": nearly_full(summary)}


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
    """Yields the orders, in the sequence in which one day's can follow each other on an offer."""

    def order(action: str, about: Record, day: str, at_close: bool, cost: float) -> Record:
        due = date.fromisoformat(day) + timedelta(at_close)
        terms = {key: about[key] for key in ("facility", "service", "lease_type", "start", "end")}
        return {"action": action, **terms, "cost": cost, "days_ago": (summary.open_day - due).days}

    for dormancy in summary.dormancies:
        yield order("declare", dormancy, dormancy["start"], True, dormancy["cost"])
    at_close = {
        (it["facility"], it["service"], it["start"]) for it in summary.leases if it["reason"] == FOR_FEE
    }
    for dormancy in summary.dormancies:
        if day := dormancy["recalled"]:
            was_at_close = (dormancy["facility"], dormancy["service"], day) in at_close
            yield order("recall", dormancy | {"start": day}, day, was_at_close, dormancy["recall_fee"])
    for lease in summary.leases:
        if not (lease["held"] or lease["ended"]):
            yield order("lease", lease, lease["start"], lease["reason"] == FOR_FEE, lease["cost"])


def endings(summary: RegionSummary) -> list[Record]:
    """Each offer's leases that end on one of the next few days, and its places on the day after."""
    today = summary.open_day
    soon = {(today + timedelta(days)).isoformat(): days for days in range(_ENDS_WITHIN_DAYS)}
    counts = Counter(
        (lease["end"], lease["facility"], lease["service"], lease["lease_type"])
        for lease in summary.leases
        if lease["end"] in soon
    )
    counted = places_by_offer(summary, today, today + timedelta(len(soon))) if counts_places(summary) else ()
    offers = {(offer.facility, offer.service): offer for offer in counted}
    found: dict[tuple[str, str, str], Record] = {}
    for (end, facility, service, kind), count in sorted(counts.items()):
        ending = {"facility": facility, "service": service, "end": end, "days_left": soon[end], "leases": []}
        if offer := offers.get((facility, service)):
            after = soon[end] + 1
            ending |= {"booked_after": offer.taken.item(after), "leased_after": offer.leased.item(after)}
        found.setdefault((end, facility, service), ending)["leases"].append((kind, count))
    return list(found.values())


def nearly_full(summary: RegionSummary) -> list[Record]:
    """Each span of days, from today on, on which an offer is near its hard limit.

    The figures are those of the run's fullest day. `elsewhere` is the service's room at other facilities.
    """
    if not summary.taken:
        return []
    today = summary.open_day
    offers = list(places_by_offer(summary, today, max(today, *map(max, summary.taken.values()))))
    room_in_all: dict[str, Daily] = {}
    for offer in offers:
        room_in_all[offer.service] = room_in_all.get(offer.service, 0) + offer.limit - offer.taken
    runs = []
    for offer in offers:
        is_near = (offer.taken > 0) & (offer.taken >= _NEARLY_FULL * offer.limit)
        edges = np.flatnonzero(np.diff(is_near, prepend=False, append=False)).tolist()
        room = offer.limit - offer.taken
        for first, after in zip(edges[::2], edges[1::2], strict=True):
            elsewhere = room_in_all[offer.service][first:after] - room[first:after]
            worst = int(np.lexsort((elsewhere, room[first:after]))[0])
            fullest = first + worst
            runs.append(
                {
                    "facility": offer.facility,
                    "service": offer.service,
                    "first": today + timedelta(first),
                    "last": today + timedelta(after - 1),
                    "fullest": today + timedelta(fullest),
                    "taken": offer.taken.item(fullest),
                    "limit": offer.limit.item(fullest),
                    "elsewhere": elsewhere.item(worst),
                }
            )
    return runs
