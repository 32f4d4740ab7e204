"""The headers by which a sender knows its booking again. They come back on its answer or its dead letter."""

from collections.abc import Iterable

from leasestream.stream.kafka.records import Header

_TRACE_CONTEXT = ("traceparent", "tracestate")
#: With their names. Any beyond this are left out, so that no sender can make an answer too large.
_MOST_BYTES, _FRAMING = 2048, 4


def _is_carried(name: str) -> bool:
    """Whether a header is for tracing, as `traceparent` and Spring's `kafka_correlationId` are."""
    lower = name.lower()
    return ("correlation" in lower or lower in _TRACE_CONTEXT) and name.isascii() and name.isprintable()


def carried(headers: Iterable[Header]) -> list[Header]:
    kept, bytes_left = [], _MOST_BYTES
    for name, value in headers:
        if _is_carried(name) and (size := len(name) + len(value or b"") + _FRAMING) <= bytes_left:
            kept.append((name, value))
            bytes_left -= size
    return kept
