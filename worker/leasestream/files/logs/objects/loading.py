"""From a message's bytes to a JSON object, within the limits."""

from contextlib import suppress
from typing import Any

from pydantic_core import from_json

from leasestream.files.encodings import decode_message, is_utf8, wide_encoding
from leasestream.files.limits import MAX_KEYS, TOO_DEEP, is_too_deep
from leasestream.files.wording import quoted
from leasestream.model.errors import EventError
from leasestream.model.limits import MAX_MESSAGE_BYTES, MAX_NESTING

_FRAME_BYTES = 5
_SEND_UTF8 = "write it as UTF-8, or for a file pass --encoding"


def load_object(raw: bytes) -> dict[str, Any]:
    """The JSON object in a message. Raises EventError if there is none, or it is beyond the limits."""
    if len(raw) > MAX_MESSAGE_BYTES:
        raise EventError("too_large", f"{len(raw):,} bytes; the limit for an event is {MAX_MESSAGE_BYTES:,}")
    try:
        document = from_json(raw)
    except ValueError:
        document = _load_framed(raw) if is_framed(raw) else _load_other_encoding(raw)
    if not isinstance(document, dict):
        raise EventError("not_an_object", f"expected a JSON object, not {quoted(document)}")
    if len(document) > MAX_KEYS:
        raise EventError("too_large", f"{len(document):,} keys; the limit for an event is {MAX_KEYS:,}")
    if raw.count(b"[") + raw.count(b"{") > MAX_NESTING and is_too_deep(document):
        raise EventError("too_deep", TOO_DEEP)
    return document


def check_id(fields: dict[str, Any], raw: bytes) -> None:
    """Refuses an id whose letters rest on a guess. A wrong guess at another name shows, in the catalog."""
    name = fields.get("id")
    if isinstance(name, str) and not (name.isascii() or is_utf8(raw) or wide_encoding(raw) or is_framed(raw)):
        raise EventError("not_text", f"id: its letters are in an unknown code page; {_SEND_UTF8}", "id")


def as_object(value: object) -> dict[str, Any] | None:
    """An object may be held as text, as kcat does, with or without a schema registry's frame."""
    if isinstance(value, str):
        text = value[_FRAME_BYTES:] if value.startswith("\0") else value
        with suppress(EventError):
            return load_object(text.encode(errors="replace")) if text.lstrip().startswith("{") else None
    return value if isinstance(value, dict) else None


def is_framed(raw: bytes) -> bool:
    """A schema registry's serializer writes a zero byte and the schema's id before each value."""
    return raw.startswith(b"\0") and len(raw) > _FRAME_BYTES and not wide_encoding(raw)


def _load_framed(raw: bytes) -> object:
    try:
        return from_json(raw[_FRAME_BYTES:])
    except ValueError:
        raise EventError(
            "not_json",
            "it starts with a schema registry's frame, and holds no JSON; Avro and Protobuf are not read",
        ) from None


def _load_other_encoding(raw: bytes) -> object:
    try:
        text = decode_message(raw).strip()
    except UnicodeDecodeError as error:
        raise EventError("not_text", f"byte {error.start + 1} is not UTF-8 text; {_SEND_UTF8}") from None
    if not text:
        raise EventError("not_json", "it is empty; expected a JSON object")
    try:
        return from_json(text)
    except ValueError as error:
        if "recursion limit" in str(error):
            raise EventError("too_deep", TOO_DEEP) from None
        raise EventError("not_json", f"not JSON: {str(error).replace('line 1 column', 'column')}") from None
