"""Single cells as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
_YES = {"true", "t", "yes", "y", "1", "1.0", "x", "ja", "sann", "sant", "sand", "tosi", "kyllä"}
_NO = {"false", "f", "no", "n", "0", "0.0", "nei", "nej", "usann", "falskt", "falsk", "epätosi", "ei"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_UNIT = re.compile(r"^(€|EUR)\s*|\s*(€|EUR|MW)$|(?<=^-)€")


class CellError(Exception):
    """A cell cannot be read. The sheet adds where it is."""

    def __init__(self, message: str, remedy: str) -> None:
        self.message, self.remedy = message, remedy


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
    text = _UNIT.sub("", text.replace("−", "-").replace("–", "-"))
    return re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves."""
    marks = set()
    for text in map(_bare, texts):
        if (found := re.fullmatch(r"[+-]?[\d.,]*([.,])\d+", text)) and not _EITHER_WAY.fullmatch(text):
            marks |= {found[1]} if text.count(found[1]) == 1 else set()
    return marks


def is_ambiguous(text: str) -> bool:
    """Whether a mark could be decimal or separate thousands, as in 1.250."""
    return bool(_EITHER_WAY.fullmatch(_bare(text)))


def number(text: str, decimal: str | None) -> float:
    """`decimal` is the file's decimal mark, where that is known."""
    bare = _bare(text)
    if _EITHER_WAY.fullmatch(bare):
        if decimal is None:
            raise CellError("could have a decimal mark or a thousands mark", "Pass --decimal point or --decimal comma.")
        bare = bare if decimal in bare else re.sub(r"[.,]", "", bare)
    elif grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", bare):
        bare = bare.replace(grouped[1], "")
    bare = bare.replace(",", ".")
    if not _PLAIN.fullmatch(bare) or not math.isfinite(value := float(bare)):
        raise CellError("is not a number", "Write a plain number, such as 12.5.")
    return value
