"""Finds the header or key that an option names, whatever its case, spacing and punctuation."""

from collections.abc import Mapping

from leasestream.files.values.fields import squeeze
from leasestream.files.values.time_parts import fields_for
from leasestream.files.wording import quoted, suggestion
from leasestream.model.errors import LeasestreamError, UsageError


def find_columns(wanted: Mapping[str, str], header: list[str]) -> dict[str, int]:
    """The columns that `--column` names. Raises LeasestreamError for one that is not there."""
    return {
        part: find_column(title, header)
        for field, name in wanted.items()
        for part, title in named_parts(field, name, header).items()
    }


def named_parts(field: str, name: str, header: list[str]) -> dict[str, str]:
    """A time given as `DATE+HOUR` or `YEAR+MONTH+DAY` has a field for each part."""
    if field != "time" or len(parts := split_name(name)) < 2 or _matches(name, header):
        return {field: name} if name else {}
    try:
        return fields_for([part.strip() for part in parts])
    except ValueError as error:
        raise UsageError(f"--column time={quoted(name)}: {error}") from None


def find_key(name: str, keys: list[str]) -> str | None:
    """The only key that the name matches, as it would match a header."""
    matches = _matches(name, keys)
    return keys[matches[0]] if len(matches) == 1 else None


def split_name(name: str) -> list[str]:
    return name.split("+" if "+" in name else ",")


def _matches(name: str, header: list[str]) -> list[int]:
    exact = [index for index, title in enumerate(header) if title == name.strip()]
    wanted = squeeze(name)
    joins = "+" in name or "," in name  # `Date+Time` must not find a column `DateTime`.
    return exact or [
        index
        for index, title in enumerate(header)
        if wanted and squeeze(title) == wanted and joins <= ("+" in title or "," in title)
    ]


def find_column(name: str, header: list[str], option: str = "--column") -> int:
    matches = _matches(name, header)
    if not matches:
        raise LeasestreamError(f"{option} names {quoted(name)}, which is not there{suggestion(name, header)}")
    if len(matches) > 1:
        raise LeasestreamError(f"{len(matches)} columns are named {quoted(name)}; rename all but one")
    return matches[0]
