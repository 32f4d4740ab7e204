"""A latitude and a longitude, from two cells or from one."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import orjson

from leasestream.files.values.cells import is_null, read_field
from leasestream.files.values.fields import field_of
from leasestream.files.values.numbers import read_degrees
from leasestream.files.wording import quoted
from leasestream.model.errors import EventError
from leasestream.model.names import fold

#: The fields that hold both, in this order unless the value itself shows another.
PAIR_FIELDS = ("lat_lon", "lon_lat")
ON_A_GRID = "like metres on a grid such as UTM; convert them to degrees of latitude and longitude"

_DEGREES = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_WELL_KNOWN_TEXT = re.compile(rf"(?:srid=\d+;)?point ?z? ?\( ?({_DEGREES}) +({_DEGREES})(?: \S+)? ?\)", re.I)
#: Open data portals put these at the end of an address.
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_SEPARATORS = (";", "/", r",\s+", ",", r"(?<=[NSEW])\s+", r"\s+")
_LEAST_METRES = 1000
_LONGEST = 500


def read_coordinates(fields: Mapping[str, Any], needed: bool) -> dict[str, float]:
    """Reads a row's coordinates, if it gives any. Half a pair is a fault if they are `needed`."""
    given = {
        field: read_field(field, value, _degrees, hemispheres, bound)
        for field, value, hemispheres, bound in zip(
            ("lat", "lon"), written_coordinates(fields), ("NS", "EW"), (90, 180), strict=True
        )
        if not is_null(value)
    }
    if needed and len(given) == 1:
        absent = "lon" if "lat" in given else "lat"
        raise EventError("missing_field", f"{absent}: no value is given; give both lat and lon", absent)
    return given


def written_coordinates(fields: Mapping[str, Any]) -> tuple[object, object]:
    """The latitude and the longitude as written. Raises EventError for a cell that should hold both."""
    lat, lon = fields.get("lat"), fields.get("lon")
    if lat is None and lon is None:
        for field in PAIR_FIELDS:
            if not is_null(fields.get(field)):
                return read_field(field, fields[field], _pair, field == "lon_lat")
    elif lat == lon and not is_null(lat) and not _is_one_number(lat):
        return read_field("lat", lat, _pair, None)
    return lat, lon


def is_pair(value: object) -> bool:
    """Whether the value is plainly two coordinates, and not a range or a decimal comma."""
    try:
        pair = _pair(value, None)
        return all(abs(read_degrees(it, "NS" if n == 0 else "EW")) % 1 for n, it in enumerate(pair))
    except ValueError:
        return False


def is_geojson(value: object, kind: str) -> bool:
    return isinstance(value, dict) and isinstance(value.get("type"), str) and fold(value["type"]) == kind


def is_on_a_grid(value: object) -> bool:
    try:
        return abs(read_degrees(value, "NS")) >= _LEAST_METRES
    except ValueError:
        return False


def _is_one_number(value: object) -> bool:
    try:
        read_degrees(value, "NS")
    except ValueError:
        return False
    return True


def _degrees(value: object, hemispheres: str, bound: int) -> float:
    degrees = read_degrees(value, hemispheres)
    if abs(degrees) <= bound:
        return degrees
    hint = ""
    if abs(degrees) <= 180:
        hint = "; if lat and lon are swapped, name each with --column"
    elif abs(degrees) >= _LEAST_METRES and set(str(abs(int(degrees)))) != {"9"}:
        hint = f"; the coordinates look {ON_A_GRID}"
    raise ValueError(f"{quoted(value)} is not between -{bound} and {bound} degrees{hint}")


def _pair(value: object, lon_first: bool | None) -> tuple[object, object]:
    """With no order given, a list has the longitude first, as in GeoJSON, and other text the latitude."""
    text = " ".join(value.split()) if isinstance(value, str) and len(value) <= _LONGEST else ""
    if text.startswith("{"):
        with suppress(ValueError):
            return _pair(orjson.loads(text.replace("'", '"')), lon_first)
    if isinstance(value, dict):
        if is_geojson(value, "point"):
            return _pair(value.get("coordinates"), True)
        named = {match[0]: it for key, it in value.items() if (match := field_of(key))}
        if named.keys() >= {"lat", "lon"}:
            return named["lat"], named["lon"]
    if point := _WELL_KNOWN_TEXT.fullmatch(text):
        return point[2], point[1]
    parts = value[:2] if isinstance(value, list) and len(value) <= 3 else _halves(text)
    if len(parts) != 2:
        raise ValueError(f"{quoted(value)} is not a point such as (48.12, -1.69) or POINT (-1.69 48.12)")
    first, second = parts
    if hemisphere := re.search("[NSEW]", str(first)):
        lon_first = hemisphere[0] in "EW"
    elif lon_first is None:
        lon_first = isinstance(value, list) or text.startswith("[")
    return (second, first) if lon_first else (first, second)


def _halves(text: str) -> list[str]:
    inside = bracketed[1] if (bracketed := _IN_BRACKETS.search(text)) else text
    splits = ([part.strip() for part in re.split(it, inside.strip())] for it in _SEPARATORS)
    return next((parts for parts in splits if len(parts) == 2 and all(parts)), [])
