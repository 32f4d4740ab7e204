"""Further settings for the Kafka clients, each passed to whichever of the two libraries knows its name."""

import inspect
from collections.abc import Iterable
from typing import Any

from leasestream.model.errors import UsageError

#: Exactly once, or the two libraries acting alike, rests on these.
_RESERVED = (
    *("acks", "request.required.acks", "enable.idempotence", "enable.gapless.", "transactional.id"),
    *("isolation.level", "enable.auto.", "auto.offset.reset", "group.", "partition.assignment."),
    *("bootstrap.servers", "metadata.broker.list", "security.protocol", "sasl.", "ssl.", "session.timeout."),
    *("allow.auto.create.topics", "compression.", "message.max.bytes", "batch.size", "max.poll.records"),
)
EXTENSIONS = "sasl.oauthbearer.extensions"
HOSTNAME_CHECK = "ssl.endpoint.identification.algorithm"
KEY_PASSWORD = "ssl.key.password"
CIPHERS = "ssl.cipher.suites"
#: KafkaAccess gives these the same meaning in both libraries.
_TRANSLATED = (EXTENSIONS, HOSTNAME_CHECK, KEY_PASSWORD, CIPHERS)


class ClientOptions:
    """The user's NAME=VALUE settings for the Kafka clients. A value may be a secret, so none is shown."""

    def __init__(self, pairs: Iterable[str] = ()) -> None:
        self.given: dict[str, str] = {}
        self.for_librdkafka: dict[str, str] = {}
        self.for_aiokafka: dict[str, Any] = {}
        for pair in pairs:
            name, equals, value = (part.strip() for part in pair.partition("="))
            if not equals:
                raise UsageError("--kafka-option takes NAME=VALUE, as in client.rack=zone-a")
            self._add(name, value)

    def _add(self, name: str, value: str) -> None:
        from aiokafka import AIOKafkaConsumer
        from confluent_kafka import KafkaException, Producer

        if name.startswith(_RESERVED) and name not in _TRANSLATED:
            raise UsageError(
                f"--kafka-option cannot set {name!r}: exactly once depends on it, or it has a flag of its own"
            )
        self.given[name] = value
        if name == EXTENSIONS:
            return
        parameter = inspect.signature(AIOKafkaConsumer).parameters.get(name.replace(".", "_"))
        takes_it = parameter and (isinstance(parameter.default, int | str) or name.endswith((".ms", ".rack")))
        try:
            if parameter and takes_it:
                self.for_aiokafka[parameter.name] = _like(parameter.default, name, value)
            Producer({"log_level": 0, name: value})  # With no address, it connects to nothing.
            self.for_librdkafka[name] = value
        except (KafkaException, ValueError, TypeError) as error:
            is_unknown = "No such configuration property" in str(error)
            if not (is_unknown and takes_it):
                fault = "is known to neither librdkafka nor aiokafka" if is_unknown else "has a wrong value"
                raise UsageError(f"--kafka-option {name!r} {fault}; see their lists of settings") from None


def _like(default: object, name: str, value: str) -> object:
    if isinstance(default, bool):
        return value.lower() == "true"
    return int(value) if isinstance(default, int) or name.endswith(".ms") else value
