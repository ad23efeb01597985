"""The long-running processes log JSON lines to standard error."""

import json
import logging

from mbca.market.days import iso

_FURTHER_FIELDS = ("event", "day", "method", "path", "status", "ms", "client", "user")


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": iso(int(record.created)),
            "level": record.levelname.lower(),
            "message": record.getMessage().strip(),
        }
        line |= {name: getattr(record, name) for name in _FURTHER_FIELDS if hasattr(record, name)}
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def log_as_json() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    # APScheduler warns whenever a poll finds its job still running, which is normal here.
    levels = {"mbca": logging.INFO, "mbca_web": logging.INFO, "mbca_desk": logging.INFO, "apscheduler": logging.ERROR}
    for name, level in levels.items():
        logger = logging.getLogger(name)
        logger.handlers = [handler]
        logger.propagate = False
        logger.setLevel(level)
