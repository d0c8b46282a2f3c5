"""Logs: one line an entry, as text or JSON."""

import json
import logging
from datetime import UTC, datetime

from .terminal import printable

# These libraries log every retry at length. The lanes already log each failure once.
_VERBOSE_LIBRARIES = ("aiokafka", "faust", "mode", "uvicorn", "asyncio", "httpx", "httpcore")
_FAUSTS_SUBCLASSES = ("gatilho.streams.consuming.faust_app", "gatilho.streams.consuming.faust_driver")


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = f"{_time(record)} {record.levelname} {printable(record.getMessage())}"
        if record.exc_info:
            line += "".join(f"\n  {printable(part)}" for part in self.formatException(record.exc_info).split("\n"))
        return line


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {"time": _time(record), "level": record.levelname.lower(), "logger": record.name}
        entry["message"] = record.getMessage()
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def _time(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")


def configure_logs(style: str = "text", level: str = "warning") -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if style == "json" else _Text())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    for name in _VERBOSE_LIBRARIES + _FAUSTS_SUBCLASSES:
        # Never use their debug level: it prints whole requests, passwords included.
        usual = logging.ERROR if name == "uvicorn" else logging.CRITICAL
        logging.getLogger(name).setLevel(logging.INFO if level == "debug" else usual)
