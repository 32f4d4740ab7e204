"""How large files may be. The limits on what they hold are in `model.limits`."""

from typing import Any

from leasestream.model.limits import MAX_FACILITIES_PER_REGION, MAX_NESTING

MIB = 1024 * 1024
TOO_DEEP = f"nested more than {MAX_NESTING} levels deep"

#: Keys of one event: room for a `cost:FACILITY` key for every facility, and as many others.
MAX_KEYS = 2 * MAX_FACILITIES_PER_REGION

#: A longer line stops the run, since it may have no end. A shorter one can still be too large a message.
MAX_LINE_BYTES = 64 * MIB
MAX_CATALOG_BYTES = 64 * MIB
#: Values that the aliases of a YAML catalog may stand for, all together.
MAX_ALIASED_VALUES = 3_000_000

#: Past its first `FREE_UNPACKED_BYTES`, a gzip or xlsx file may grow this many times when unpacked.
MAX_PACKING_RATIO = 300
FREE_UNPACKED_BYTES = 16 * MIB
#: An xlsx file's shared texts and styles are held in memory, unlike its rows.
MAX_WORKBOOK_PART_BYTES = 256 * MIB
MAX_SHEET_ROWS = 1_048_576

#: The header is looked for in this many rows at the top of a table.
MAX_HEADER_ROW = 100
#: Clients that one row may stand for.
MAX_COUNT = 1_000_000
#: JSON Lines wait for this many objects at most, to see that a key that `--column` names is there.
MAX_OBJECTS_AWAITED = 1_000


def is_too_deep(document: dict[str, Any]) -> bool:
    level: list[Any] = [document]
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if isinstance(child, dict | list)
        ]
    return bool(level)
