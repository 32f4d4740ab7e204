"""Reads a catalog from YAML, JSON, TOML or a price list."""

import json
import logging
import os
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from typing import Any

from leasestream.files.catalogs.rules import Fault, InvalidCatalog, KeyPath, validate_catalog
from leasestream.files.encodings import code_page, is_utf8, wide_encoding
from leasestream.files.limits import MAX_CATALOG_BYTES, TOO_DEEP, is_too_deep
from leasestream.files.source import PARQUET_START, ZIP_START, InputFile
from leasestream.files.wording import listed, printable, quoted
from leasestream.model.catalog import Catalog
from leasestream.model.errors import CatalogError, LeasestreamError
from leasestream.model.limits import MAX_NESTING
from leasestream.model.names import fold

_log = logging.getLogger(__name__)

_FORMATS = {
    ".json": "json",
    ".toml": "toml",
    ".yaml": "yaml",
    ".yml": "yaml",
    ".csv": "table",
    ".tsv": "table",
}
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
#: tomllib takes quadratic time and memory over a long dotted key.
_TOML_KEY = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_TOML_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_TOML_KEY}\.){{{MAX_NESTING}}}", re.MULTILINE)


def load_catalog(path: str | os.PathLike[str], places: str | os.PathLike[str] | None = None) -> Catalog:
    """Reads a catalog, and adds the named locations of the table `places`.

    Raises CatalogError, naming the line and the cause. Doubts that are no faults are logged.
    """
    source = InputFile(path)

    def note(message: str) -> None:
        _log.warning("note: %s: %s", source.name, message)

    try:
        with source:
            source.unpack()
            if encoding := wide_encoding(source.peek(4)):
                source.recode(encoding)
            data = source.peek(MAX_CATALOG_BYTES + 1)
            if len(data) > MAX_CATALOG_BYTES:
                raise LeasestreamError(
                    f"it is larger than {MAX_CATALOG_BYTES:,} bytes, the limit for a catalog"
                )
            form = _format_of(data, source.suffix)
            if form == "table":
                from leasestream.files.catalogs.price_lists import read_price_list

                catalog = read_price_list(source, note)
            else:
                encoding = "utf-8" if is_utf8(data) else code_page(data) or "utf-8"
                if encoding != "utf-8":
                    note(
                        "it is not UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8"
                    )
                catalog = _read_document(data.decode(encoding, "replace").lstrip("\ufeff"), form)
    except LeasestreamError as error:
        raise CatalogError("\n".join(f"{source.name}: {line}" for line in str(error).split("\n"))) from None
    if places is not None:
        from leasestream.files.catalogs.location_lists import with_locations

        catalog = with_locations(catalog, places, lambda remark: _log.warning("%s", remark))
    for names in _look_alikes(catalog):
        note(f"{listed(names)} are spelt almost alike, but count as different names")
    return catalog


def _format_of(data: bytes, suffix: str) -> str:
    if data.startswith((ZIP_START, PARQUET_START)):
        return "table"
    if suffix in _FORMATS:
        return _FORMATS[suffix]
    start = data[:65536].removeprefix(BOM_UTF8)
    if re.match(rb'\s*\{\s*"', start):
        return "json"
    if re.search(rb"(?m)^(\[regions|regions *[.=])", start):
        return "toml"
    return "table" if b"regions" not in start and b"facility" in start.lower() else "yaml"


def _read_document(text: str, form: str) -> Catalog:
    try:
        if not text.strip():
            raise LeasestreamError("it is empty; `leasestream init` writes a catalog to start from")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        content = {"json": _load_json, "toml": _load_toml, "yaml": _load_yaml}[form](text)
        if not isinstance(content, dict):
            raise LeasestreamError("expected a catalog, which starts with `regions`; see `leasestream init`")
        if is_too_deep(content):
            raise LeasestreamError(TOO_DEEP)
        return validate_catalog(_with_clean_keys(content, ()))
    except RecursionError:
        raise LeasestreamError(TOO_DEEP) from None
    except InvalidCatalog as error:
        from leasestream.files.catalogs.yaml_tree import lines_of

        faults = error.faults
        lines = [None] * len(faults) if form == "toml" else lines_of(text, [fault.loc for fault in faults])
        with_lines = (
            f"line {n}: {fault}" if n else str(fault) for n, fault in zip(lines, faults, strict=True)
        )
        raise LeasestreamError("\n".join(with_lines)) from None


def _load_yaml(text: str) -> Any:
    from leasestream.files.catalogs.yaml_tree import NotYaml, load_yaml

    try:
        return load_yaml(text.replace("\N{NO-BREAK SPACE}", " "))
    except NotYaml as error:
        raise LeasestreamError(f"line {error.line}: {error}") from None


def _load_json(text: str) -> Any:
    def keep_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Builds an object in which a repeated key gains a space, so that `_with_clean_keys` finds it."""
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            mapping[key + " " if key in mapping else key] = value
        return mapping

    try:
        return json.loads(text, object_pairs_hook=keep_repeats)
    except json.JSONDecodeError as error:
        raise LeasestreamError(f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except ValueError:
        raise LeasestreamError("not JSON: a number has thousands of digits") from None


def _load_toml(text: str) -> Any:
    import tomllib

    if _LONG_TOML_KEY.search(text):
        raise LeasestreamError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        cause = printable(str(error)[:300]).replace("Cannot overwrite a value", "a key is repeated")
        raise LeasestreamError(f"not TOML: {cause}") from None


def _with_clean_keys(content: Any, loc: KeyPath) -> Any:
    """The content with its keys trimmed. Refuses a repeated key, and a name that could not be decoded."""
    if isinstance(content, list):
        return [_with_clean_keys(item, (*loc, index)) for index, item in enumerate(content)]
    if not isinstance(content, dict):
        return content
    clean = {}
    for written, value in content.items():
        key = written.strip()
        if key in clean:
            raise InvalidCatalog(Fault(loc, f"the key {quoted(key)} is repeated; keep one"))
        if _UNREADABLE in key:
            raise InvalidCatalog(Fault((*loc, key), "this name is not UTF-8 text; save the file as UTF-8"))
        clean[key] = _with_clean_keys(value, (*loc, key)) if isinstance(value, dict | list) else value
    return clean


def _look_alikes(catalog: Catalog) -> Iterator[list[str]]:
    kinds = [set(catalog.regions)]
    for region in catalog.regions.values():
        kinds += [set(region.facilities), set(region.places)]
        kinds.append({service for facility in region.facilities.values() for service in facility.services})
    for names in kinds:
        spellings: dict[str, list[str]] = {}
        for name in sorted(names):
            spellings.setdefault(fold(name).strip(" .,;:"), []).append(name)
        yield from (alike for alike in spellings.values() if len(alike) > 1)
