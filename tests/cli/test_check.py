"""`check` sums a catalog up, or says what is wrong with it."""

import json

from click.testing import CliRunner

from leasestream.cli.check import command
from tests.files.commands import run
from tests.files.samples import write


def test_the_summary_shows_what_was_read_and_what_looks_like_a_slip(tmp_path):
    write(tmp_path, "prices.csv", "facility,service,dormant_fee,day,week\nno,ward,2,10,9\n01,ward,3,20,90\n")
    result = run(tmp_path, "check", "prices.csv")
    assert result.returncode == 0
    for fact in ("1 region, 2 facilities", "'01', 'no'", "week, 7 days: 9.00 to 90.00", "5.00 a day", "UTC"):
        assert fact in result.stdout
    assert "at 'no' a longer lease costs less" in result.stdout
    assert "with no cost_per_km" in result.stdout


def test_a_bad_catalog_gives_status_2(tmp_path):
    write(tmp_path, "catalog.yaml", "region: {}\n")
    result = run(tmp_path, "check", "catalog.yaml")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == "error: catalog.yaml: line 1: region: unknown key; did you mean 'regions'?\n"


def test_the_keys_for_bookings_are_described_and_doubted(tmp_path):
    offers = {"room": {"capacity": 5, "max_leases": 12}, "cot": {"max_leases": 2}}
    region = {
        "stays": True,
        "currency": "EUR",
        "ends": "2027-03-31",
        "lease_types": {"day": 1},
        "places": {"airport": {"costs": {"harbor": 1}}, "01": {"lat": 1, "lon": 1}},
        "facilities": {"harbour": {"services": {n: it | {"prices": {"day": 1}} for n, it in offers.items()}}},
    }
    path = write(tmp_path, "c.json", json.dumps({"regions": {"coast": region}}))
    output = CliRunner().invoke(command, [str(path)]).output
    for fact in ("5 a lease, on 1 of 2 offers", "2 to 12 at once", "2: '01', 'airport'", "EUR", "2027-03-31"):
        assert fact in output
    for doubt in ("refusal_cost of 0", "max_leases but no capacity", "did you mean 'harbour'?", "from '01'"):
        assert doubt in output


def test_dormancies_are_described_and_doubted(tmp_path):
    rows = "a,ward,9,2,10,5\nb,ward,9,1,7,\nc,ward,9,1,,8\n"
    path = write(tmp_path, "p.csv", "facility,service,day,dormant_fee,dormancy:week,recall_fee\n" + rows)
    output = CliRunner().invoke(command, [str(path)]).output
    for words in ("week: 7.00 to 10.00, on 2 of 3 offers", "recall fee    5.00 to 8.00"):
        assert words in output
    assert "at 'b' a dormancy costs no less" in output
    assert "at 'c' there is a recall_fee but no dormancy" in output
