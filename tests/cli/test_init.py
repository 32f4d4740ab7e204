"""`init` writes a catalog that works, and overwrites nothing unasked."""

import re

from click.testing import CliRunner

from leasestream.cli.init import command
from leasestream.files.catalogs.loading import load_catalog
from tests.files.commands import run
from tests.files.samples import write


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
