"""`make quality` tells a worse bill from a better one, and reports what it measured."""

import json
from decimal import Decimal

import pytest
from click.testing import CliRunner

from benchmarks.quality import report
from benchmarks.quality.__main__ import main
from benchmarks.quality.comparison import Verdict, compare, describe
from benchmarks.quality.errors import AuditError, LogError
from benchmarks.quality.logs.log import Log, write_log
from benchmarks.quality.logs.suite import BUILDERS
from benchmarks.quality.record import COMMITTED, Bound, Record, Result, Run
from benchmarks.quality.runs import audit, run_policy
from leasestream import POLICIES


def run(bill, **digests):
    return Run(bill=Decimal(bill), leases=4, guard_leases=1, digests={"lease": "a"} | digests)


def result(digest="log", bound=100, **runs):
    return Result(digest=digest, arrivals=9, bound=Bound(lower_bound=bound), runs=runs)


def cells(table):
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines()]
    return {name: rest for name, *rest in rows}


@pytest.mark.parametrize(
    ("now", "verdict", "fails", "words"),
    [
        (result(paper=run(200)), Verdict.SAME, False, "same: 1"),
        (result(paper=run("200.0001")), Verdict.WORSE, True, "WORSE: g/a, paper"),
        (
            result(paper=run(150, lease="b")),
            Verdict.BETTER,
            False,
            "(-25.000%); decisions that differ: lease",
        ),
        (result(paper=run(200, recall="c")), Verdict.DIFFERENT, False, "decisions that differ: recall"),
        (result(robust=run(900)), Verdict.UNRECORDED, False, "not recorded: g/a, robust"),
        (result("other", paper=run(1)), Verdict.LOG_CHANGED, True, "LOG CHANGED: g/a"),
    ],
)
def test_a_run_is_compared_with_its_record(now, verdict, fails, words):
    [finding] = compare(Record({"g/a": result(paper=run(200))}), {"g/a": now}, {})
    assert (finding.verdict, finding.verdict.fails) == (verdict, fails)
    assert words in describe([finding])


def test_a_log_that_cannot_be_run_fails_only_if_it_once_ran_or_breaks_a_rule():
    errors = {"g/new": LogError("why"), "g/old": LogError("why"), "g/wrong": AuditError("why")}
    findings = compare(Record({"g/old": result()}), {}, errors)
    assert [(it.subject, it.verdict.fails) for it in findings] == [
        ("g/wrong", True),
        ("g/old", True),
        ("g/new", False),
    ]


def test_an_update_keeps_other_runs_unless_their_log_changed():
    record = Record({name: result(paper=run(1), robust=run(2)) for name in ("same", "changed", "untouched")})
    updated = record.updated({"same": result(paper=run(3)), "changed": result("other", paper=run(4))})
    bills = {name: {policy: it.bill for policy, it in log.runs.items()} for name, log in updated.root.items()}
    assert bills == {
        "same": {"paper": 3, "robust": 2},
        "changed": {"paper": 4},
        "untouched": {"paper": 1, "robust": 2},
    }


def test_each_group_has_a_geometric_mean_of_the_ratios_that_exist():
    results = {
        "g/a": result(paper=run(100)),
        "h/alone": result(paper=run(900)),
        "g/b": result(paper=run(400)),
        "g/free": result(bound=0, paper=run(5)),
    }
    table = cells(report.ratio_table(results, ["paper"]))
    assert list(table.items())[2:] == [
        ("g/a", ["1.000"]),
        ("g/b", ["4.000"]),
        ("g/free", ["-"]),
        ("*g, geometric mean*", ["2.000"]),
        ("h/alone", ["9.000"]),
    ]


def test_the_saving_is_against_each_logs_best_baseline_and_a_loss_is_negative():
    runs = dict.fromkeys(report.BASELINES, run(500)) | {"deterministic": run(1)}
    results = {
        "g/wins": result(**runs | {"adaptive": run(128), "nearest": run(250)}),
        "g/loses": result(**runs | {"adaptive": run(250), "longest": run(200)}),
    }
    table = cells(report.saving_table(results))
    assert table["g/wins"] == ["9", "128", "`nearest`", "48.8%"]
    assert table["g/loses"] == ["9", "250", "`longest`", "-25.0%"]
    assert table["*g, geometric mean*"][-1] == "20.0%"
    assert "saving" not in report.report(results, ["adaptive", "nearest"])


def test_the_committed_record_has_every_log_and_policy_and_no_bill_below_its_bound():
    record = Record.read(COMMITTED).root
    assert record.keys() == BUILDERS.keys()
    for log in record.values():
        assert log.runs.keys() == set(POLICIES)
        assert min(it.bill for it in log.runs.values()) >= log.bound.lower_bound


def three_days(folder, **more):
    """A log on which `cheapest` pays 30 and `longest` the optimum, 25."""
    folder.mkdir(parents=True)
    facilities = {"a": {"services": {"ward": {"prices": {"day": 10, "week": 25}}}}}
    events = [
        {"id": f"c{day}", "time": f"2024-01-0{day}T09:00:00", "services": ["ward"], "costs": {"a": 0}}
        for day in (1, 2, 3)
    ]
    write_log(folder, {"lease_types": {"day": 1, "week": 7}, "facilities": facilities} | more, events)
    (folder / "reference.json").write_text('{"lower_bound": 20}')
    return Log.in_folder(folder)


@pytest.fixture
def quality(tmp_path):
    three_days(tmp_path / "mine" / "small")
    options = ["--more", tmp_path / "mine", "--log", "mine", "--record", tmp_path / "record.json"]
    return lambda *more: CliRunner().invoke(main, [*map(str, options), "--policy", "cheapest", *more])


def test_further_logs_are_recorded_and_a_worse_bill_then_exits_with_1(quality, tmp_path):
    three_days(tmp_path / "mine" / "odd", unheard_of=1, unknown=2)
    assert quality().exit_code == 2
    assert quality("--update").exit_code == 0
    again = quality()
    assert again.exit_code == 0
    assert "cannot be run: mine/odd" in again.stdout
    assert again.stdout.count("unknown key") == 1
    assert "1.500" in again.stdout

    record = json.loads((tmp_path / "record.json").read_text())
    record["mine/small"]["runs"]["cheapest"]["bill"] = "25"
    (tmp_path / "record.json").write_text(json.dumps(record))
    worse = quality()
    assert worse.exit_code == 1
    assert "WORSE: mine/small, cheapest: from 25.00 to 30.00 (+20.000%)" in worse.stdout


def test_a_recomputed_bound_is_recorded_and_outranks_the_reference(quality):
    assert "1.200" in quality("--update", "--recompute-bounds").stdout
    assert "1.200" in quality().stdout


def test_further_logs_are_kept_out_of_the_committed_record(tmp_path):
    three_days(tmp_path / "small")
    refused = CliRunner().invoke(main, ["--more", str(tmp_path), "--log", "small", "--update"])
    assert refused.exit_code == 2
    assert "add --record FILE" in refused.stderr


def test_the_audit_passes_a_run_and_catches_a_changed_price(tmp_path):
    log, out = three_days(tmp_path / "small"), tmp_path / "decisions.jsonl"
    measured, arrivals = run_policy(log, "longest", out)
    assert (measured.bill, measured.leases, arrivals) == (25, 1, 3)
    audit(log, "longest", out, measured)
    out.write_text(out.read_text().replace('"cost":25.0', '"cost":24.0'))
    with pytest.raises(AuditError, match="lease_price"):
        audit(log, "longest", out, measured)
