"""A dormancy is remembered for a while after it has run out or was recalled."""

import pytest

from leasestream.analysis.comparison import Run
from leasestream.engine.dispatcher import Dispatcher
from leasestream.engine.leases import HISTORY_DAYS
from leasestream.engine.state.summary import summarize
from tests.analysis.logs import day
from tests.report.kennels import idle_log
from tests.worlds import of_type


@pytest.mark.parametrize(("last_day", "is_kept"), [(7 + HISTORY_DAYS, True), (8 + HISTORY_DAYS, False)])
def test_the_state_forgets_a_recall_in_time_and_a_report_never(last_day, is_kept):
    catalog, events = idle_log(last_day)
    records = []
    run = Run(Dispatcher(catalog, "longest"), keeps_history=True, watch=records.extend)
    for event in events:
        run.add(event)
    [whole] = run.summaries()
    stored = summarize(run.dispatcher.fields()["r"])

    remembered = sorted(it["number"] for it in whole.past_dormancies + whole.dormancies)
    assert remembered == [it["seq"] for it in of_type("dormancy", records)]
    assert whole.dormancies == stored.dormancies
    recalls = [(it["recalled"], it["recall_fee"]) for it in stored.past_dormancies if it["recalled"]]
    assert recalls == [(day(7), 1)] * is_kept
