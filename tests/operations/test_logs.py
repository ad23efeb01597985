import json
import logging
import re
from datetime import date

from mbca.operations.logs import log_as_json


def test_a_line_has_the_documented_fields_and_no_others(capsys, monkeypatch):
    for name in ("mbca", "mbca_web", "mbca_desk", "apscheduler"):
        for attribute in ("handlers", "propagate", "level"):
            logger = logging.getLogger(name)
            monkeypatch.setattr(logger, attribute, getattr(logger, attribute))
    log_as_json()
    log = logging.getLogger("mbca.test")
    log.warning("Accepted %s. %s", "Tromsø\n.csv", "", extra={"event": "accepted", "day": date(2026, 1, 15)})
    log.error("It failed.", exc_info=ValueError("why"))

    accepted, failed = map(json.loads, capsys.readouterr().err.splitlines())
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", accepted.pop("time"))
    assert accepted == {
        "level": "warning",
        "message": "Accepted Tromsø\n.csv.",
        "event": "accepted",
        "day": "2026-01-15",
    }
    assert list(failed) == ["time", "level", "message", "traceback"]
    assert failed["traceback"] == "ValueError: why"
