"""A price list gives the catalog that a document would."""

import io
import re

import openpyxl
import pytest

from leasestream.files.catalogs.loading import load_catalog
from leasestream.files.catalogs.price_columns import PriceColumns
from leasestream.model.errors import CatalogError
from tests.files.samples import CATALOG, workbook, write

WIDE = """\
region,timezone,cost_per_km,facility,service,lat,lon,dormant_fee,day,week
rhône,Europe/Paris,2,lyon,ward,45.76,4.84,1,10,40
rhône,Europe/Paris,2,lyon,icu,45.76,4.84,,10,40
rhône,Europe/Paris,2,01,ward,46.2,5.22,0,10,40
rhône,Europe/Paris,2,01,NA,46.2,5.22,NULL,10,40
"""
SETTINGS_ABOVE = """\
Prices for 2025
Region;rhône
Time zone: Europe/Paris
Cost per km;2

Facility;Service;Latitude;Longitude;Dormant fee (€);Daily price;Price per week (EUR);Remarks
lyon;ward;45,76;4,84;1;10,00 €;40
LYON;icu;;;;10;40;new
01;Ward;46,2;5,22;;10;40
01;NA;;;;10;40
"""
LONG = "region,tz,cost_per_km,facility,service,lat,lon,dormant_fee,lease_type,price\n" + "".join(
    row.removesuffix("10,40") + price + "\n"
    for row in WIDE.splitlines()[1:]
    for price in ("day,10", "week,40")
)
SHEET = [
    [float(cell) if re.fullmatch(r"[1-9][\d.]*", cell) else cell for cell in row.split(",")]
    for row in WIDE.splitlines()
]
FORMS = {
    "wide.csv": WIDE,
    "settings.csv": SETTINGS_ABOVE.encode("cp1252"),
    "long.txt": LONG,
    "book.xlsx": workbook(Notes=[["Read me"]], Prices=SHEET),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_layout_gives_the_same_catalog(tmp_path, name):
    assert load_catalog(write(tmp_path, name, FORMS[name])) == CATALOG


def test_the_least_that_a_price_list_needs(tmp_path):
    region = load_catalog(write(tmp_path, "p.csv", "facility,service,month\nno,ward,5\n")).regions["default"]
    assert (region.timezone, region.lease_types, list(region.facilities)) == ("UTC", {"month": 30}, ["no"])


@pytest.mark.parametrize(
    ("header", "lease_type"),
    [
        ("price:week", ("week", 7)),
        ("Monthly rate", ("month", 30)),
        ("month (28 days)", ("month", 28)),
        ("price:season:90", ("season", 90)),
        ("2 weeks", ("2 weeks", 14)),
        ("price_10d", ("10d", 10)),
    ],
)
def test_a_header_gives_a_lease_length(header, lease_type):
    assert PriceColumns(["facility", "service", header], print).prices == {2: lease_type}


FAULTS = [
    ("dormant_fee", "dormant_fe", "did you mean 'dormant_fee'?"),
    ("dormant_fee", "idle fee", "name it dormant_fee"),
    (",week", ",wek", "did you mean 'week'?"),
    (",week", ",price:season", "nothing says how long"),
    ("region,", "timezon,UTC\nregion,", "did you mean 'timezone'?"),
    ("region,", "week,5\nregion,", "in its column's header"),
    (",week", ",Daily", "hold the same thing"),
    ("facility", "what", "needs a column named facility"),
    ("icu", "WARD", "line 3: this facility and service are repeated from line 2"),
    ("icu,45.76", "icu,45.8", "line 3: lat: 45.8 differs from 45.76 on line 2"),
    (",,10,40", ",,-10,40", "line 3: day: '-10' is not between 0"),
    (",,10,40", ",,inf,40", "line 3: day: 'inf' is not a finite number"),
    (",,10,40", ",,,", "line 3: no price is given"),
    ("Europe/Paris", "Mars", "line 2: regions.rhône.timezone: unknown time zone"),
]


@pytest.mark.parametrize(("old", "new", "expected"), FAULTS)
def test_a_fault_is_named_with_its_row(tmp_path, old, new, expected):
    with pytest.raises(CatalogError, match=re.escape(expected)):
        load_catalog(write(tmp_path, "p.csv", WIDE.replace(old, new)))


def test_a_price_that_could_be_a_thousand_times_more_is_refused(tmp_path):
    with pytest.raises(CatalogError, match=r"'3\.900' on line 2 is 3\.9 with a decimal point and 3900"):
        load_catalog(write(tmp_path, "p.csv", "facility;service;day;week\nlyon;ward;900;3.900\n"))


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Prices=SHEET)))
    for cells in ("A2:A5", "D2:D3", "J2:J5"):
        book["Prices"].merge_cells(cells)
    book.save(tmp_path / "p.xlsx")
    assert load_catalog(tmp_path / "p.xlsx") == CATALOG


BOOKINGS = """\
Stays;yes
Refusal cost (EUR);1.000,50
max_km;80
Currency: EUR
Ends;31.03.2027

facility;service;Capacity;Max leases;day
lyon;ward;5;12;10
lyon;icu;unlimited;;10
"""


def test_capacities_and_the_settings_for_bookings_are_no_lease_types(tmp_path):
    region = load_catalog(write(tmp_path, "p.csv", BOOKINGS)).regions["default"]
    assert (region.stays, region.refusal_cost, region.max_km, region.currency) == (True, 1000.5, 80, "EUR")
    assert (str(region.ends), region.lease_types) == ("2027-03-31", {"day": 1})
    offers = region.facilities["lyon"].services.values()
    assert [(it.capacity, it.max_leases) for it in offers] == [(5, 12), (None, None)]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("Capacity", "Capacity (30 days)", "name it capacity"),
        ("Capacity", "Bed capacity", "name it capacity"),
        ("Capacity", "capacty", "did you mean 'capacity'?"),
        ("Max leases", "max_leases:3", "name it max_leases"),
        (";5;", ";2,5;", "line 8: regions.default.facilities.lyon.services.ward.capacity: expected a whole"),
        (";12;", ";0;", "at least 1; for no limit, leave it out"),
        ("yes", "often", "stays: 'often' is not true or false"),
        ("31.03.2027", "03.04.2027", "ends: '03.04.2027' is not one certain date"),
    ],
)
def test_a_fault_in_those_is_named(tmp_path, old, new, expected):
    with pytest.raises(CatalogError, match=re.escape(expected)):
        load_catalog(write(tmp_path, "p.csv", BOOKINGS.replace(old, new)))


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"facility,service,day,month (28 days),Recall fee,{title}\nlyon,ward,10,200,50,105\n"
            for title in ("dormancy:month", "Monthly dormancy (EUR)", "Dormancy (28 days)", "dormant_month")
        ),
        "recall_fee,50\nfacility,service,lease_type,days,price,dormancy\nlyon,ward,day,1,10,\n"
        "lyon,ward,month,28,,105\n",
    ],
)
def test_a_dormancy_has_the_length_of_its_lease_type_and_is_no_lease(tmp_path, content):
    region = load_catalog(write(tmp_path, "p.csv", content)).regions["default"]
    offer = region.facilities["lyon"].services["ward"]
    assert region.lease_types == {"day": 1, "month": 28}
    assert (offer.dormancy, offer.recall_fee, 105 in offer.prices.values()) == ({"month": 105}, 50, False)


@pytest.mark.parametrize(
    ("title", "value", "expected"),
    [
        ("dormancy", 105, "as in `dormancy:week`"),
        ("dormant fee (7 days)", 105, "dormant_fee"),
        ("dormancy:season", 105, "how long 'season' is"),
        ("dormancy:week", -1, "line 2: dormancy:week: '-1' is not between"),
        ("recall fee (7 days)", 50, "name it recall_fee"),
        ("Year", 2025, "is 'Year', which holds 2025, a price?"),
        ("Month", 3, "name it tariff month"),
        ("quarter", 1, "name it price:quarter"),
    ],
)
def test_a_column_that_may_be_no_lease_is_not_sold_as_one(tmp_path, title, value, expected):
    with pytest.raises(CatalogError, match=re.escape(expected)):
        load_catalog(write(tmp_path, "p.csv", f"facility,service,day,{title}\nlyon,ward,100,{value}\n"))


@pytest.mark.parametrize(
    ("title", "value", "kinds"), [("price:year", 2025, 2), ("year", 2000, 2), ("tariff year", 2025, 1)]
)
def test_a_year_that_is_plainly_one_or_the_other_is_not_asked_about(tmp_path, title, value, kinds):
    path = write(tmp_path, "p.csv", f"facility,service,day,{title}\nlyon,ward,100,{value}\n")
    assert len(load_catalog(path).regions["default"].lease_types) == kinds


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("dormancy: {wek: 5}", "dormancy.wek: not one of the region's lease_types; did you mean 'week'?"),
        ("dormancy: 105", "as in {week: 105}"),
        ("dormancy: {recall_fee: 5}", "it belongs to a facility's service"),
        ("recal_fee: 5", "did you mean 'recall_fee'?"),
    ],
)
def test_a_slip_in_a_documents_dormancy_gets_a_hint(tmp_path, keys, expected):
    facilities = "{f: {services: {ward: {prices: {week: 9}, " + keys + "}}}}"
    content = "regions:\n  r:\n    lease_types: {week: 7}\n    facilities: " + facilities
    with pytest.raises(CatalogError, match=re.escape(expected)):
        load_catalog(write(tmp_path, "c.yaml", content))
