"""The reader's options as settings by name, which come from flags or from a reading file.

Both go through `with_settings`, so a saved choice means what the flag does.
"""

import codecs
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from leasestream.files.encodings import decode_message
from leasestream.files.limits import MAX_CATALOG_BYTES
from leasestream.files.logs.options import FORMATS, Condition, ReadOptions
from leasestream.files.output.destination import AnyPath, open_output
from leasestream.files.source import InputFile
from leasestream.files.values.cells import read_flag
from leasestream.files.values.conventions import DAY_ZERO
from leasestream.files.values.coordinates import PAIR_FIELDS
from leasestream.files.values.fields import (
    BOOKING_FIELDS,
    COST_PREFIX,
    COUNT_PREFIX,
    booking_field_of,
    count_field_of,
    field_of,
    squeeze,
)
from leasestream.files.values.times import read_time
from leasestream.files.wording import printable, quoted, suggestion
from leasestream.model.errors import LeasestreamError, UsageError
from leasestream.model.names import fold

Settings = Mapping[str, Any]

_MAPPED_FIELDS = ("services", "region", "place", "type", "status")
_FIELDS = (
    *("id", "region", "time", "date", "hour", "services", "lat", "lon", "place", "count", "type", "costs"),
    *("series", *PAIR_FIELDS, *BOOKING_FIELDS),
)
_HEADING = "# How leasestream reads this kind of log. Pass it as --reading; each key is an option.\n"


class BadSetting(ValueError):
    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def with_settings(options: ReadOptions, settings: Settings) -> ReadOptions:
    """Applies settings, each replacing an option or adding to one that may repeat. Raises BadSetting."""
    for written, value in settings.items():
        key = written.replace("_", "-")
        try:
            if key in _OPPOSITES:
                key, value = _OPPOSITES[key], not read_flag(value)
            if key not in _KEYS:
                raise ValueError("there is no such option" + suggestion(key, [*_KEYS, *_OPPOSITES]))
            if value is None:
                raise ValueError("no value is given")
            name, read = _KEYS[key]
            options = replace(options, **{name: _added(getattr(options, name), read(value))})
        except ValueError as error:
            raise BadSetting(written, str(error)) from None
    if options.first_day and options.last_day and options.first_day > options.last_day:
        raise BadSetting("to", f"{options.last_day} lies before the first day, {options.first_day}")
    return options


def settings_of(options: ReadOptions) -> dict[str, Any]:
    """The options that are set, as plain data."""
    usual = ReadOptions()
    return {
        key: _plain(value)
        for key, (name, _) in _KEYS.items()
        if (value := getattr(options, name)) != getattr(usual, name)
    }


def load_reading(path: AnyPath) -> ReadOptions:
    """Loads a reading file from YAML or JSON. Raises UsageError, naming the line."""
    from leasestream.files.catalogs.yaml_tree import NotYaml, lines_of, load_yaml

    source, text = InputFile(path), ""
    try:
        with source:
            text = "\n".join(decode_message(source.peek(MAX_CATALOG_BYTES)).splitlines())
        text = text.replace("\N{NO-BREAK SPACE}", " ")
        if not isinstance(settings := load_yaml(text) or {}, dict):
            raise LeasestreamError(
                "expected `option: value` pairs in YAML; --save-reading writes such a file"
            )
        return with_settings(ReadOptions(), settings)
    except BadSetting as error:
        cause = f"line {lines_of(text, [(error.key,)])[0] or 1}: {printable(error.key)}: {error}"
    except NotYaml as error:
        cause = f"line {error.line}: {error}"
    except UnicodeDecodeError:
        cause = "it is not UTF-8 text; save it as UTF-8"
    except LeasestreamError as error:
        cause = str(error)
    raise UsageError(f"{source.name}: {cause}")


def write_reading(options: ReadOptions, path: AnyPath) -> None:
    import yaml

    with open_output(path) as file:
        file.write(
            (_HEADING + yaml.safe_dump(settings_of(options), allow_unicode=True, sort_keys=False)).encode()
        )


def _added(old: Any, new: Any) -> Any:
    if isinstance(new, dict):
        return {**old, **{key: _added(old.get(key, {}), value) for key, value in new.items()}}
    return tuple(dict.fromkeys((*old, *new))) if isinstance(new, tuple) else new


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if type(value) is tuple:
        return [str(item) for item in value]
    return value if isinstance(value, int) else str(value)


def _text(value: object) -> str:
    if isinstance(value, dict | list):
        raise ValueError(f"expected text, not {quoted(value)}")
    return "" if value is None else str(value).strip()


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, list | tuple) else [value]))


def _field(written: str, known: Collection[str]) -> str:
    plain = next((it for it in known if squeeze(it) == squeeze(written)), None)
    field = plain or count_field_of(written) or (field_of(written) or booking_field_of(written) or ("",))[0]
    if field not in known and not (known is _FIELDS and field.startswith((COST_PREFIX, COUNT_PREFIX))):
        others = ", cost:FACILITY or count:SERVICE" if known is _FIELDS else ""
        hint = suggestion(written, known) or f"; use {', '.join(known)}{others}"
        raise ValueError(f"{quoted(written)} is not a field{hint}")
    return field


def _columns(value: object) -> dict[str, str]:
    pairs = [f"{key}={_text(it)}" for key, it in value.items()] if isinstance(value, dict) else _texts(value)
    columns: dict[str, str] = {}
    for pair in pairs:
        written, equals, name = pair.partition("=")
        if not equals:
            raise ValueError(f'write FIELD=HEADER, as in time="Created Date", not {quoted(pair)}')
        if (field := _field(written, _FIELDS)) in columns and field != "time":
            raise ValueError(f"{quoted(field)} is given twice")
        columns[field] = f"{columns[field]}+{name.strip()}" if field in columns else name.strip()
    return columns


def _conditions(value: object) -> tuple[Condition, ...]:
    conditions = []
    for pair in (
        [f"{key}={_text(it)}" for key, it in value.items()] if isinstance(value, dict) else _texts(value)
    ):
        left, equals, right = pair.partition("=")
        if not equals or not (header := left.removesuffix("!").strip()) or right.startswith("="):
            raise ValueError(f"write HEADER=VALUE or HEADER!=VALUE, not {quoted(pair)}")
        conditions.append(Condition(header, right, is_wanted=not left.endswith("!")))
    return tuple(conditions)


def _maps(value: object) -> dict[str, dict[str, str]]:
    if isinstance(value, dict) and all(isinstance(it, dict) for it in value.values()):
        entries = [(field, old, _text(new)) for field, names in value.items() for old, new in names.items()]
    else:
        entries = []
        for entry in _texts(value):
            if not (parts := re.fullmatch(r"([^:=]+):(.*)=([^=]*)", entry)):
                raise ValueError(f"write FIELD:VALUE=NAME, as in service:A=ward, not {quoted(entry)}")
            entries.append((parts[1], parts[2].strip(), parts[3].strip()))
    maps: dict[str, dict[str, str]] = {}
    for field, old, new in entries:
        if maps.setdefault(_field(field, _MAPPED_FIELDS), {}).setdefault(fold(old), new) != new:
            raise ValueError(f"{quoted(old)} is given two names")
    return maps


def _encoding(value: object) -> str:
    name = _text(value)
    try:
        "".encode(name)
        b"\0\0\0\0".decode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {quoted(name)}; use a name such as cp1250") from None
    return codecs.lookup(name).name


def _zone(value: object) -> ZoneInfo:
    try:
        return ZoneInfo(_text(value))
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone {quoted(value)}; use one such as Europe/Paris") from None


def _day(value: object) -> date:
    try:
        return read_time(_text(value)).date()
    except ValueError:
        raise ValueError(f"{quoted(value)} is not one certain day; write it as 2025-03-14") from None


def _one_of(*choices: object) -> Callable[[object], object]:
    def read(value: object) -> object:
        if (choice := next((it for it in choices if str(it) == _text(value)), None)) is None:
            raise ValueError(f"{quoted(value)} is not one of {', '.join(map(str, choices))}")
        return choice

    return read


#: For each option's name, its field of `ReadOptions` and what reads its value.
_KEYS: dict[str, tuple[str, Callable[[Any], object]]] = {
    "unwrap": ("unwrap", _texts),
    "column": ("columns", _columns),
    "where": ("where", _conditions),
    "map": ("maps", _maps),
    "region": ("region", _text),
    "service": ("service", _text),
    "place": ("place", _text),
    "from": ("first_day", _day),
    "to": ("last_day", _day),
    "row-ids": ("row_ids", read_flag),
    "running-totals": ("running_totals", read_flag),
    "timezone": ("timezone", _zone),
    "local-times": ("local_times", read_flag),
    "day-first": ("day_first", read_flag),
    "day-numbers": ("day_numbers", _one_of(*DAY_ZERO)),
    "slots": ("slots", read_flag),
    "hhmm": ("hhmm", read_flag),
    "decimal-comma": ("decimal_comma", read_flag),
    "sort": ("sort", read_flag),
    "member": ("members", _texts),
    "sheet": ("sheets", _texts),
    "all-sheets": ("all_sheets", read_flag),
    "encoding": ("encoding", _encoding),
    "input-format": ("input_format", _one_of(*FORMATS)),
}
_OPPOSITES = {
    "month-first": "day-first",
    "decimal-point": "decimal-comma",
    "offsets": "slots",
    "no-sort": "sort",
    "no-running-totals": "running-totals",
}
SETTING_KEYS = tuple(_KEYS)
