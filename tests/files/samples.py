"""A small catalog and log, and ways to read files made from them."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openpyxl

from leasestream.files.logs.log import Log
from leasestream.files.logs.options import ReadOptions
from leasestream.model.catalog import Catalog
from leasestream.model.events import Event

OFFER = {"prices": {"day": 10, "week": 40}}
CONTENT: dict[str, Any] = {
    "regions": {
        "rhône": {
            "timezone": "Europe/Paris",
            "cost_per_km": 2,
            "lease_types": {"day": 1, "week": 7},
            "facilities": {
                "lyon": {
                    "lat": 45.76,
                    "lon": 4.84,
                    "services": {"ward": OFFER | {"dormant_fee": 1}, "icu": OFFER},
                },
                "01": {"lat": 46.2, "lon": 5.22, "services": {"ward": OFFER, "NA": OFFER}},
            },
        }
    }
}
CATALOG = Catalog.model_validate(CONTENT)
STAYS = Catalog.model_validate({"regions": {"rhône": CONTENT["regions"]["rhône"] | {"stays": True}}})

CLEAN_CSV = (
    "id,region,time,services,lat,lon\n"
    "a1,rhône,2025-03-03 09:30,ward,45.7,4.8\n"
    "a2,rhône,2025-03-14 13:20,ward|icu,45.125,4.9\n"
    "a3,rhône,2025-03-15 00:05,icu,46.1,-0.5\n"
)


def arrival(**changes: object) -> dict[str, Any]:
    fields = {"id": "a1", "region": "rhône", "time": "2025-03-14T13:20:00Z", "services": ["ward"]}
    return fields | {"lat": 45.7, "lon": 4.8} | changes


def message(**changes: object) -> bytes:
    return json.dumps(arrival(**changes), ensure_ascii=False).encode()


def workbook(**sheets: Sequence[Sequence[object]]) -> bytes:
    book = openpyxl.Workbook()
    del book["Sheet"]
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def write(folder: Path, name: str, content: str | bytes) -> Path:
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@dataclass
class Outcome:
    events: list[Event]
    problems: list[str]
    notes: list[str]
    log: Log

    def each(self, field: str) -> list[Any]:
        return [getattr(event, field) for event in self.events]


def read(
    folder: Path,
    content: str | bytes,
    name: str = "log.csv",
    catalog: Catalog | None = CATALOG,
    dead_letters: Path | None = None,
    **options: Any,
) -> Outcome:
    lines: list[str] = []
    with Log(write(folder, name, content), ReadOptions(**options), dead_letters, lines.append) as log:
        events = list(log.events(catalog))
    lines = [line.replace(f"{folder}/", "") for line in lines]
    notes = [line for line in lines if line.startswith("note: ")]
    return Outcome(events, [line for line in lines if line not in notes], notes, log)
