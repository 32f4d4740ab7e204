"""Clients are billed from where they are, and never from a placeholder."""

import json

import pytest

from tests.files.samples import write
from tests.files.town import HOME, booking, command, lines, replay


def located(header: str, *cells: str) -> str:
    return f"date,service,{header}\n" + "".join(f"2024-05-20,bed,{cell}\n" for cell in cells)


@pytest.mark.parametrize("options", ["", "--column lat=Where --column lon=Where"])
def test_coordinates_may_share_a_cell(tmp_path, options):
    cells = (
        *(
            "(41.8, -87.6)",
            "POINT\xa0(-87.6 41.8)",
            "41,8; -87,6",
            "41.8 N 87.6 W",
            "87.6W, 41.8N",
            "[-87.6, 41.8]",
        ),
        *(
            "12 Elm St, Chicago (41.8, -87.6)",
            "41°48'N 87°36'W",
            "{'type': 'Point', 'coordinates': [-87.6, 41.8]}",
        ),
    )
    run = replay(tmp_path, located("Where", *(f'"{cell}"' for cell in cells)), options)
    assert [round(it["cost"], 2) for it in run.records("connection")] == [11.12] * len(cells), run.said


def test_a_pair_in_the_other_order_is_not_billed_until_it_is_named(tmp_path):
    content = located("Where", '"-87.6, 41.8"')
    doubted = replay(tmp_path, content)
    assert (doubted.bill, "--column lon_lat=" in doubted.said) == (0, True)
    assert replay(tmp_path, content, "--column lon_lat=Where").bill == 61.12


@pytest.mark.parametrize(("lat", "lon"), [(0, 0), (-1, -1), (-87.6, 41.8)])
@pytest.mark.parametrize("as_json", [False, True])
def test_a_placeholder_is_no_place_for_the_engine_or_the_audit(tmp_path, lat, lon, as_json):
    objects = lines(booking(), booking(id="k2"), booking(id="k3", lat=lat, lon=lon))
    run = replay(tmp_path, objects if as_json else located("lat,lon", HOME, f"{lat},{lon}", HOME))
    assert (run.bill, [it["reason"] for it in run.records("rejection")]) == (72.24, ["no_location"])
    assert "log: line 3: " in run.said
    write(tmp_path, "decisions", run.output)
    assert command(tmp_path, "audit log decisions --catalog town.json").status == 0


def test_a_placeholder_gives_way_to_a_named_place_and_is_real_near_a_facility(tmp_path):
    content = lines(booking(lat=0, lon=0, place="pier"))
    assert replay(tmp_path, content, places={"pier": {"costs": {"clinic": 3}}}).bill == 53
    afloat = {"ship": {"lat": 0.1, "lon": 0, "services": {"bed": {"prices": {"day": 50}}}}}
    assert replay(tmp_path, content, facilities=afloat).bill == 61.12


def test_a_client_from_another_continent_is_named(tmp_path):
    run = replay(tmp_path, located("lat,lon", HOME, "41.8,87.6"))
    assert "line 3: 41.8, 87.6 is over 500 km from every facility" in run.said


def test_metres_on_a_grid_get_one_message(tmp_path):
    content = "date;service;east;north\n" + "2024-05-20;bed;447741,9;4627774,1\n" * 3
    run = replay(tmp_path, content, "--column lat=north --column lon=east")
    assert (run.status, run.said.count("UTM")) == (1, 1)


@pytest.mark.parametrize(("place", "bill"), [("anywhere", 50), ("Clinic", 50), (HOME, 72.24), ("pier", 56)])
@pytest.mark.parametrize(
    "content", [located("note", "a", "b"), located("lat,lon", ",", "0,0"), located("lat,lon", "-1,-1", "0,0")]
)
def test_a_default_place_serves_rows_that_have_none(tmp_path, content, place, bill):
    run = replay(tmp_path, content, f"--place {place}", places={"pier": {"costs": {"clinic": 3}}})
    assert (len(run.days), run.bill) == (2, bill)


def test_a_default_place_replaces_a_placeholder_unless_a_facility_lies_near_it(tmp_path):
    content, ship = located("lat,lon", "0,0"), {"services": {"bed": {"prices": {"day": 50}}}}
    assert replay(tmp_path, content, "--place anywhere", facilities={"ship": ship}).bill == 50
    afloat = {"ship": ship | {"lat": 0.1, "lon": 0}}
    assert replay(tmp_path, content, "--place anywhere", facilities=afloat).bill == 61.12


def test_a_missing_or_misspelt_default_place_is_asked_for(tmp_path):
    assert "--place anywhere" in replay(tmp_path, located("note", "a")).said
    run = replay(tmp_path, located("note", "a"), "--place clinik")
    assert (run.status, "did you mean 'clinic'?" in run.said) == (2, True)


@pytest.mark.parametrize(
    "places",
    [
        "stop,lat,lon\n07,41.8,-87.6\n1B,42.0,-87.6\nX,0,0\n",
        'stop,point\n07,"41.8, -87.6"\n1B,POINT(-87.6 42)\n',
    ],
)
def test_codes_find_their_places_in_a_table(tmp_path, places):
    write(tmp_path, "stops.csv", places)
    run = replay(tmp_path, located("Stop", "07", "1B", "X"), "--places stops.csv")
    assert (run.clients, run.bill) == (["1", "2"], 72.24)


def test_a_nested_point_is_offered_and_then_read(tmp_path):
    content = json.dumps([booking(lat=None, lon=None, home={"latitude": 41.8, "lng": -87.6})])
    assert '--column lat="home.latitude"' in replay(tmp_path, content).said
    assert replay(tmp_path, content, "--column lat_lon=home").bill == 61.12
