"""Skirret's own log, on stderr: as text, or as one JSON object a line."""

import json
import logging
import sys

from orchestrator.model.times import from_millis, rfc3339
from orchestrator.settings import Settings

# Passed as `extra` by whoever logs about one of them.
SUBJECTS = ("flow_id", "task_id", "attempt", "queue_id", "worker")
OWN_PACKAGES = ("skirret", "api", "workers", "orchestrator")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": rfc3339(from_millis(record.created * 1000)),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_subjects(record),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # Quoted, so that an id cannot forge a line.
        subjects = "".join(f" {name}={json.dumps(value)}" for name, value in _subjects(record).items())
        return (
            f"{rfc3339(from_millis(record.created * 1000))} {record.levelname:<7} {record.message}{subjects}"
        )


def configure_logging(settings: Settings) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter() if settings.log_format == "json" else TextFormatter())
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # Below `warning`, libraries log URLs and headers, which may hold secrets.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    # No line shows its caller, thread or process, and finding them would cost every attempt.
    logging._srcfile = None
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    for package in OWN_PACKAGES:
        logging.getLogger(package).setLevel(level)


def _subjects(record: logging.LogRecord) -> dict[str, object]:
    return {name: getattr(record, name) for name in SUBJECTS if hasattr(record, name)}
