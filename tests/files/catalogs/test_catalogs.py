"""A catalog reads the same in every format, and a fault is named with its place."""

import gzip
import json
import re

import pytest

from leasestream.files.catalogs.loading import load_catalog
from leasestream.model.errors import CatalogError
from tests.files.samples import CATALOG, CONTENT, write

YAML = """\
regions:
  rhône:
    timezone: Europe/Paris
    cost_per_km: 2
    lease_types: {day: 1, week: 7}
    facilities:
      lyon:
        lat: 45.76
        lon: 4.84
        services:
          icu: &offer {prices: {day: 10, week: 4e1}}
          ward: {<<: *offer, dormant_fee: 1}
      01:
        lat: 46.2
        lon: 5.22
        services: {ward: *offer, NA: *offer}
"""
TOML = """\
[regions."rhône"]
timezone = "Europe/Paris"
cost_per_km = 2
lease_types = { day = 1, week = 7 }
[regions."rhône".facilities.lyon]
lat = 45.76
lon = 4.84
services.icu.prices = { day = 10, week = 40 }
services.ward = { prices = { day = 10, week = 40 }, dormant_fee = 1 }
[regions."rhône".facilities.01]
lat = 46.2
lon = 5.22
services.ward.prices = { day = 10, week = 40 }
services.NA.prices = { day = 10, week = 40 }
"""
JSON = json.dumps(CONTENT, indent=1, ensure_ascii=False)
TEXTS = {"yaml": YAML, "toml": TOML, "json": JSON}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", TEXTS)
def test_every_format_in_every_encoding(tmp_path, form, encoding):
    content = TEXTS[form].replace("\n", "\r\n").encode(encoding)
    assert load_catalog(write(tmp_path, f"catalog.{form.upper()}", content)) == CATALOG


@pytest.mark.parametrize("form", TEXTS)
def test_the_content_shows_the_format_where_the_name_does_not(tmp_path, form):
    assert load_catalog(write(tmp_path, "catalog", gzip.compress(TEXTS[form].encode()))) == CATALOG


@pytest.mark.parametrize("name", ["no", "on", "null", "1.10", "1e3", "12:30", "2025-03-14"])
def test_a_yaml_name_keeps_its_spelling(tmp_path, name):
    catalog = load_catalog(write(tmp_path, "c.yaml", YAML.replace("      01:", f"      {name}:")))
    assert name in catalog.regions["rhône"].facilities


def test_held_leases_keep_codes_and_read_dates(tmp_path):
    text = YAML + "    held_leases:\n      - {facility: 01, service: NA, end: 2025-03-31}\n"
    [held] = load_catalog(write(tmp_path, "c.yaml", text)).regions["rhône"].held_leases
    assert (held.facility, held.service, str(held.end)) == ("01", "NA", "2025-03-31")


FAULTS = [
    (
        "yaml",
        "dormant_fee",
        "dormant_fe",
        "line 12: regions.rhône.facilities.lyon.services.ward.dormant_fe: ",
    ),
    ("yaml", "dormant_fee", "dormant_fe", "unknown key; did you mean 'dormant_fee'?"),
    ("yaml", "      01:", "      lyon:", "line 13: the key 'lyon' is repeated from line 7"),
    (
        "yaml",
        "day: 10",
        "day: -10",
        "line 11: regions.rhône.facilities.lyon.services.icu.prices.day: '-10' is neg",
    ),
    ("yaml", "day: 10", "day: .inf", "expected a number"),
    ("yaml", "day: 10", "day: nan", "finite"),
    ("yaml", "day: 10", "day: yes", "expected a number"),
    ("yaml", "day: 10", "day: ", "prices.day: no value is given"),
    ("yaml", "day: 10", "day: 3,900", "write that without a comma"),
    ("yaml", "dormant_fee: 1", "dormant_fee: 1,5", "write that without a comma"),
    ("yaml", "day: 10", "dya: 10", "line 11: regions.rhône.facilities.lyon.services.icu.prices.dya: "),
    ("yaml", "day: 10", "dya: 10", "did you mean 'day'?"),
    ("yaml", "week: 7", "week: 7.5", "whole number of days"),
    ("yaml", "week: 7", "week: 99999", "the limit is 36,600"),
    ("yaml", "Europe/Paris", "Paris", "did you mean 'Europe/Paris'?"),
    ("yaml", "        lon: 4.84", "\tlon: 4.84", "line 9: not YAML"),
    ("yaml", "NA: *offer}\n", "NA: *offer}\n---\nregions: {}", "a second document"),
    ("yaml", "ward: *offer", "ward: *other", "no complete anchor"),
    ("json", '"timezone"', '"time_zone"', "line 4: regions.rhône.time_zone: unknown key; did you mean"),
    ("json", '"01"', '"lyon"', "regions.rhône.facilities: the key 'lyon' is repeated"),
    ("json", '"01"', '"lyon "', "the key 'lyon' is repeated"),
    ("json", '"day": 10', '"day": NaN', "finite"),
    ("json", '"day": 10', '"day": true', "not true or false"),
    ("json", '"week": 7', '"week": 7,', "not JSON"),
    ("toml", "lat = 46.2", "lat = 46.2\nlat = 1", "a key is repeated (at line 12"),
    ("toml", "day = 10", "day = inf", "finite"),
]


@pytest.mark.parametrize(("form", "old", "new", "expected"), FAULTS)
def test_a_fault_is_named_with_its_place(tmp_path, form, old, new, expected):
    with pytest.raises(CatalogError, match=re.escape(expected)):
        load_catalog(write(tmp_path, f"c.{form}", TEXTS[form].replace(old, new)))


def test_a_misspelt_key_is_one_fault_and_not_two(tmp_path):
    with pytest.raises(CatalogError) as refusal:
        load_catalog(write(tmp_path, "c.yaml", YAML.replace("facilities", "facilites")))
    assert len(str(refusal.value).splitlines()) == 1


def test_an_unknown_code_page_matters_only_in_names(tmp_path):
    text = YAML.replace("rhône", "rhone")
    assert load_catalog(write(tmp_path, "c.yaml", f"# Цены\n{text}".encode("cp1251"))).regions
    with pytest.raises(CatalogError, match="save the file as UTF-8"):
        load_catalog(write(tmp_path, "c.yaml", text.replace("lyon", "Москва").encode("cp1251")))


def test_names_that_differ_only_in_case_are_pointed_out(tmp_path, caplog):
    load_catalog(write(tmp_path, "c.yaml", YAML.replace("{ward:", "{Ward:")))
    assert "'Ward', 'ward' are spelt almost alike" in caplog.text


@pytest.mark.parametrize("name", ["absent.yaml", "."])
def test_a_path_that_is_no_file(tmp_path, name):
    with pytest.raises(CatalogError, match="cannot be opened"):
        load_catalog(tmp_path / name)


BOOKINGS = """\
regions:
  coast:
    stays: true
    max_km: 80
    ends: 2027-03-31
    lease_types: {day: 1}
    places:
      01: {lat: 46.2, lon: 5.2}
    facilities:
      harbour:
        services:
          room: {prices: {day: 550}, capacity: 5}
"""


def test_a_places_name_stays_text_and_ends_is_a_date(tmp_path):
    region = load_catalog(write(tmp_path, "c.yaml", BOOKINGS)).regions["coast"]
    assert (list(region.places), region.ends.isoformat(), region.stays) == (["01"], "2027-03-31", True)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("true", "often", 3, "expected true or false"),
        ("80", "0", 4, "it must be above 0; for no limit, leave it out"),
        ("2027-03-31", "31/03/2027", 5, "expected a date such as"),
        ("lat: 46.2, ", "", 8, "give both lat and lon"),
        ("lon: 5.2", "lon: 5.2, cost: {}", 8, "did you mean 'costs'?"),
        ("capacity: 5", "capacity: 2.5", 12, "expected a whole number, not '2.5'"),
        ("capacity: 5", "refusal_cost: 5", 12, "it belongs to a region"),
        ("550}, capacity: 5", "550, capacity: 5}", 12, "beside `prices`"),
        ("max_km", "max_leases", 4, "it belongs to a facility's service"),
    ],
)
def test_a_fault_in_the_keys_for_bookings(tmp_path, old, new, line, cause):
    with pytest.raises(CatalogError) as refusal:
        load_catalog(write(tmp_path, "c.yaml", BOOKINGS.replace(old, new)))
    assert f"line {line}: " in str(refusal.value)
    assert cause in str(refusal.value)
