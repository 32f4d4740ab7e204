"""The columns that a table must have. Each fault names the option that mends it."""

from collections.abc import Collection, Iterable

from leasestream.files.logs.context import Context
from leasestream.files.logs.hints import Samples, advice, counts_by_service, locates
from leasestream.files.logs.options import ANYWHERE
from leasestream.files.values.fields import COST_PREFIX, COUNT_PREFIX, squeeze
from leasestream.files.wording import Note, listed, printable, quoted, suggestion
from leasestream.model.errors import LeasestreamError
from leasestream.model.names import Names


def require_fields(found: Collection[str], context: Context, unread: Samples) -> None:
    """Raises LeasestreamError, with a line for each field that is missing."""
    options, catalog = context.options, context.catalog
    has_counts = any(field.startswith(COUNT_PREFIX) for field in found)
    by_service = counts_by_service(unread, catalog)
    needs = {
        "time": (not {"date", "booked", "start"} & {*found}, ""),
        "region": (context.default_region is None, ", or pass --region NAME"),
        "services": (
            options.service is None and not has_counts,
            f", or count each service with {by_service}" if by_service else ", or pass --service NAME",
        ),
        "lat": ("lon" in found, ""),
        "lon": ("lat" in found, ""),
        "count": (options.running_totals and not has_counts, ", for --running-totals to go by"),
    }
    faults = [
        f"no {field} column: pass {advice(field, unread, catalog)}{otherwise}"
        for field, (needed, otherwise) in needs.items()
        if needed and field not in found
    ]
    if options.place is None and not any(map(locates, found)):
        faults.append(
            f"no lat and lon columns: pass {advice('lat', unread, catalog)} and "
            f"{advice('lon', unread, catalog)}, or give a cost:FACILITY column for each facility; if a "
            "column names places, pass --places FILE and --column place=HEADER; if none does, pass --place "
            f"NAME, --place LAT,LON or --place {ANYWHERE}"
        )
    # These two have defaults, so a slip in their name would otherwise pass unseen.
    for field in ("region", "count"):
        slip = next((name for name in unread if _is_slip_for(squeeze(name), field)), None)
        if slip and field not in found and field not in options.columns and not faults:
            faults.append(
                f'is {quoted(slip)} the {field}? pass --column {field}="{printable(slip)}" if so, '
                f"or else --column {field}="
            )
    if faults:
        raise LeasestreamError("\n".join(faults))


def _is_slip_for(name: str, word: str) -> bool:
    """Letters swapped, one left out, or a plural. `county` and `country` are no slips for `count`."""
    shortened = {word[:index] + word[index + 1 :] for index in range(len(word))}
    return sorted(name) == sorted(word) or name in shortened or name == word + "s"


def check_facilities(found: Iterable[str], facilities: Names, note: Note) -> None:
    """Checks the names of cost columns, since a misspelt facility would be out of every client's reach."""
    named = [field.removeprefix(COST_PREFIX) for field in found if field.startswith(COST_PREFIX)]
    unknown = [name for name in named if facilities.match(name) is None]
    if not unknown:
        return
    without_column = sorted(set(facilities.names) - {facilities.match(name) for name in named})
    if without_column:
        hint = (
            suggestion(unknown[0], without_column) or f"; those with no column are {listed(without_column)}"
        )
        raise LeasestreamError(
            f"the column {quoted(COST_PREFIX + unknown[0])} names no facility of the catalog{hint}"
        )
    note(f"the catalog has no facility {listed(unknown)}, so costs to it are not used")
