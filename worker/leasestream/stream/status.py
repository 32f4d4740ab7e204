"""How a group stands, as plain data for `status` and the HTTP routes."""

from dataclasses import asdict
from typing import Any

from leasestream.engine.state.summary import RegionSummary
from leasestream.stream.group import Group
from leasestream.stream.routing import home_partition


def region_status(summary: RegionSummary, homes: int) -> dict[str, Any]:
    bill, counts, today = summary.bill, summary.counts, summary.open_day.isoformat()
    return {
        "region": summary.region,
        "partition": home_partition(summary.region, homes),
        "open_day": today,
        "seq": summary.seq,
        "arrivals": {kind: getattr(counts, kind) for kind in ("served", "rejected", "repeated", "late")},
        "bill": {kind: float(amount) for kind, amount in {**asdict(bill), "total": bill.total}.items()},
        "leases": [lease for lease in summary.leases if str(lease["end"]) >= today],
    }


def group_status(group: Group) -> dict[str, Any]:
    charter, topic = group.charter, group.input_topic()
    markers = group.broker.markers(charter.group, topic)
    starts, ends = group.broker.starts(topic), group.broker.ends(topic, committed=True)
    partitions = []
    for number in range(topic.partitions):
        published = markers[number].offset if number in markers else None
        saved = group.store.partition(number).marker()
        partitions.append(
            {
                "partition": number,
                "published": published,
                "saved": saved and saved.offset,
                "lag": max(
                    0, ends[number] - max(starts[number], published or 0, saved.offset if saved else 0)
                ),
            }
        )
    regions = [region_status(summary, charter.homes) for summary in group.store.summaries(charter)]
    return {
        "group": charter.group,
        "policy": charter.policy,
        "seed": charter.seed,
        "topics": asdict(charter.topics),
        "partitions": partitions,
        "regions": [{**region, "lag": partitions[region["partition"]]["lag"]} for region in regions],
        "unopened_regions": sorted(group.catalog.regions.keys() - {region["region"] for region in regions}),
    }
