"""`simulate` as a user runs it."""

from tests.files.commands import run

SMALL = ("simulate", "flu", "--arrivals", "40", "--days", "5", "--facilities", "2")


def test_live_arrivals_can_be_piped_on_and_fit_the_catalog_that_was_written(tmp_path):
    assert run(tmp_path, *SMALL).returncode == 0
    assert len((tmp_path / "flu/events.jsonl").read_text().splitlines()) == 40
    live = run(tmp_path, "simulate", "--live", "1000", "--arrivals", "9", "--catalog", "flu/catalog.yaml")
    replayed = run(tmp_path, "replay", "-", "--catalog", "flu/catalog.yaml", stdin=live.stdout)
    assert "9 served" in replayed.stderr


def test_stays_reach_the_files_and_the_live_arrivals(tmp_path):
    assert run(tmp_path, *SMALL, "--stays").returncode == 0
    assert "max_leases" in (tmp_path / "flu/catalog.yaml").read_text()
    assert (tmp_path / "flu/events.jsonl").read_text().count('"days"') == 40
    live = ("simulate", "--live", "1000", "--arrivals", "60", "--catalog", "flu/catalog.yaml")
    printed = run(tmp_path, *live).stdout
    assert (printed.count('"days"'), '"cancellation"' in printed) == (60, True)
    assert run(tmp_path, *live, "--stays").returncode == 2


def test_an_edited_catalog_is_replaced_only_by_force(tmp_path):
    assert [run(tmp_path, *SMALL).returncode for _ in range(2)] == [0, 0]
    catalog = tmp_path / "flu/catalog.yaml"
    edited = catalog.read_text() + "# mine\n"
    catalog.write_text(edited)
    assert (run(tmp_path, *SMALL).returncode, catalog.read_text()) == (2, edited)
    assert run(tmp_path, *SMALL, "--force").returncode == 0
    assert "# mine" not in catalog.read_text()
