"""Names, flags and amounts, whether they came from a JSON object or a table's row."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from leasestream.files.values.fields import COST_PREFIX, STAY_FIELDS
from leasestream.files.values.numbers import read_number
from leasestream.files.wording import printable, quoted
from leasestream.model import limits
from leasestream.model.errors import EventError

T = TypeVar("T")

#: A workbook's number stays a float, so that no decimal mark is applied to it. All else is text.
Cell = str | float

#: What databases and statistics programs write for no value.
_NULL_WORDS = frozenset(("", "null", "none", "nil", "na", "n/a", "n.a.", "<na>", "(null)", "\\n"))
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False)
_NO_DATES = frozenset(("-", "nat", "0000-00-00", "0000-00-00 00:00:00"))
#: Unicode's white space, which is what the models trim from a name. Python's own has four more.
_SPACES = "".join(it for it in map(chr, range(0x3001)) if it.isspace() and not "\x1c" <= it <= "\x1f")
_LARGEST_EXACT_FLOAT = 2**53


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in _NULL_WORDS)


def is_blank(value: object) -> bool:
    """Whether a name is missing. Unlike for `is_null`, `NA` is as good a name as any."""
    return value is None or (isinstance(value, str) and not value.strip(_SPACES))


def is_no_date(value: object) -> bool:
    return is_null(value) or (isinstance(value, str) and value.strip().lower() in _NO_DATES)


def stay_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {field: fields[field] for field in STAY_FIELDS if not is_no_date(fields.get(field))}


def read_field(field: str, value: object, read: Callable[..., T], *arguments: object) -> T:
    if is_blank(value):
        raise EventError("missing_field", f"{printable(field)}: no value is given", field)
    try:
        return read(value, *arguments)
    except ValueError as error:
        raise EventError("invalid_field", f"{printable(field)}: {error}", field) from None


def read_name(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_EXACT_FLOAT:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"expected text or a whole number, not {quoted(value)}")
    name = str(value).strip(_SPACES)
    if not 0 < len(name) <= limits.MAX_NAME_LENGTH:
        raise ValueError(f"{quoted(name)} has {len(name):,} characters; use 1 to {limits.MAX_NAME_LENGTH}")
    return name


def read_flag(value: object) -> bool:
    if (word := str(value).strip().lower()) not in _FLAGS:
        raise ValueError(f"{quoted(value)} is not true or false")
    return _FLAGS[word]


def split_services(cell: str) -> list[str]:
    """Splits a cell into services, also if it is a printed list with brackets and quotes."""
    text = cell.strip(_SPACES)
    bracketed = text[:1] + text[-1:] in ("[]", "{}")
    parts = re.findall("[^|;,\n]+", text[1:-1] if bracketed else text)
    return [part.strip().strip("'\"") if bracketed else part for part in parts]


def read_services(value: object) -> list[str]:
    if isinstance(value, str):
        value = split_services(value)
    names = [name for name in (value if isinstance(value, list) else [value]) if not is_blank(name)]
    if not 0 < len(names) <= limits.MAX_SERVICES_PER_ARRIVAL:
        raise ValueError(f"{len(names):,} are named; name 1 to {limits.MAX_SERVICES_PER_ARRIVAL}")
    return [read_name(name) for name in names]


def read_costs(fields: Mapping[str, Any], mark: str | None) -> dict[str, float] | None:
    """Reads the cost columns. A facility with none is out of reach, and all empty gives no costs."""
    if is_null(fields.get("costs")):
        cells = {
            field.removeprefix(COST_PREFIX): value
            for field, value in fields.items()
            if field.startswith(COST_PREFIX) and not is_null(value)
        }
        if not cells:
            return None
    else:
        cells = fields["costs"]
    return {
        read_field("costs", facility, read_name): read_field(COST_PREFIX + facility, value, read_money, mark)
        for facility, value in read_field("costs", cells, _cost_table).items()
        if not is_null(value)
    }


def _cost_table(value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise ValueError(f'expected an object such as {{"rennes": 12.5}}, not {quoted(value)}')
    if len(value) > limits.MAX_FACILITIES_PER_REGION:
        raise ValueError(f"{len(value):,} facilities; the limit is {limits.MAX_FACILITIES_PER_REGION:,}")
    return value


def read_money(value: object, mark: str | None) -> float:
    amount = read_number(value, mark)
    if not 0 <= amount <= limits.MAX_MONEY:
        raise ValueError(f"{quoted(value)} is not between 0 and {limits.MAX_MONEY:g}")
    return amount
