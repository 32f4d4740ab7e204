"""The page that a worker serves from its stored state."""

from leasestream.engine.leases import HISTORY_DAYS
from leasestream.engine.state.summary import RegionSummary
from leasestream.report.page import region_data, render
from leasestream.report.todo import orders


def live_page(summaries: list[RegionSummary]) -> str:
    subtitle = f"The open day and up to {HISTORY_DAYS} days before it. This page keeps itself up to date."
    regions = [region_data(summary, len(summaries)) | {"orders": orders(summary)} for summary in summaries]
    return render("Leases, live", subtitle, regions, live=True)
