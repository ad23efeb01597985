"""Single cells as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
LARGEST_NUMBER = 1e100  # beyond it, a mere conversion or rounding can overflow
_YES = {"true", "t", "yes", "y", "1", "1.0", "x", "ja", "sann", "sant", "sand", "tosi", "kyllä"}
_NO = {"false", "f", "no", "n", "0", "0.0", "nei", "nej", "usann", "falskt", "falsk", "epätosi", "ei"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ENDS_IN_FRACTION = re.compile(r"[+-]?[\d.,]*(?P<mark>[.,])\d+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_UNIT = re.compile(r"^(€|EUR)\s*|\s*(€|EUR|MW)$|(?<=^-)€")


class CellError(Exception):
    """A cell cannot be read. The sheet adds where it is."""

    def __init__(self, message: str, remedy: str) -> None:
        self.message = message
        self.remedy = remedy


def protected(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `unprotected` undoes it."""
    return f"'{text}" if text.lstrip("'").startswith(FORMULA_MARKS) else text


def unprotected(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(FORMULA_MARKS) else text


def truth(text: str) -> bool:
    if text.lower() not in _YES | _NO:
        raise CellError("is neither true nor false", "Write true or false.")
    return text.lower() in _YES


def _bare(text: str) -> str:
    """A number's text with a plain minus sign, and without its unit or spaces between thousands."""
    text = _UNIT.sub("", text.replace("−", "-").replace("–", "-"))
    return re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves."""
    marks = set()
    for text in map(_bare, texts):
        found = _ENDS_IN_FRACTION.fullmatch(text)
        if found and text.count(found["mark"]) == 1 and not _EITHER_WAY.fullmatch(text):
            marks.add(found["mark"])
    return marks


def is_ambiguous(text: str) -> bool:
    """Whether a mark could be decimal or separate thousands, as in 1.250."""
    return bool(_EITHER_WAY.fullmatch(_bare(text)))


def number(text: str, decimal: str | None) -> float:
    """Parse a finite number. `decimal` is the file's decimal mark, where that is known."""
    bare = _bare(text)
    if _EITHER_WAY.fullmatch(bare):
        if decimal is None:
            raise CellError("could have a decimal mark or a thousands mark", "Pass --decimal point or --decimal comma.")
        if decimal not in bare:
            bare = re.sub(r"[.,]", "", bare)
    elif grouped := _GROUPED.fullmatch(bare):
        bare = bare.replace(grouped["mark"], "")
    bare = bare.replace(",", ".")
    value = float(bare) if _PLAIN.fullmatch(bare) else math.nan
    if not abs(value) <= LARGEST_NUMBER:
        raise CellError("is not a number", "Write a plain number, such as 12.")
    return value
