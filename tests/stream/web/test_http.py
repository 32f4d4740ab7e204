"""What an operator sees of a running worker."""

from urllib.parse import quote

import orjson
import pytest
from prometheus_client.parser import text_string_to_metric_families

from leasestream.model.catalog import Catalog
from leasestream.stream.web.http import listen
from tests.stream.rig import Rig, region_of

ODD_NAME = '<b>"Île"</b> {a/b}\n%'


def test_metrics_regions_and_the_page_agree_with_the_decisions(rig: Rig, log: list[bytes]) -> None:
    plain = region_of(log[0])
    rig.catalog_file = rig.write_catalog(Catalog(regions={ODD_NAME: rig.catalog.regions[plain]}))
    events = [orjson.loads(message) | {"region": ODD_NAME} for message in log if region_of(message) == plain]
    rig.send(map(orjson.dumps, [*events[1:], events[0]]))
    worker = rig.start_worker()
    rig.wait_for_catch_up()
    rig.wait_until(
        lambda: "leasestream_lag_records{" in worker.get("/metrics")[1] and worker.is_ready(), "lag"
    )
    decisions = rig.records(rig.topics.output)
    bill = sum(decision.get("cost", 0) for decision in decisions)

    def total(metric: str) -> float:
        families = text_string_to_metric_families(worker.get("/metrics")[1])
        samples = [
            each for family in families for each in family.samples if each.name == f"leasestream_{metric}"
        ]
        assert all(each.labels.get("region", ODD_NAME) == ODD_NAME for each in samples)
        return sum(each.value for each in samples)

    rig.wait_until(
        lambda: total("spend_total") == pytest.approx(bill) and total("lag_records") == 0, "the totals"
    )
    assert (total("events_total"), total("decisions_total")) == (len(events), len(decisions))
    assert total("late_arrivals_total") == sum(decision.get("late", False) for decision in decisions) == 1
    assert total("latency_seconds_count") > 0

    region = orjson.loads(worker.get(f"/regions/{quote(ODD_NAME.upper(), safe='')}")[1])
    assert orjson.loads(worker.get("/regions")[1]) == {"regions": [region]}
    assert region["bill"]["total"] == pytest.approx(bill)
    running = [each for each in decisions if each["type"] == "lease" and each["end"] >= region["open_day"]]
    assert [lease["cost"] for lease in region["leases"]] == [lease["cost"] for lease in running]
    assert worker.get("/regions/nowhere")[0] == 404
    status, refusal = worker.request("/bookings", log[0], {})
    assert (status, orjson.loads(refusal)["reason"]) == (404, "routes_off")
    status, page = worker.get("/")
    assert status == 200
    assert '<b>"Île"' not in page
    [live] = orjson.loads(worker.get("/live.json")[1])["regions"]
    assert (live["name"], live["bill"]) == (ODD_NAME, pytest.approx(bill))
    assert sum(row["leases"] for row in live["suppliers"]["rows"]) == pytest.approx(region["bill"]["leases"])

    rig.redis_server.stop()
    try:
        rig.wait_until(lambda: "Redis does not answer" in worker.get("/readyz")[1], "the outage to show")
        assert [worker.get(path)[0] for path in ("/healthz", "/readyz", "/regions", "/live.json")] == [
            200,
            503,
            503,
            503,
        ]
    finally:
        rig.redis_server.start()
    rig.wait_until(worker.is_ready, "recovery")


def test_liveness_fails_when_events_wait_and_the_consumer_fetches_nothing(rig: Rig, log: list[bytes]) -> None:
    worker = rig.start_worker(through=("tests.faults.launcher", str(rig.folder / "trap"), "fetching"))
    rig.wait_until(worker.is_ready, "the worker")
    rig.send(log[:10])
    rig.wait_until(lambda: "is not moving" in worker.get("/healthz")[1], "the stall to show")
    assert worker.get("/healthz")[0] == 503


def test_workers_side_by_side_each_get_a_loopback_port() -> None:
    with listen(None) as one, listen(None) as other:
        assert one.getsockname()[0] == other.getsockname()[0] == "127.0.0.1"
        assert one.getsockname() != other.getsockname()
