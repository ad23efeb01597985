"""The settings file."""

import tomllib
from pathlib import Path

from mbca.formats.source import Source, load
from mbca.market.errors import refuse
from mbca.market.settings import Settings, parse_settings

CONFIG_NAME = "mbca.toml"


def read_settings(path: Path) -> Settings:
    source = Source(str(path), b"") if path.is_file() and not path.read_bytes().strip() else load(path)
    try:
        return parse_settings(tomllib.loads(source.text), source.name)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise refuse(f"this is not valid TOML: {error}", "See data/mbca.example.toml.", source.name) from None
