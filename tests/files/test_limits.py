"""Files built to exhaust time or memory are refused, and large honest ones are not."""

import gzip
import io
import tracemalloc
import zipfile
from itertools import islice
from pathlib import Path

import pytest

from leasestream.files import limits
from leasestream.files.catalogs.loading import load_catalog
from leasestream.files.logs.log import Log
from leasestream.model import limits as model_limits
from leasestream.model.errors import CatalogError, LeasestreamError
from tests.files.samples import CATALOG, message, read, workbook, write

ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
CATALOG_BOMBS = {
    "aliases.yaml": (ALIAS_BOMB, "aliases stand for more than"),
    "cycle.yaml": ("regions: &a {x: *a}", "no complete anchor"),
    "deep.yaml": ("[" * 200_000, "levels deep"),
    "deep.json": ('{"a":' * 200_000, "levels deep"),
    "deep.toml": ("a = " + "[" * 200_000, "levels deep"),
    "dotted.toml": ("a." * 200_000 + "b = 1", "levels deep"),
    "digits.toml": ("regions = 0x" + "f" * 20_000, "a huge number"),
    "digits.json": ('{"regions": ' + "9" * 200_000 + "}", "digits"),
}


@pytest.mark.parametrize("name", CATALOG_BOMBS)
def test_a_catalog_beyond_the_limits(tmp_path, name):
    content, cause = CATALOG_BOMBS[name]
    with pytest.raises(CatalogError, match=cause):
        load_catalog(write(tmp_path, name, content))


def test_five_thousand_facilities_in_yaml(tmp_path):
    facilities = "".join(
        f"      f{n}: {{services: {{ward: {{prices: {{day: {n}}}}}}}}}\n" for n in range(5000)
    )
    text = "regions:\n  r:\n    lease_types: {day: 1}\n    facilities:\n" + facilities
    assert len(load_catalog(write(tmp_path, "c.yaml", text)).regions["r"].facilities) == 5000


def test_a_gzip_bomb(tmp_path):
    bomb = gzip.compress(b" " * limits.MIB) * 2000
    with pytest.raises(LeasestreamError, match="when unpacked"):
        read(tmp_path, bomb, "log.jsonl.gz")


def test_a_zip_bomb(tmp_path):
    file = io.BytesIO(workbook(Data=[["id"]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 2 * limits.FREE_UNPACKED_BYTES)
    with pytest.raises(LeasestreamError, match="when unpacked"):
        read(tmp_path, file.getvalue(), "log.xlsx")


@pytest.mark.parametrize(
    "content", [gzip.compress(message() * 9)[:-9], workbook(Data=[["id"]])[:-99]], ids=["gzip", "xlsx"]
)
def test_a_packed_file_that_was_cut_short(tmp_path, content):
    with pytest.raises(LeasestreamError, match=r"cut short|not a readable xlsx"):
        read(tmp_path, content)


def test_an_endless_line():
    with pytest.raises(LeasestreamError, match="a line is longer than"), Log("/dev/zero") as log:
        list(log.events(None))


def test_an_oversized_event_spoils_only_its_line(tmp_path):
    outcome = read(tmp_path, message(note="x" * 5 * limits.MIB) + b"\n" + message(), "log.jsonl")
    assert (len(outcome.events), "the limit for an event" in outcome.problems[0]) == (1, True)


def test_a_deep_array(tmp_path):
    with pytest.raises(LeasestreamError, match="levels deep"):
        read(tmp_path, "[" + '{"a":' * 200_000, "log.json")


def peak_bytes(path, events=None):
    tracemalloc.start()
    try:
        with Log(path) as log:
            assert sum(1 for _ in islice(log.events(CATALOG), events))
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_huge_count_is_not_expanded_in_memory(tmp_path):
    path = write(tmp_path, "log.csv", f"date,service,lat,lon,count\n2025-03-01,ward,1,1,{limits.MAX_COUNT}\n")
    assert peak_bytes(path, events=10) < 8 * limits.MIB


@pytest.mark.slow
def test_sorting_does_not_hold_the_table_in_memory(tmp_path):
    rows = "".join(f"{1741958400 - n},ward,1,1,{'x' * 10_000}\n" for n in range(2000))
    path = write(tmp_path, "log.csv", "time,service,lat,lon,note\n" + rows)
    assert peak_bytes(path) < path.stat().st_size / 2


def test_the_manual_states_every_limit_as_it_is():
    manual = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    for name, value in (vars(limits) | vars(model_limits)).items():
        if name.startswith("MAX_"):
            assert f"| {value:,.0f} | `{name}` |" in manual
