"""A region's money as the pages show it: by day, by supplier, and paid ahead."""

from datetime import date
from typing import Any

from leasestream.engine.state.summary import RegionSummary
from leasestream.engine.suppliers import BAND_EDGES_KM, Paid, Trips
from leasestream.model.bill import KINDS_OF_SPEND
from leasestream.model.decisions import Record
from leasestream.report.policy_lines import POLICY_LINES


def policy_spend(summary: RegionSummary) -> dict[str, Any]:
    """A policy's spend, in the form in which a report compares it with another's."""
    return {
        "name": summary.policy,
        "about": POLICY_LINES.get(summary.policy, ""),
        "paid_ahead": paid_ahead(summary),
        "km": sum(trips.km for trips in summary.trips.values()),
        "measured_trips": sum(sum(trips.bands) for trips in summary.trips.values()),
    } | {kind: [day[kind] for day in summary.days] for kind in KINDS_OF_SPEND}


def paid_ahead(summary: RegionSummary) -> float:
    """What leases and dormancies cost for the days after the last one shown, at an even price a day."""
    last = date.fromisoformat(summary.days[-1]["day"])

    def ahead(terms: Record) -> float:
        start, end = date.fromisoformat(terms["start"]), date.fromisoformat(terms["end"])
        if end <= last or terms.get("recalled"):
            return 0.0
        price: float = terms["cost"] - (terms["ended"]["refund"] if terms.get("ended") else 0.0)
        return price * (end - last).days / ((end - start).days + 1)

    return sum(map(ahead, (*summary.leases, *summary.dormancies)))


def by_supplier(summary: RegionSummary) -> dict[str, Any]:
    """The figures of each facility that was paid anything, or was sent a client."""
    rows = []
    for facility in sorted(summary.paid.keys() | summary.trips.keys()):
        paid, trips = summary.paid.get(facility, Paid()), summary.trips.get(facility, Trips())
        rows.append(
            {
                "facility": facility,
                "leases": paid.leases,
                "fees": paid.fees_before(summary.open_day.toordinal()),
                "dormancies": paid.dormancies,
                "recalls": paid.recalls,
                "refunds": paid.refunds,
                "trips": trips,
            }
        )
    return {"since": summary.suppliers_since, "band_edges": BAND_EDGES_KM, "rows": rows}
