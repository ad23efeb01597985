"""Make a working folder."""

from importlib.resources import files as package_files
from pathlib import Path

from mbca.formats.files import make_folder, write_text
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.operations.intake.arrivals import CORRECTIONS, PROVIDERS
from mbca.operations.records.standing import STANDING_KINDS, file_columns
from mbca.settings import Settings

TEMPLATES = "standing"


def make_working_folder(folder: Path) -> list[Path]:
    """Returns what was made. What is there already is left as it is."""
    defaults = Settings()
    inbox = folder / defaults.scheduler.inbox
    made = [
        path
        for path in (inbox, inbox / CORRECTIONS, inbox / PROVIDERS, folder / defaults.cim.outbox)
        if not path.is_dir()
    ]
    for path in made:
        make_folder(path)
    texts = {folder / CONFIG_NAME: package_files("mbca.settings").joinpath("example.toml").read_text(encoding="utf-8")}
    # Only a header, so that no example row can end up in a real market.
    for kind, layout in STANDING_KINDS.items():
        texts[folder / TEMPLATES / f"{kind}.csv"] = ",".join(file_columns(layout)) + "\n"
    for path, text in texts.items():
        if not path.exists():
            write_text(path, text)
            made.append(path)
    return made
