"""Keeps the catalog with which a group began in its state topic, under its fingerprint.

A region opens with that catalog, and a replay starts from it. Once prices have changed, the workers' file is
a later one, and after a loss of Redis this copy is the only one at hand.
"""

import orjson

from leasestream.model.catalog import Catalog
from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.checkpoint import GroupConfig
from leasestream.stream.state.documents import fingerprint, retrieve_document


def encode_catalog(catalog: Catalog) -> bytes:
    """Encodes a catalog as JSON, with the same bytes whatever file format and order it came in."""
    return orjson.dumps(catalog.model_dump(mode="json", exclude_defaults=True), option=orjson.OPT_SORT_KEYS)


def first_catalog(broker: Broker, config: GroupConfig, *at_hand: bytes | None) -> bytes:
    for encoded in at_hand:
        if encoded and fingerprint(encoded) == config.catalog:
            return encoded
    state_topic, topic_of_format_1 = state_topic_name(config.group), f"{config.topics.input}.catalogs"
    for name in (state_topic, topic_of_format_1):
        if (topic := broker.topic(name)) and (encoded := retrieve_document(broker, topic, config.catalog)):
            return encoded
    raise StateError(
        f"the catalog with which group {config.group!r} began is neither in Redis nor in topic "
        f"{state_topic}; start a worker with that first catalog file"
    )
