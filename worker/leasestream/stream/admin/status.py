"""How a group stands, as plain data for `status` and the HTTP routes."""

import math
from dataclasses import asdict
from typing import Any

from leasestream.engine.state.summary import RegionSummary
from leasestream.files.wording import quoted, suggestion
from leasestream.model.errors import UsageError
from leasestream.model.names import Names
from leasestream.report.places import OfferPlaces, counts_places, places_by_offer
from leasestream.stream.admin.setups import setup_of, usual_policy
from leasestream.stream.kafka.routing import home_partition
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.checkpoint import GroupConfig
from leasestream.stream.state.group import Group, current_checkpoints


def region_status(summary: RegionSummary, config: GroupConfig) -> dict[str, Any]:
    bill, counts, today = summary.bill, summary.counts, summary.open_day.isoformat()
    return {
        "region": summary.region,
        "partition": home_partition(summary.region, config.home_partitions),
        "policy": summary.policy,
        "seed": summary.seed,
        "open_day": today,
        "seq": summary.seq,
        "arrivals": asdict(counts),
        "bill": {kind: float(amount) for kind, amount in {**asdict(bill), "total": bill.total}.items()},
        "leases": [lease for lease in summary.leases if str(lease["end"]) >= today],
        "places": _places(summary) if counts_places(summary) else None,
    }


def _places(summary: RegionSummary) -> dict[str, Any]:
    """On the open day, in all and for each offer."""
    offers = list(places_by_offer(summary, summary.open_day, summary.open_day))
    each = [{"facility": it.facility, "service": it.service} | _added([it]) for it in offers]
    return _added(offers) | {"offers": each}


def _added(offers: list[OfferPlaces]) -> dict[str, Any]:
    """None is any number."""
    places = {
        "taken": sum(offer.taken.item() for offer in offers),
        "leased": sum(offer.leased.item() for offer in offers),
        "limit": sum(offer.limit.item() for offer in offers),
        "booked_ahead": sum(offer.booked_ahead for offer in offers),
    }
    return {name: int(count) if count < math.inf else None for name, count in places.items()}


def group_status(group: Group) -> dict[str, Any]:
    broker, config, topic = group.broker, group.config, group.input_topic()
    checkpoints = current_checkpoints(broker, config)
    starts, readable, ends = broker.starts(topic), broker.ends(topic, committed=True), broker.ends(topic)
    partitions = []
    for number in range(topic.partitions):
        published = checkpoints[number].offset if number in checkpoints else None
        saved = group.store.partition(number).checkpoint()
        reached = max(starts[number], published or 0, saved.offset if saved else 0)
        partitions.append(
            {
                "partition": number,
                "published": published,
                "saved": saved and saved.offset,
                "lag": max(0, ends[number] - reached),
                "blocked": ends[number] - readable[number],
            }
        )
    summaries = group.store.summaries(config)
    policy, seed = usual_policy(map(setup_of, summaries)) if summaries else (config.policy, config.seed)
    regions = [region_status(summary, config) for summary in summaries]
    return {
        "group": config.group,
        "policy": policy,
        "seed": seed,
        "topics": asdict(config.topics) | {"state": state_topic_name(config.group)},
        "partitions": partitions,
        "regions": [{**region, "lag": partitions[region["partition"]]["lag"]} for region in regions],
        "unopened_regions": sorted(group.catalog.regions.keys() - {region["region"] for region in regions}),
    }


def only_region(status: dict[str, Any], spelling: str) -> dict[str, Any]:
    """A group's status without its other regions."""
    names = [*(region["region"] for region in status["regions"]), *status["unopened_regions"]]
    name = find_region(spelling, names)
    return status | {
        "regions": [region for region in status["regions"] if region["region"] == name],
        "unopened_regions": [region for region in status["unopened_regions"] if region == name],
    }


def find_region(spelling: str, names: list[str]) -> str:
    """The name that `--region` stands for. Raises UsageError if there is none."""
    if name := Names(names).match(spelling):
        return name
    remedy = suggestion(spelling, names) or "; `leasestream status` lists its regions"
    raise UsageError(f"--region: the group has no region {quoted(spelling)}{remedy}")
