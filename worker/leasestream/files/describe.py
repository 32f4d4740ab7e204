"""Decisions as lines for a person to read."""

from decimal import Decimal

from leasestream.files.wording import printable
from leasestream.model.decisions import Record

__all__ = ["describe", "money", "printable"]


def money(amount: float | Decimal) -> str:
    """Two decimals, or more for an amount that would otherwise show as nothing."""
    return f"{amount:,.2f}" if amount == 0 or abs(float(amount)) >= 0.005 else f"{float(amount):.2g}"


def describe(record: Record) -> str:
    """One line with no control characters in it. Print it as plain text, not as markup."""
    return printable(f"{record['day']}  {record['region']}  {_what(record)}")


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
            places = "; ".join(
                f"{', '.join(to['services'])} at {to['facility']}" for to in record["assignments"]
            )
            return f"connect  {record['client']}{late} to {places}, for {money(record['cost'])}"
        case "rejection":
            return f"reject   {record['client']}{late}: {record['message']}"
        case "dormant_fee":
            return f"fee      {money(record['cost'])} for dormant {record['service']} at {record['facility']}"
        case other:
            return str(other).replace("_", " ")
