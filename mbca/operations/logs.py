"""The long-running processes log JSON lines to standard error."""

import logging
from typing import Any

from pythonjsonlogger.json import JsonFormatter

from mbca.market.days import iso


class _JsonLines(JsonFormatter):
    def process_log_record(self, log_data: dict[str, Any]) -> dict[str, Any]:
        return log_data | {
            "time": iso(log_data["time"]),
            "level": log_data["level"].lower(),
            "message": log_data["message"].strip(),
        }


def log_as_json() -> None:
    handler = logging.StreamHandler()
    names = {"created": "time", "levelname": "level", "exc_info": "traceback"}
    handler.setFormatter(_JsonLines("%(created)s %(levelname)s %(message)s", rename_fields=names))
    # APScheduler warns whenever a poll finds its job still running, which is normal here.
    levels = {"mbca": logging.INFO, "mbca_web": logging.INFO, "mbca_desk": logging.INFO, "apscheduler": logging.ERROR}
    for name, level in levels.items():
        logger = logging.getLogger(name)
        logger.handlers = [handler]
        logger.propagate = False
        logger.setLevel(level)
