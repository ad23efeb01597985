"""Text that is safe for a terminal, also on a stream that lacks some characters, such as a pipe on Windows."""

import codecs
import re
import unicodedata
from typing import TextIO

_STAND_INS = {
    "→": "->",
    "←": "<-",
    "−": "-",
    "–": "-",
    "×": "x",
    "“": '"',
    "”": '"',
    "’": "'",
    "€": "EUR",
    "æ": "ae",
    "Æ": "AE",
    "ø": "o",
    "Ø": "O",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str, stream: TextIO) -> str:
    """The text, with a stand-in for each control character, and for each that the stream's encoding lacks."""
    text = _CONTROL_CHARACTER.sub(lambda found: ascii(found[0])[1:-1], text)
    if text.isascii():
        return text
    encoding = codecs.lookup(stream.encoding or "utf-8").name
    if encoding.startswith("utf"):
        return text
    lacking = [character for character in set(text) if not character.encode(encoding, errors="ignore")]
    return text.translate({ord(character): _stand_in(character) for character in lacking})


def _stand_in(character: str) -> str:
    if character in _STAND_INS:
        return _STAND_INS[character]
    without_accent = unicodedata.normalize("NFKD", character).encode("ascii", errors="ignore").decode()
    return without_accent or "?"
