"""`report` as a user runs it. tests/report looks at the page itself."""

from tests.analysis.folders import INPUTS, write_inputs
from tests.files.commands import run


def test_it_writes_the_page_and_prints_the_bill(tmp_path):
    write_inputs(tmp_path)
    done = run(tmp_path, "report", *INPUTS, "--policy", "cheapest")
    assert (done.returncode, "bill (cheapest): 49.00" in done.stderr) == (0, True)
    assert '"lower_bound":33.0' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_log_with_no_usable_row_leaves_the_old_page(tmp_path):
    write_inputs(tmp_path)
    (tmp_path / "events.csv").write_text("time,service,cost:desk\n1970-01-01,help,2\n")
    (tmp_path / "report.html").write_text("old")
    assert run(tmp_path, "report", *INPUTS).returncode == 1
    assert (tmp_path / "report.html").read_text() == "old"


def test_it_says_why_arrivals_were_rejected(tmp_path):
    write_inputs(tmp_path)
    (tmp_path / "events.csv").write_text("time,service,cost:desk\n2025-03-01,help,2\n2025-03-01,tea,2\n")
    assert (
        "rejected: 1 for unknown services\n" in run(tmp_path, "report", *INPUTS, "--time-limit", "0").stderr
    )
