"""The settings file."""

import tomllib
from pathlib import Path
from typing import Any

from mbca.formats.source import load
from mbca.market.errors import refuse
from mbca.settings import Settings, parse_settings

CONFIG_NAME = "mbca.toml"


def read_toml(path: Path) -> dict[str, Any]:
    if path.is_file() and not path.read_bytes().strip():
        return {}  # `load` refuses an empty file, but empty settings are fine
    source = load(path)
    try:
        return tomllib.loads(source.text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise refuse(f"this is not valid TOML: {error}", "Correct that line.", source.name) from None


def read_settings(path: Path) -> Settings:
    return parse_settings(read_toml(path), str(path))
