"""`init` writes a catalog that works, and overwrites nothing unasked."""

import re

import pytest
from click.testing import CliRunner

from leasestream.cli.init import command
from leasestream.files.catalogs.loading import load_catalog
from tests.files import town
from tests.files.commands import run
from tests.files.samples import write
from tests.files.town import booking, lines


def test_every_starter_is_the_same_valid_catalog(tmp_path, caplog):
    paths = [tmp_path / name for name in ("catalog.yaml", "catalog.toml", "prices.csv")]
    for path in paths:
        assert CliRunner().invoke(command, [str(path)]).exit_code == 0
    first, *others = map(load_catalog, paths)
    assert others == [first, first]
    assert caplog.text == ""


def test_an_existing_file_is_replaced_only_by_force(tmp_path):
    path = write(tmp_path, "catalog.yaml", "mine")
    assert (run(tmp_path, "init").returncode, path.read_text()) == (2, "mine")
    assert run(tmp_path, "init", "--force").returncode == 0
    assert "north" in load_catalog(path).regions


def test_the_keys_for_bookings_work_once_their_comment_marks_are_gone(tmp_path):
    catalogs = []
    for path in (tmp_path / "catalog.yaml", tmp_path / "catalog.toml"):
        CliRunner().invoke(command, [str(path)])
        path.write_text(re.sub(r"(?m)^( *)# (  |[a-z_.]+(:| =))", r"\1\2", path.read_text()))
        catalogs.append(load_catalog(path))
    region = catalogs[0].regions["north"]
    assert catalogs[0] == catalogs[1]
    assert (region.stays, region.facilities["leeds"].services["ward"].capacity) == (True, 20)
    assert list(region.places) == ["01", "airport"]


EXPORTS = {
    "stations": (
        "When,Kind,Station\n2024-05-20,no,01\n2024-05-21,a: b,2A\n",
        "--column time=When --column service=Kind",
    ),
    "only times": ("time\n2024-05-20 09:00\n2024-05-21 09:00\n", ""),
    "costs in two regions": (
        "date,region,service,cost:x,cost:y\n2024-05-20,e,s,1,\n2024-05-20,w,s,2,3\n",
        "",
    ),
    "stays": (
        "booked_on,check_in,nights,service,lat,lon\n" + "2024-05-01,2024-05-20,2,bed,41.8,-87.6\n" * 2,
        "",
    ),
    "lines": (lines(booking(region=None), booking(id="k2", region=None, place="pier")), ""),
}


@pytest.mark.parametrize(("content", "options"), EXPORTS.values(), ids=EXPORTS)
def test_a_draft_serves_its_whole_log_once_its_prices_are_filled_in(tmp_path, content, options):
    write(tmp_path, "export", content)
    drafted = town.command(tmp_path, f"init --log export {options}")
    assert "not 'PRICE'" in town.command(tmp_path, "check catalog.yaml").said

    path = tmp_path / "catalog.yaml"
    path.write_text(path.read_text().replace("PRICE", "9"))
    assert {region.max_gap_days for region in load_catalog(path).regions.values()} == {300}
    arguments = drafted.said.partition("leasestream report")[2]
    run = town.command(tmp_path, f"replay {arguments} --policy cheapest")
    assert (run.status, len(run.clients)) == (0, 2), run.said
    assert ("start" in run.records("connection")[0]) == ("nights" in content)


def test_a_draft_replaces_neither_its_log_nor_another_reading_file(tmp_path):
    write(tmp_path, "export.yaml", EXPORTS["only times"][0])
    assert town.command(tmp_path, "init export.yaml --log export.yaml --force").status == 2
    write(tmp_path, "reading.yaml", "region: mine")
    assert town.command(tmp_path, "init --log export.yaml").status == 2
    assert not (tmp_path / "catalog.yaml").exists()


@pytest.mark.parametrize("place", ["", "pier"])
def test_placeholders_do_not_move_the_drafted_facility(tmp_path, place):
    rows = (f"2024-05-20,{place},{pair}\n" for pair in ("41.8,-87.6", "-1,-1", "-1,-1", "0,0", "0,0"))
    write(tmp_path, "export", "date,place,lat,lon\n" + "".join(rows))
    draft = town.command(tmp_path, "init - --log export").output
    assert set(re.findall(r"lat: ([-.\d]+)", draft)) == {"41.8"}
