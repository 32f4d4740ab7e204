"""The page that a worker serves from its stored state, and the data with which it refreshes itself."""

from datetime import UTC, datetime
from typing import Any

from leasestream.engine.state.summary import RegionSummary
from leasestream.report.page import as_json, region_data, render
from leasestream.report.todo import todo


def live_page(summaries: list[RegionSummary]) -> str:
    return render("Leases, live", "", _data(summaries))


def live_json(summaries: list[RegionSummary]) -> str:
    return as_json(_data(summaries))


def _data(summaries: list[RegionSummary]) -> dict[str, Any]:
    regions = [region_data(summary, len(summaries)) | todo(summary) for summary in summaries]
    return {"live": True, "updated": datetime.now(UTC).isoformat(timespec="seconds"), "regions": regions}
