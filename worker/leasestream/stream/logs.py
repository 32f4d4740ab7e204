"""Logs as one JSON object a line, on standard error. JSON escapes whatever users' text they quote."""

import json
import logging
from datetime import UTC, datetime

_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_REPEAT_SECONDS = 10


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _BUILT_IN},
        }
        if record.exc_info and record.name.startswith("leasestream"):
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class _NoFloods(logging.Filter):
    """Drops a library's repeated lines. While Kafka is down, its client says so ten times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._said_at: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.startswith("leasestream"):
            return True
        origin = record.pathname, record.lineno
        if record.created < self._said_at.get(origin, 0) + _REPEAT_SECONDS:
            return False
        self._said_at[origin] = record.created
        return True


def configure_logs(level: str) -> None:
    """Sets up JSON logs. Libraries stay at `warning` or above: below, they may print their settings."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    handler.addFilter(_NoFloods())
    number = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(level=max(number, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("leasestream").setLevel(number)
    logging.captureWarnings(True)
