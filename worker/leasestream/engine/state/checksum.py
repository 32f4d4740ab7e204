"""The checksum over a region's fields.

It is a sum, so a save updates it from the changed fields alone, and a restore notices any field that was
lost, altered or left over.
"""

from collections.abc import Mapping

from xxhash import xxh3_64_intdigest

CHECKSUM = "checksum"


class Checksum:
    def __init__(self, fields: Mapping[str, bytes] | None = None) -> None:
        #: Each field's share of the sum.
        self.shares: dict[str, int] = {}
        self._sum = 0
        self.update(fields or {})

    def update(self, fields: Mapping[str, bytes | None]) -> None:
        total, shares = self._sum, self.shares
        for name, value in fields.items():
            total -= shares.pop(name, 0)
            if value is not None and name != CHECKSUM:
                share = shares[name] = xxh3_64_intdigest(name.encode() + value)
                total += share
        self._sum = total % 2**64

    def __bytes__(self) -> bytes:
        return b"%016x" % self._sum

    def confirm(self, stored: bytes, region: str) -> None:
        if stored != bytes(self):
            raise ValueError(f"the fields of region {region!r} do not match their checksum")
