"""Decisions as lines for a person to read."""

from collections import Counter
from collections.abc import Collection
from decimal import Decimal

from leasestream.files.wording import counted, listed, printable
from leasestream.model.decisions import Record

__all__ = ["REJECTION_CAUSES", "by_cause", "describe", "money", "printable"]

#: Each reason for a rejection, as it reads after a number of arrivals.
REJECTION_CAUSES = {
    "no_location": "with no place",
    "unknown_service": "for unknown services",
    "out_of_reach": "with no facility in reach",
    "full": "with every facility full",
    "stay_over": "whose stay was over",
    "cancelled": "cancelled beforehand",
}


def money(amount: float | Decimal) -> str:
    """Formats money with two decimals, or more for an amount that would otherwise show as nothing."""
    return f"{amount:,.2f}" if amount == 0 or abs(float(amount)) >= 0.005 else f"{float(amount):.2g}"


def by_cause(rejections: Counter[str], unknown_services: Collection[str] = ()) -> str:
    """Words the rejections by cause, as in "2 with every facility full, 1 with no place"."""
    names = f" ({listed(unknown_services)})" if unknown_services else ""
    return ", ".join(
        f"{number:,} {REJECTION_CAUSES.get(reason, reason)}{names if reason == 'unknown_service' else ''}"
        for reason, number in rejections.most_common()
    )


def describe(record: Record) -> str:
    """Words a decision as one line with no control characters. Print it as plain text, not as markup."""
    return printable(f"{record['day']}  {record['region']}  {_what(record)}")


def _where(record: Record) -> str:
    served = "; ".join(f"{', '.join(to['services'])} at {to['facility']}" for to in record["assignments"])
    return f"{served}, {record['start']} to {record['end']}" if "start" in record else served


def _charge(record: Record) -> str:
    cost = record.get("cost")
    return "" if not cost else f", for {money(cost)}" if cost > 0 else f", {money(-cost)} refunded"


def _what(record: Record) -> str:
    late = " (late)" if record.get("late") else ""
    match record["type"]:
        case "lease":
            why = record.get("explanation") or record["reason"]
            return (
                f"lease    {record['service']} at {record['facility']}, {record['lease_type']} until "
                f"{record['end']}, for {money(record['cost'])}: {why}"
            )
        case "connection":
            return f"connect  {record['client']}{late} to {_where(record)}, for {money(record['cost'])}"
        case "booking_moved":
            return f"move     {record['client']} to {_where(record)}{_charge(record)}"
        case "booking_cancelled":
            freed = counted(record["days"], "day")
            return f"cancel   {record['client']}{late}: {freed} freed{_charge(record)}"
        case "turned_away":
            lost = f"from {record['start']} to {record['end']}"
            return f"drop     {record['client']} {lost}{_charge(record)}: {record['message']}"
        case "lease_ended":
            return (
                f"end      {record['service']} at {record['facility']} after {record['end']}, lease "
                f"{record['lease']}{_charge(record)}"
            )
        case "rejection":
            return f"reject   {record['client']}{late}{_charge(record)}: {record['message']}"
        case "dormant_fee":
            return f"fee      {money(record['cost'])} for dormant {record['service']} at {record['facility']}"
        case other:
            return str(other).replace("_", " ")
