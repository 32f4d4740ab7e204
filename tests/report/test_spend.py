"""The figures beside each policy's bill."""

import pytest

from leasestream.policies.registry import POLICIES
from leasestream.report.policy_lines import POLICY_LINES
from leasestream.report.spend import paid_ahead
from tests.analysis.logs import arrival, catalog_of, day, events_of, tick
from tests.report.hospital import summaries_after


def test_every_policy_has_its_line():
    assert POLICY_LINES.keys() == set(POLICIES)


def test_a_lease_that_was_cut_short_is_paid_ahead_only_for_its_days_left_and_less_its_refund():
    catalog = catalog_of(
        r={"lease_types": {"week": 7}, "facilities": {"a": {"services": {"s": {"prices": {"week": 70}}}}}}
    )
    messages = [arrival("x", 0, ["s"], costs={"a": 0}), tick(1)]
    assert paid_ahead(*summaries_after(catalog, events_of(messages))) == pytest.approx(50)
    messages.append(tick(1) | {"type": "lease_end", "lease": "r:1", "end": day(3), "refund": 10})
    assert paid_ahead(*summaries_after(catalog, events_of(messages))) == pytest.approx(30)
