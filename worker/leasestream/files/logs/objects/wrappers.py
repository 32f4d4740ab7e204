"""`--unwrap`: the event inside a message, and what its wrappers add to it."""

from collections.abc import Collection
from typing import Any, NamedTuple

from leasestream.files.logs.objects.keys import reach
from leasestream.files.logs.objects.loading import as_object
from leasestream.files.values.coordinates import is_geojson
from leasestream.files.values.fields import booking_field_of, field_of
from leasestream.files.wording import printable, quoted
from leasestream.model.errors import EventError


class Unwrapped(NamedTuple):
    #: The event, and then its wrappers from the inside out.
    layers: list[dict[str, Any]]
    #: Fields for an event that lacks them: a CloudEvent's id and time, a GeoJSON feature's id and point.
    inherited: dict[str, Any]
    #: For a change from Debezium: `c`, `r`, `u` or `d`, and the row as it was, if that is given.
    operation: object = None
    before: dict[str, Any] | None = None


def unwrap(document: dict[str, Any], keys: Collection[str]) -> Unwrapped:
    """Goes into any of the keys, for as long as there is one. A GeoJSON feature needs none.

    Raises EventError for a wrapper with no object in it, which must not pass for an event itself.
    """
    found = Unwrapped([document], {})
    while step := _step(outer := found.layers[0], keys):
        key, inner = step
        found.layers.insert(0, inner)
        if is_feature(outer):
            point = outer["geometry"] if is_geojson(outer.get("geometry"), "point") else None
            found.inherited.update(id=outer.get("id"), lat_lon=point)
        elif "specversion" in outer:
            found.inherited.update(id=outer.get("id"), time=outer.get("time"))
        elif key == "after":
            found = found._replace(operation=outer.get("op"), before=as_object(outer.get("before")))
    if len(found.layers) == 1 and not any((field_of(key) or "-")[0] == "services" for key in document):
        for key in (key for key in keys if key in document):
            cause = f"{quoted(key)} holds {quoted(document[key])}, and not an event as a JSON object"
            raise EventError("not_an_object", cause)
    return found


def is_feature(document: dict[str, Any]) -> bool:
    return "properties" in document and is_geojson(document, "feature")


def _step(outer: dict[str, Any], keys: Collection[str]) -> tuple[str, dict[str, Any]] | None:
    if is_feature(outer):
        return "properties", as_object(outer["properties"]) or {}
    for key in keys:
        if key == "after" and outer.get("op") == "d":
            return key, as_object(outer.get("before")) or {}
        if (inner := as_object(reach(outer, key))) is not None:
            return key, inner
    return None


def pointing_inside(error: EventError, document: dict[str, Any]) -> EventError:
    """The error to report: if the object is only a wrapper, one that says so."""
    if (error.reason == "missing_field" or error.field == "type") and (keys := wrappers_in(document)):
        return wrapped(error.reason, keys)
    return error


def wrapped(reason: str, keys: list[str]) -> EventError:
    options = printable(" ".join(f"--unwrap {key[:80]}" for key in keys))
    return EventError(reason, f"the event is inside {quoted('.'.join(keys))}; pass {options}")


def wrappers_in(document: dict[str, Any], levels: int = 3) -> list[str]:
    """The keys that lead to an object, or a list of objects, that has more of an event than this one."""
    own = _telling_fields(document)
    for key, value in document.items() if levels and "services" not in own else ():
        inner = as_object(value[0] if isinstance(value, list) and value else value)
        if inner is None or (key == "before" and document.get("after")):
            continue
        found = _telling_fields(inner)
        if len(found) > 1 and found - own - {"id", "lat", "lon"}:
            return [key]
        if deeper := wrappers_in(inner, levels - 1):
            return [key, *deeper]
    return []


def _telling_fields(document: dict[str, Any]) -> set[str]:
    fields = {match[0] for key in document if (match := field_of(key) or booking_field_of(key))}
    return fields & {"id", "region", "time", "date", "booked", "start", "services", "lat", "lon", "place"}
