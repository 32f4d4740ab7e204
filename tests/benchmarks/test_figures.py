"""A benchmark that called a miss a hit would be worse than none."""

import pytest

from benchmarks.figures import Figure, table


@pytest.mark.parametrize(
    ("value", "target", "verdict"),
    [
        (4.0, {"at_most": 4}, "yes"),
        (4.001, {"at_most": 4}, "NO"),
        (10.0, {"at_least": 10}, "yes"),
        (9.999, {"at_least": 10}, "NO"),
        (5.0, {}, ""),
    ],
)
def test_the_table_holds_the_unrounded_value_against_its_target(value, target, verdict):
    row = table([Figure("measure", "basis", value, **target)]).splitlines()[-1]
    assert row.split("|")[-2].strip() == verdict
