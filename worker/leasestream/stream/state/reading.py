"""A group's reading file. Like its first catalog, it is fixed at the first start and kept in the state topic.

So every worker, and `export`, makes the same event of a message, whenever it is read.
"""

import orjson

from leasestream.files.logs.options import ReadOptions
from leasestream.files.logs.reading_file import settings_of, with_settings
from leasestream.model.errors import StateError
from leasestream.stream.kafka.broker import Broker
from leasestream.stream.settings import state_topic_name
from leasestream.stream.state.checkpoint import GroupConfig
from leasestream.stream.state.documents import retrieve_document


def encode_reading(options: ReadOptions | None) -> bytes | None:
    """Encodes the choices of a reading file, if any, with the same bytes however it is laid out."""
    if not (settings := settings_of(options or ReadOptions())):
        return None
    if "where" in settings:
        settings["where"].sort()
    return orjson.dumps(settings, option=orjson.OPT_SORT_KEYS)


def reading_of(broker: Broker, config: GroupConfig) -> ReadOptions | None:
    if config.reading is None:
        return None
    name = state_topic_name(config.group)
    if (topic := broker.topic(name)) and (encoded := retrieve_document(broker, topic, config.reading)):
        return with_settings(ReadOptions(), orjson.loads(encoded))
    raise StateError(
        f"the reading file of group {config.group!r} is not in topic {name}; start a worker with it"
    )
