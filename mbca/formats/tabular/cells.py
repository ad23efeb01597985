"""Single cells as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from mbca.market.input_limits import MAX_TEXT_CHARACTERS
from mbca.market.words import plain_name

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
LARGEST_NUMBER = 1e100  # beyond it, a mere conversion or rounding can overflow
# What a worksheet's reader puts where a cell has no value of its own.
UNSAVED_FORMULA = "#FORMULA!"
MERGED_ACROSS = "#MERGED!"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL)!|NAME\?|#{3,})")
_ID_AS_NUMBER = re.compile(r"\d([.,]\d+)?[Ee]\+\d\d\d?|\d{1,3}([\s.,]\d{3}){4,}([.,]0+)?|\d{9,}[.,]00?")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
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


def check_is_intact(text: str) -> None:
    if not text.startswith("#"):
        return
    if text == UNSAVED_FORMULA:
        raise CellError("stands for a formula with no saved value", "Open the workbook in a spreadsheet, and save it.")
    if text == MERGED_ACROSS:
        raise CellError("stands for a cell that is merged with another column's", "Unmerge them, and fill in each.")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise CellError("is a spreadsheet's error, in place of a value", "Correct the cell.")


def free_text(text: str, longest: int = MAX_TEXT_CHARACTERS) -> str:
    if len(text) > longest or _CONTROL_CHARACTER.search(text):
        raise CellError(f"has over {longest} characters, or a control character", "Use a plain, short name.")
    return unprotected(text)


def name(text: str) -> str:
    """A name or an id. It goes into documents, logs and tables, and two that look alike must be one."""
    if re.search("[\t\n\r\u2028\u2029]", text):
        raise CellError("holds a control character, such as a line end", "Remove that.")
    if _ID_AS_NUMBER.fullmatch(text):
        remedy = "Format the column as text, and enter the id again."
        raise CellError("is a long id that a spreadsheet has turned into a number", remedy)
    spelled = plain_name(free_text(text))
    if not spelled:
        raise CellError("holds only invisible characters", "Remove them.")
    return spelled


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
