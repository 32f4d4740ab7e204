"""The Prometheus metrics. Everything is counted once a batch, after its commit."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Metric,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from leasestream.engine.dispatcher import Dispatcher
from leasestream.model.bill import Bill
from leasestream.stream.partition.clock import start_of
from leasestream.stream.partition.decider import OutputBatch

_LATENCY_BUCKETS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.15, 0.3, 1, 3, 10, 60, 600)


@dataclass(frozen=True)
class _RegionFigures:
    partition: int
    bill: Bill
    late: int
    open_since: float


class Metrics(Collector):
    """A worker's metrics. Those of a region are totals since its first day, and come from its owner."""

    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        self._regions: dict[str, _RegionFigures] = {}

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"leasestream_{name}", meaning, labels, registry=registry)

        self._events = counter("events", "Events taken in by their region.")
        self._decisions = counter("decisions", "Decisions published.")
        self._left_out = counter("left_out", "Messages that the reading file does not keep.")
        self._forwarded = counter("forwarded", "Events found away from their region's home partition.")
        self._dead_letters = counter("dead_letters", "Dead letters published.", "reason")
        self._snapshot_bytes = counter("snapshot_bytes", "Written to the state topic, before compression.")
        self.recoveries = counter("recoveries", "Times a partition had to be claimed again.", "cause")
        self.lag = Gauge(
            "leasestream_lag_records", "Offsets still to read.", ["partition"], registry=registry
        )
        self.blocked = Gauge(
            "leasestream_blocked_seconds",
            "How long a transaction that is still open has kept readers from later records.",
            ["topic", "partition"],
            registry=registry,
        )
        self.ready = Gauge("leasestream_ready", "1 while /readyz says so.", registry=registry)
        self._latency = Histogram(
            "leasestream_latency_seconds",
            "From the timestamp of a batch's oldest record to the batch's commit.",
            buckets=_LATENCY_BUCKETS,
            registry=registry,
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def observe_batch(self, batch: OutputBatch, snapshot_bytes: int) -> None:
        self._snapshot_bytes.inc(snapshot_bytes)
        self._events.inc(batch.events)
        self._decisions.inc(len(batch.decisions))
        self._left_out.inc(batch.left_out)
        self._forwarded.inc(len(batch.misrouted))
        for _, error in batch.refused:
            self._dead_letters.labels(error.reason).inc()
        if batch.oldest:
            self._latency.observe(max(0.0, time.time() - batch.oldest / 1000))

    def observe_regions(self, partition: int, dispatcher: Dispatcher, names: Iterable[str]) -> None:
        for region in filter(None, map(dispatcher.regions.get, names)):
            since = start_of(region.open_day, ZoneInfo(region.catalog.timezone)).timestamp()
            self._regions[region.name] = _RegionFigures(partition, region.bill, region.counts.late, since)

    def forget(self, partition: int) -> None:
        """Drops the partition's metrics, which its next owner now reports."""
        self.lag.remove(str(partition))
        for name, figures in list(self._regions.items()):
            if figures.partition == partition:
                self._regions.pop(name, None)

    def collect(self) -> Iterator[Metric]:
        spend = CounterMetricFamily("leasestream_spend", "Money spent.", labels=["region", "kind"])
        refunds = CounterMetricFamily("leasestream_refunds", "Money that came back.", labels=["region"])
        late = CounterMetricFamily(
            "leasestream_late_arrivals", "Arrivals of a closed day.", labels=["region"]
        )
        day = GaugeMetricFamily(
            "leasestream_open_day_timestamp_seconds", "When the open day began.", labels=["region"]
        )
        for name, figures in list(self._regions.items()):
            spend.add_metric([name, "lease"], float(figures.bill.leases))
            spend.add_metric([name, "connection"], float(figures.bill.connections))
            spend.add_metric([name, "dormant_fee"], float(figures.bill.dormant_fees))
            spend.add_metric([name, "refusal"], float(figures.bill.refusals))
            refunds.add_metric([name], -float(figures.bill.refunds))
            late.add_metric([name], figures.late)
            day.add_metric([name], figures.open_since)
        yield from (spend, refunds, late, day)
