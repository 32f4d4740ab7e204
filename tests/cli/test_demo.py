"""`demo` as a new user runs it."""

import shlex

import pytest

from leasestream.policies.registry import DEFAULT_POLICY
from tests.files.commands import run


@pytest.mark.slow
def test_it_shows_decisions_and_bills_and_leaves_a_log_to_go_on_with(tmp_path):
    done = run(tmp_path, "demo")
    lines = [line.split() for line in done.stdout.splitlines() if line.startswith("  ")]
    assert done.returncode == 0
    assert {"lease", "connect", "cancel"} <= {words[2] for words in lines}
    assert (tmp_path / "leasestream-demo/report.html").stat().st_size > 0

    bills = {words[0]: words[-2] for words in lines if words[0] in (DEFAULT_POLICY, "cheapest", "optimum")}
    suggested = next(line for line in done.stdout.splitlines() if "leasestream replay" in line)
    assert (
        f"bill ({DEFAULT_POLICY}): {bills[DEFAULT_POLICY]} EUR"
        in run(tmp_path, *shlex.split(suggested)[1:]).stderr
    )
    assert len(bills) == 3
    cheapest = next(words for words in lines if words[0] == "cheapest")
    *kinds, total = (float(word.replace(",", "")) for word in cheapest[1:-1])
    assert (sum(kinds), min(kinds) < 0) == (pytest.approx(total, abs=0.03), True)
