"""The names of Europe's bidding zones, to tell a zone outside the market from a typing error."""

import re

_NAMES = """
    AL AT BA BE BG CH CZ DE DE-AT-LU DE-LU DK1 DK2 EE ES FI FR GB GE GER GR HR HU IE IE-SEM IT IT-CALA IT-CNOR IT-CSUD
    IT-NORD IT-NORTH IT-SARD IT-SICI IT-SUD LT LU LV MD ME MK MT NL NO1 NO2 NO3 NO4 NO5 PL PT RO RS SE1 SE2 SE3 SE4 SI
    SK TR UA UK XK
"""
_NORD_POOL_AREAS = "ELE FRE LBE LBI LRE LRI PLA TEL"  # for import and export, in its files


def _letters_and_digits(name: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", name.upper())


_SPELLINGS = frozenset(map(_letters_and_digits, f"{_NAMES} {_NORD_POOL_AREAS}".split()))


def is_european_zone(name: str) -> bool:
    return _letters_and_digits(name) in _SPELLINGS
