"""Validates a catalog's content, and words what is wrong with it for the person who wrote it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args
from zoneinfo import available_timezones

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from leasestream.files.wording import closest, listed, printable, quoted, suggestion
from leasestream.model.catalog import Catalog, Offer, Region

KeyPath = tuple[str | int, ...]

_MOST_FAULTS = 10
_EXPECTED = {
    "dict_type": "`name: value` pairs",
    "model_type": "`name: value` pairs",
    "list_type": "a list",
    "string_type": "text",
    "float_type": "a number",
    "float_parsing": "a number such as 1234.5",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


@dataclass(frozen=True, slots=True)
class Fault:
    loc: KeyPath
    cause: str

    def __str__(self) -> str:
        path = ".".join(printable(str(step)[:80]) for step in self.loc)
        return f"{path}: {self.cause}" if path else self.cause


class InvalidCatalog(ValueError):
    """Holds the first few faults. Readers that know a fault's line add it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__("; ".join(map(str, faults)))
        self.faults = faults


def validate_catalog(content: object) -> Catalog:
    try:
        return Catalog.model_validate(content)
    except ValidationError as error:
        raise _invalid(Catalog, error) from None


def validate_region(content: object) -> Region:
    try:
        return Region.model_validate(content)
    except ValidationError as error:
        raise _invalid(Region, error) from None


def _invalid(root: type[BaseModel], error: ValidationError) -> InvalidCatalog:
    details = error.errors(include_url=False)[: 2 * _MOST_FAULTS]
    # A misspelt key is reported once, and not again as the missing key that it stands for.
    meant = {
        (*detail["loc"][:-1], closest(str(detail["loc"][-1]), _keys_at(root, detail["loc"][:-1])))
        for detail in details
        if detail["type"] == "extra_forbidden"
    }
    faults = [_fault(root, d) for d in details if d["type"] != "missing" or d["loc"] not in meant]
    return InvalidCatalog(*faults[:_MOST_FAULTS])


def _fault(root: type[BaseModel], detail: ErrorDetails) -> Fault:
    kind, loc, value, context = detail["type"], detail["loc"], detail["input"], detail.get("ctx", {})
    if loc[-1:] == ("[key]",):
        return Fault(loc[:-1], f"not a usable name: {_lower(detail['msg'])}")
    if kind == "extra_forbidden":
        keys = _keys_at(root, loc[:-1])
        hint = (
            _home_hint(loc, keys) or suggestion(str(loc[-1]), keys) or f"; the keys here are {listed(keys)}"
        )
        return Fault(loc, f"unknown key{_split_number_hint(loc) or hint}")
    if kind == "missing":
        return Fault(loc, "this key is missing")
    if value is None:
        return Fault(loc, f"no value is given{_split_number_hint(loc)}")
    if kind == "value_error" and (misspelt := _misspelt_lease_type(loc, value)):
        return misspelt
    if kind == "value_error":
        hint = _zone_hint(str(value)) if loc[-1:] == ("timezone",) else ""
        return Fault(loc, printable(str(context["error"])[:400]) + hint)
    if kind == "dict_type" and loc[-1] == "dormancy":
        return Fault(loc, f"expected a price for each lease type, as in {{week: 105}}, not {quoted(value)}")
    if kind in _EXPECTED or kind.startswith("date_"):
        expected = _EXPECTED.get(kind, "a date such as 2025-03-14")
        unit = " of days" if kind.startswith("int_") and loc[-2:-1] == ("lease_types",) else ""
        return Fault(loc, f"expected {expected}{unit}, not {quoted(value)}{_no_limit_hint(loc)}")
    if kind == "greater_than":
        return Fault(loc, f"{quoted(value)} is too small; it must be above 0{_no_limit_hint(loc)}")
    if kind == "greater_than_equal":
        below = "negative" if context["ge"] == 0 else "too small"
        return Fault(
            loc, f"{quoted(value)} is {below}; it must be at least {context['ge']:g}{_no_limit_hint(loc)}"
        )
    if kind == "less_than_equal":
        return Fault(loc, f"{quoted(value)} is too large or not finite; the limit is {context['le']:,.0f}")
    if kind == "too_short":
        return Fault(loc, "it is empty; give at least one")
    if kind == "too_long":
        return Fault(loc, f"{len(value):,} entries; the limit is {context['max_length']:,}")
    return Fault(loc, _lower(detail["msg"]))


def _misspelt_lease_type(loc: KeyPath, part: Any) -> Fault | None:
    """The model finds this for a region as a whole, whose parts are then known to have the right shape."""
    if not (isinstance(part, dict) and "lease_types" in part and "facilities" in part):
        return None
    kinds = [kind.strip() for kind in part["lease_types"]]
    for name, facility in part["facilities"].items():
        for service, offer in facility["services"].items():
            for key, kind in [(it, each) for it in ("prices", "dormancy") for each in offer.get(it, ())]:
                if kind.strip() not in kinds:
                    hint = (
                        _home_hint((kind,), kinds)
                        or suggestion(kind, kinds)
                        or f"; use one of {listed(kinds)}, or add it there"
                    )
                    where = (*loc, "facilities", name, "services", service, key, kind)
                    return Fault(where, f"not one of the region's lease_types{hint}")
    return None


def _lower(message: str) -> str:
    return message[:1].lower() + message[1:]


def _no_limit_hint(loc: KeyPath) -> str:
    return "; for no limit, leave it out" if loc[-1] in ("capacity", "max_leases", "max_km") else ""


def _home_hint(loc: KeyPath, keys: list[str]) -> str:
    """A hint for a key that is spelt rightly, and stands at the wrong level."""
    if loc[-1] in Offer.model_fields and "prices" not in keys:
        return "; it belongs to a facility's service, beside `prices`"
    if loc[-1] in Region.model_fields and "lease_types" not in keys:
        return "; it belongs to a region, beside `lease_types`"
    return ""


def _split_number_hint(loc: KeyPath) -> str:
    """A hint for YAML such as `{day: 3,900}`, which is a price of 3 and a key `900`."""
    if loc and str(loc[-1]).replace(".", "").isdigit():
        return "; if this is the end of a number, write that without a comma, as in 1234.5"
    return ""


@cache
def _zones() -> list[str]:
    return sorted(zone for zone in available_timezones() if "/" in zone or zone == "UTC")


def _zone_hint(name: str) -> str:
    zones = _zones()
    cities = {zone.rpartition("/")[2]: zone for zone in zones}
    city = closest(name, cities, likeness=0.85)
    return suggestion(cities[city] if city else name, zones)


def _keys_at(model: type[BaseModel], loc: KeyPath) -> list[str]:
    """The keys that a part may have. A key path alternates between a field and a name or index within it."""
    for field in loc[::2]:
        model = next(_models_in(model.model_fields[str(field)].annotation))
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
