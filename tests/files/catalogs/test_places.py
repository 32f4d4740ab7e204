"""A table of places joins a catalog, and a log names them."""

import re

import pytest
from click.testing import CliRunner

from leasestream.cli import check, replay
from leasestream.cli.main import cli
from leasestream.files.catalogs.location_lists import with_locations
from leasestream.model.catalog import Catalog, Place
from leasestream.model.errors import CatalogError, LeasestreamError
from tests.files.samples import CATALOG, read, workbook, write

STATIONS = "station,lat,lon\n01,45.7,4.8\n2A,45.9,4.8\nNA,46,5\n"
FORMS = {
    "p.csv": STATIONS,
    "p.txt": ("Stations\n\n" + STATIONS.replace(",", ";").replace(".", ",")).encode("utf-16"),
    "named.csv": "label,Place,Latitude,Longitude\nx,01,45.7,4.8\ny,2A,45.9,4.8\nz,NA,46,5\nz,NA,46,5\n",
    "p.xlsx": workbook(Data=[["code", "lat", "lng"], ["01", 45.7, 4.8], ["2A", 45.9, 4.8], ["NA", 46, 5]]),
}


def joined(folder, content, name="p.csv", catalog=CATALOG):
    return with_locations(catalog, write(folder, name, content), lambda _: None)


@pytest.mark.parametrize("name", FORMS)
def test_codes_stay_text_in_each_form(tmp_path, name):
    places = joined(tmp_path, FORMS[name], name).regions["rhône"].places
    assert {name: place.lat for name, place in places.items()} == {"01": 45.7, "2A": 45.9, "NA": 46}


def test_costs_and_regions(tmp_path):
    rhone = CATALOG.regions["rhône"]
    own = {"AIRPORT": Place(lat=1, lon=1), "port": Place(lat=2, lon=2)}
    both = Catalog(regions={"rhône": rhone.model_copy(update={"places": own}), "other": rhone})
    regions = joined(
        tmp_path, "place,region,cost:01,Lyon\nairport,,12,\nhill,OTHER,,3\n", catalog=both
    ).regions
    assert regions["rhône"].places == {"port": own["port"], "airport": Place(costs={"01": 12})}
    assert regions["other"].places == {"airport": Place(costs={"01": 12}), "hill": Place(costs={"lyon": 3})}


FAULTS = {
    "place,lat\na,1\n": "line 1: a table of places needs the columns lat and lon",
    "lat,lon\n1,1\n": "no column holds the places' names",
    "place,cost:lyno\na,1\n": "no facility 'lyno'; did you mean 'lyon'?",
    "place,lat,lon\na,91,1\n": "line 2: lat: '91' is not between",
    "place,lat,lon\na,,\n": "line 2: 'a' has no lat and lon",
    "place,lat,lon\na,1,1\nA,2,2\n": "line 3: 'A' is repeated from line 2",
    "place,region,lat,lon\na,rhone,1,1\n": "did you mean 'rhône'?",
    "place,lat,lon\n": "no rows",
}


@pytest.mark.parametrize(("content", "cause"), FAULTS.items())
def test_a_fault_is_named_with_its_row(tmp_path, content, cause):
    with pytest.raises(CatalogError, match=r"p\.csv: .*" + re.escape(cause)):
        joined(tmp_path, content)


def test_a_logs_places_are_found_by_header_or_by_content(tmp_path):
    catalog = joined(tmp_path, STATIONS)
    for header in ("Place", "station"):
        content = (
            f"time,service,beds,{header}\n2025-03-14,ward,1,01\n2025-03-15,ward,2,NA\n2025-03-16,ward,2,\n"
        )
        assert read(tmp_path, content, catalog=catalog).each("place") == ["01", "NA", None]


def test_two_columns_of_places_need_a_choice(tmp_path):
    catalog, content = joined(tmp_path, STATIONS), "time,service,origin,goal\n2025-03-14,ward,01,2A\n"
    with pytest.raises(LeasestreamError, match="--column place=NAME"):
        read(tmp_path, content, catalog=catalog)
    assert read(tmp_path, content, catalog=catalog, columns={"place": "goal"}).each("place") == ["2A"]


def test_a_catalog_with_no_places_is_told_of_the_option(tmp_path):
    with pytest.raises(LeasestreamError, match="--places FILE"):
        read(tmp_path, "time,service,place\n2025-03-14,ward,01\n")


def test_the_option_stands_before_or_after_the_catalog(tmp_path):
    catalog = str(write(tmp_path, "c.json", CATALOG.model_dump_json()))
    places = ["--places", str(write(tmp_path, "p.csv", STATIONS))]
    assert "3: '01', '2A', 'NA'" in CliRunner().invoke(check.command, [catalog, *places]).output
    worker = cli.get_command(None, "worker")
    for arguments in (["--catalog", catalog, *places], [*places, "--catalog", catalog]):
        context = worker.make_context("worker", arguments, resilient_parsing=True)
        assert len(context.params["catalog"].regions["rhône"].places) == 3
    assert "pass --catalog too" in CliRunner().invoke(replay.command, ["-", *places]).output
