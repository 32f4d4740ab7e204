"""The state of many regions as one JSON document: `Engine.save`, `learn` and `export-state` all write it."""

import base64
from dataclasses import dataclass
from typing import Any, Self

import orjson

from leasestream.engine.state.formats import FORMAT, Fields, check_format, reading_state
from leasestream.model.catalog import Catalog


@dataclass(frozen=True)
class StateDocument:
    """Many regions' fields. The catalog, the policy and the seed are for those that have none yet."""

    catalog: Catalog
    policy: str
    seed: int
    regions: dict[str, Fields]
    #: Where a group of workers stood in its input. The engine does not read it.
    source: Any = None

    def encode(self) -> bytes:
        document = {
            "format": FORMAT,
            "policy": self.policy,
            "seed": str(self.seed),
            "catalog": self.catalog.model_dump(mode="json", exclude_defaults=True),
            "regions": {
                region: {name: base64.b64encode(value).decode() for name, value in fields.items()}
                for region, fields in self.regions.items()
            },
        }
        source = {"source": self.source} if self.source else {}
        return orjson.dumps(document | source, option=orjson.OPT_SORT_KEYS)

    @classmethod
    def decode(cls, encoded: bytes) -> Self:
        with reading_state():
            document = orjson.loads(encoded)
            check_format(document["format"])
            regions = {
                region: {name: base64.b64decode(value) for name, value in fields.items()}
                for region, fields in document["regions"].items()
            }
            catalog = Catalog.model_validate(document["catalog"])
            return cls(catalog, document["policy"], int(document["seed"]), regions, document.get("source"))
