"""Whether a table's last figure may have lost digits, as the file was cut short."""

import re
from statistics import median

from mbca.formats.source import Source
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import Problem, quoted

_FIGURE = re.compile(r"-?\d+([.,]\d*)?")
_ROWS_COMPARED = 1000
_NEARER_TO_TEN_TIMES = 10**0.5


def doubt_of_last_figure(source: Source, sheet: Sheet) -> Problem | None:
    """None for most files without a last line end, as people save such files too."""
    if len(sheet) < 2 or source.is_zip or source.is_json or source.opens_with("<"):
        return None
    *above, last = sheet.texts_at(len(sheet.header) - 1)[-_ROWS_COMPARED:]
    figures = [text for text in above if _FIGURE.fullmatch(text)]
    if not figures or not _FIGURE.fullmatch(last) or not source.text.endswith(last):
        return None
    if not _is_unlike(last, figures):
        return None
    message = f"the last line has no line end, and its {quoted(last)} is unlike the figures above it"
    remedy = "The file may be cut short. If so, it must be sent again whole, or after the gate imported with --replace."
    return Problem(message, remedy, source.name, int(sheet.rows[-1]), sheet.header[-1])


def _is_unlike(last: str, above: list[str]) -> bool:
    if last in above:
        return False
    if above[-1].startswith(last) or last.endswith((".", ",")):
        return True
    return _lacks_decimals(last, above) or _lacks_a_digit(last, above)


def _lacks_decimals(last: str, above: list[str]) -> bool:
    """All the others are written with one number of decimals, which is larger."""
    usual = set(map(_decimal_count, above))
    return len(above) > 2 and len(usual) == 1 and _decimal_count(last) < min(usual)


def _lacks_a_digit(last: str, above: list[str]) -> bool:
    """It is the smallest, and ten times as much would be nearer to the others."""
    sizes = [size for size in map(_size, above) if size]
    if not sizes or _decimal_count(last) or not _size(last):
        return False
    return _size(last) < min(sizes) and _size(last) * _NEARER_TO_TEN_TIMES < median(sizes)


def _decimal_count(figure: str) -> int:
    return len(figure.replace(",", ".").partition(".")[2])


def _size(figure: str) -> float:
    return abs(float(figure.replace(",", ".")))
