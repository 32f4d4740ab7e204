"""A number is never off by a factor of a thousand."""

import pytest

from leasestream.files.values.numbers import DecimalMark, read_degrees, read_number
from leasestream.model.errors import LeasestreamError


@pytest.mark.parametrize(
    "text",
    [
        "1234.5",
        "1234,5",
        "1,234.50",
        "1.234,5",
        "1\xa0234,5",
        "1'234.5",
        "1.2345E+3",
        "€1234.5",
        " 1234,50 €",
    ],
)
def test_a_spelling_with_one_meaning_needs_no_mark(text):
    assert read_number(text) == 1234.5


def test_the_mark_decides_a_spelling_with_two():
    assert [read_number("1,234", mark) for mark in ".,"] == [1234, 1.234]
    assert [read_number("1.234", mark) for mark in (".", ",", None)] == [1.234, 1234, 1.234]
    assert read_number("0,125") == 0.125
    with pytest.raises(ValueError, match="without the comma"):
        read_number("1,234")


@pytest.mark.parametrize(
    "value",
    ["nan", "inf", "1e999", "", "-", ".", "1,2,3", "12 5", "about 3", "#DIV/0!", "12²", True, 10**400],
)
def test_what_is_no_finite_number_is_refused(value):
    with pytest.raises(ValueError, match="not a finite number"):
        read_number(value)


def test_degrees_have_no_thousands():
    assert [read_degrees(it, "NS") for it in ("48,125", "48.125", "48.125° N")] == [48.125] * 3
    assert [read_degrees(it, "EW") for it in ("2.9W", "\N{MINUS SIGN}2,9")] == [-2.9] * 2


def resolved(separator, *cells):
    mark = DecimalMark()
    for cell in cells:
        mark.see(cell, 2)
    return mark.resolve(separator, "remedy")


def test_other_numbers_resolve_the_mark():
    assert resolved(";", "1.234", "12,5") == ","
    assert resolved(",", "1,234", "12.5") == "."
    assert resolved(",", "1.234", "7") is None


@pytest.mark.parametrize("case", [(";", "1.234"), (",", "1,234"), (",", "1.234", "1,5", "1.5")])
def test_a_number_left_in_doubt_stops_the_file(case):
    with pytest.raises(LeasestreamError, match=r"on line 2.*remedy"):
        resolved(*case)


def test_two_currencies_stop_the_file():
    with pytest.raises(LeasestreamError, match="one currency"):
        resolved(",", "$12", "€12")
