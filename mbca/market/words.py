"""What people type as a reason, a note or a name."""

import re
import unicodedata

LONGEST_LINE = 400  # a reason must fit a CIM document's 512 characters, with mbca's own words before it
# Who reads a reason, as its author is told before typing it.
PUBLIC = "It is public: providers, the site and the regulator get it."
FOR_PROVIDERS = "The providers of these bids get it."
FOR_THE_LOG = "It goes in the log."
FOR_COLLEAGUES = "For colleagues. It is never public."


def plain_name(text: str) -> str:
    """One spelling for names that look alike: with plain spaces, nothing invisible, and å as one character."""
    visible = re.sub("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", text)
    return unicodedata.normalize("NFC", " ".join(visible.split()))


def one_line(text: str) -> str:
    """Raises a ValueError that says what to write."""
    line = " ".join(text.split())
    if not line or len(line) > LONGEST_LINE or not line.isprintable():
        raise ValueError(f"write plain text of 1 to {LONGEST_LINE} characters")
    return line
