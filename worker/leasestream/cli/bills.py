"""Bills as the analysis commands print them."""

from collections.abc import Sequence

from leasestream.files.describe import money
from leasestream.files.wording import printable
from leasestream.model.bill import Bill

HEADINGS = ("leases", "connections", "dormant fees", "total")


def bill_as_json(bill: Bill) -> dict[str, float]:
    kinds = {"leases": bill.leases, "connections": bill.connections, "dormant_fees": bill.dormant_fees}
    return {name: float(amount) for name, amount in (kinds | {"total": bill.total}).items()}


def bill_cells(bill: Bill) -> list[str]:
    return [money(amount) for amount in (bill.leases, bill.connections, bill.dormant_fees, bill.total)]


def bill_in_words(bill: Bill) -> str:
    leases, connections, fees, total = bill_cells(bill)
    return f"{total} = {leases} leases + {connections} connections + {fees} dormant fees"


def times(total: float, lower_bound: float) -> str:
    return f"{total / lower_bound:,.3f}" if lower_bound else "-"


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first column is aligned left, and the figures right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in rows
    )
