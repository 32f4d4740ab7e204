"""Bills as the analysis commands print them."""

from collections.abc import Iterable, Sequence

from leasestream.files.output.describe import money
from leasestream.files.wording import printable
from leasestream.model.bill import KINDS_OF_SPEND, Bill

#: Kinds of spend that a table or a sentence shows only if a bill has some.
_RARE = ("refusals", "refunds")


def bill_as_json(bill: Bill) -> dict[str, float]:
    return {kind: float(getattr(bill, kind)) for kind in (*KINDS_OF_SPEND, "total")}


def _columns(*bills: Bill) -> list[str]:
    kinds = (it for it in KINDS_OF_SPEND if it not in _RARE or any(getattr(bill, it) for bill in bills))
    return [*kinds, "total"]


def bill_headings(*bills: Bill) -> list[str]:
    return [kind.replace("_", " ") for kind in _columns(*bills)]


def bill_cells(bill: Bill, *beside: Bill) -> list[str]:
    """Formats a bill as cells, one for each of the `bill_headings` of all these bills."""
    return [money(getattr(bill, kind)) for kind in _columns(bill, *beside)]


def shared_currency(currencies: Iterable[str | None]) -> str | None:
    """The regions' currency, if all have the same."""
    distinct = set(currencies)
    return distinct.pop() if len(distinct) == 1 else None


def bill_in_words(bill: Bill, currency: str | None = None) -> str:
    words = f"{money(bill.total)} {printable(currency)}" if currency else money(bill.total)
    words += f" = {money(bill.leases)} leases + {money(bill.connections)} connections"
    words += f" + {money(bill.dormant_fees)} dormant fees"
    words += f" + {money(bill.refusals)} refusals" if bill.refusals else ""
    return words + (f" - {money(-bill.refunds)} refunds" if bill.refunds else "")


def times(total: float, lower_bound: float) -> str:
    return f"{total / lower_bound:,.3f}" if lower_bound else "-"


def table(rows: Sequence[Sequence[str]]) -> str:
    """Lays rows out as text, with the first column aligned left and the figures right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in rows
    )
