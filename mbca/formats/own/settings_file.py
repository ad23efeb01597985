"""The settings file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from mbca.formats.source import Source, read_bytes
from mbca.market.errors import printable_name, refuse
from mbca.market.input_limits import MAX_NESTING, MAX_SETTINGS_BYTES
from mbca.settings import Settings, parse_settings

CONFIG_NAME = "mbca.toml"
# tomllib's time and memory grow with the square of a key's parts.
_DEEP_KEY = re.compile(rf"""(\.[ \t]*+([\w-]++|"(\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")


def read_toml(path: Path) -> dict[str, Any]:
    name = printable_name(str(path))
    data = read_bytes(path, name, MAX_SETTINGS_BYTES, "Check that it is the right file.")
    text = Source(name, data).text
    if _DEEP_KEY.search(text):
        raise refuse(f"a key is nested over {MAX_NESTING} levels deep", "Check that it is the right file.", name)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise refuse(f"this is not valid TOML: {error}", "Correct that line.", name) from None


def read_settings(path: Path) -> Settings:
    return parse_settings(read_toml(path), str(path))
