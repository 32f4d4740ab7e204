"""Numbers as people write them.

`12,5`, `1.234,5` and `1 234.5` each mean one thing and are read as they stand. `1,234` and `1.234` mean
two, so they need a decimal mark, which an option gives or a `DecimalMark` works out from a whole file.
"""

import math
import re
import unicodedata

from leasestream.files.wording import listed, quoted
from leasestream.model.errors import LeasestreamError

_CURRENCIES = "€$£¥"
_FORMS = {
    ".": re.compile(
        r"[-+]?(?:\d*|[1-9]\d{0,2}([, '])\d{3}(?:\1\d{3})*)(?:\.\d*)?(?:[eE][-+]?\d+)?", re.ASCII
    ),
    ",": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}([. '])\d{3}(?:\1\d{3})*)(?:,\d+)?(?:[eE][-+]?\d+)?", re.ASCII),
}
_PLAIN = re.compile(r"-?\d{1,3}[.,]\d{1,20}", re.ASCII)
_SIXTIETHS = r"[0-5]?\d(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"(-)?(\d{{1,3}})° ?({_SIXTIETHS})['\u2032\u2019] ?(?:({_SIXTIETHS})(?:[\"\u2033\u201d]|''))?"
)
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_TYPOGRAPHY = str.maketrans({"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_MARK_NAMES = {".": "point", ",": "comma"}
_LONGEST = 64


def read_number(value: object, mark: str | None = None) -> float:
    """A finite number. With no `mark`, a lone point is a decimal point, as it is in JSON."""
    readings = _readings(value)
    if len(set(readings.values())) > 1:
        if mark is None and "," in str(value):
            raise ValueError(_two_readings(quoted(value), readings) + "; write it without the comma")
        return readings[mark or "."]
    for number in readings.values():
        return number
    raise ValueError(f"{quoted(value)} is not a finite number")


def is_number(value: object) -> bool:
    return bool(_readings(value))


def read_degrees(value: object, hemispheres: str) -> float:
    """A latitude (`hemispheres` is "NS") or longitude ("EW"). These never reach a thousand."""
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return float(value.replace(",", "."))
    sign, digits = 1, value
    if isinstance(value, str):
        digits = value.strip().upper()
        if digits.endswith(tuple(hemispheres)) and digits[0].isdigit():
            sign, digits = (1 if digits[-1] == hemispheres[0] else -1), digits[:-1]
        elif digits.startswith(tuple(hemispheres)) and digits[1:].lstrip()[:1].isdigit():
            sign, digits = (1 if digits[0] == hemispheres[0] else -1), digits[1:]
        digits = digits.strip(" °")
        if parts := _SEXAGESIMAL.fullmatch(digits):
            degrees, minutes, seconds = (float((it or "0").replace(",", ".")) for it in parts.groups()[1:])
            return (-sign if parts[1] else sign) * (degrees + minutes / 60 + seconds / 3600)
    readings = _readings(digits)
    if not readings:
        raise ValueError(f"{quoted(value)} is not a number; write decimal degrees, such as 48.12")
    return sign * min(readings.values(), key=abs)


class DecimalMark:
    """Resolves the decimal mark for a whole table: `see` each number in it, then `resolve`."""

    def __init__(self) -> None:
        self._shown_by_amounts: set[str] = set()
        self._shown_by_degrees: set[str] = set()
        self._currencies: set[str] = set()
        self._doubts: dict[str, str] = {}

    def see(self, cell: object, line: int) -> None:
        if not isinstance(cell, str) or cell.isdigit():
            return
        readings = _readings(cell)
        if readings:
            self._currencies.update(sign for sign in _CURRENCIES if sign in cell)
        if len(readings) == 1:
            self._shown_by_amounts.update(readings)
        elif len(set(readings.values())) > 1:
            written = "," if "," in cell else "."
            if written not in self._doubts:
                self._doubts[written] = _two_readings(f"{quoted(cell)} on line {line}", readings)

    def see_degrees(self, cell: object) -> None:
        for mark in ".,":
            if isinstance(cell, str) and mark in cell:
                self._shown_by_degrees.add(mark)

    def resolve(self, separator: str | None, remedy: str, chosen: str | None = None) -> str | None:
        """Returns the mark. Raises LeasestreamError, ending in `remedy`, if some number stays in doubt."""
        if len(self._currencies) > 1:
            raise LeasestreamError(f"amounts are in {listed(sorted(self._currencies))}; use one currency")
        shown = {chosen} if chosen else self._shown_by_amounts or self._shown_by_degrees
        if len(shown) == 1:
            return next(iter(shown))
        # Semicolons separate cells where the comma is the decimal mark, so there a point is in doubt too.
        for written in ",." if shown or separator == ";" else ",":
            if written in self._doubts:
                raise LeasestreamError(f"{self._doubts[written]}, and no other number resolves it; {remedy}")
        return None


def _readings(value: object) -> dict[str, float]:
    """What the value means under each decimal mark that it can have."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return {}
    if not isinstance(value, str):
        return dict.fromkeys(_FORMS, float(value)) if abs(value) < 1e308 else {}
    if len(value) > _LONGEST:
        return {}
    text = value if value.isascii() else _in_ascii(value)
    text = text.strip(_CURRENCIES + " \t")
    readings = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(text):
            try:
                readings[mark] = float(text.translate(_TO_PLAIN[mark]))
            except ValueError:
                continue
    return {mark: number for mark, number in readings.items() if math.isfinite(number)}


def _in_ascii(text: str) -> str:
    """Full-width digits and typeset spaces made plain. A raised digit is a footnote, and stays."""
    if any(letter.isdigit() and not letter.isdecimal() for letter in text):
        return text
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def _two_readings(shown: str, readings: dict[str, float]) -> str:
    return f"{shown} is " + " and ".join(
        f"{number:g} with a decimal {_MARK_NAMES[mark]}" for mark, number in readings.items()
    )
