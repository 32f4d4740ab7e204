"""The checksum over a region's fields.

It is a sum, so a save updates it from the changed fields alone, and a restore notices any field that was
lost, altered or left over.
"""

from collections.abc import Mapping

from xxhash import xxh3_64_intdigest

CHECKSUM = "checksum"


def share_of(name: str, value: bytes | None) -> int:
    """What one field adds to the sum."""
    return 0 if value is None or name == CHECKSUM else xxh3_64_intdigest(name.encode() + value)


def encode_sum(total: int) -> bytes:
    return b"%016x" % (total % 2**64)


def checksum_of(fields: Mapping[str, bytes]) -> bytes:
    return encode_sum(sum(share_of(name, value) for name, value in fields.items()))


def confirm_checksum(fields: Mapping[str, bytes], stored: bytes, region: str) -> None:
    if stored != checksum_of(fields):
        raise ValueError(f"the fields of region {region!r} do not match their checksum")
