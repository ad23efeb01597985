"""What comes through a provider's or an agent's own folder. The folder, and not the file, says who has sent it."""

import unicodedata
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.formats.cim.incoming.acknowledgements import SENDER_ID
from mbca.formats.cim.writing import Party, file_part
from mbca.formats.files import make_folder
from mbca.market.errors import Problem, Problems, quoted, refuse
from mbca.market.intervals import by_day
from mbca.market.result import hours_of
from mbca.market.tables import BIDS, joined
from mbca.operations.intake.arrivals import is_passed_over
from mbca.operations.intake.batch import Batch, Scope
from mbca.operations.intake.reading import ReadFile
from mbca.operations.records.register import has_register, register_of, registered_names
from mbca.settings import Settings
from mbca.store.database import Store


def make_folders(settings: Settings, store: Store, within: Path) -> None:
    """One for each provider and agent in the register."""
    for name in registered_names(store, settings):
        is_plain = name.isprintable() and not set(name) & set('/\\:*?"<>|') and len(name.encode()) < 200
        if name:
            make_folder(within / (name if is_plain and not is_passed_over(name) else file_part(name)))


def owner_of(settings: Settings, store: Store, folder_name: str) -> str:
    """A folder is called by its owner's name, by its party id, or as its folder in the outbox is."""
    folder_name = unicodedata.normalize("NFC", folder_name)
    names = {*registered_names(store, settings), *settings.cim.parties}
    if folder_name in names:
        return folder_name
    return ({file_part(name): name for name in names} | settings.cim.names).get(folder_name, folder_name)


def as_sent_by(settings: Settings, store: Store, read: ReadFile, sender: str) -> ReadFile:
    """Refuse all but the sender's own bids and acknowledgements, and its principals' bids."""
    own_id = Party.named(settings.cim.parties.get(sender, sender)).id
    stated = read.acknowledgement.sender if read.acknowledgement else read.root and read.root.optional(SENDER_ID)
    if stated and stated != own_id:
        message = f"it is in the folder of {quoted(sender)}, but names {quoted(stated)} as its sender"
        raise RejectionError(Problem(message, "Send it in your own name.", read.source.name, field=SENDER_ID))
    if read.acknowledgement:
        return read
    if read.batches[0].layout is not BIDS:
        kind = read.batches[0].layout.name.replace("_", " ")
        raise refuse(f"a provider can send only bids and acknowledgements, and this is {kind}", "", read.source.name)
    if read.is_document:
        # With a register, the rules for every bid check the mandate. Without one, nobody has any.
        if read.agent is not None and not has_register(store):
            message = f"the register does not name {quoted(sender)} as this provider's agent"
            problem = Problem(message, "Ask the TSO to register the agent.", read.source.name, field=SENDER_ID)
            raise RejectionError(problem, code=codes.NO_CONTRACT)
        return read
    _refuse_other_days(read.batches)
    submissions = [each for batch in read.batches for each in _whole_submissions(settings, store, batch, sender)]
    return replace(read, batches=submissions, agent=sender)


def _refuse_other_days(batches: list[Batch]) -> None:
    """Or the one hour by which a day in UTC spills over would replace all of the next day's bids."""
    by_size = sorted(
        by_day(joined(batch.table for batch in batches)).items(), key=lambda item: -hours_of(item[1]).sum()
    )
    (day, _), *others = by_size
    problems = Problems()
    for other_day, strays in others:
        message = f"this reaches into {other_day}, and the rest of the table is for {day}"
        remedy = "Send one table for each delivery day, which runs from midnight to midnight CET/CEST."
        problems.flag(strays, strays["row"] > 0, "end" if other_day > day else "start", message, remedy)
    problems.raise_if_any()


def _whole_submissions(settings: Settings, store: Store, batch: Batch, sender: str) -> list[Batch]:
    """A table replaces all that each of its providers holds in an auction, as far as the sender may bid."""
    named = batch.table["bsp"].replace(settings.cim.names)
    bids = batch.table.assign(bsp=named.where(named != "", sender))
    register = register_of(store, settings, batch.first_auction)
    mandates = register[register["agent"] == sender]
    is_senders = (bids["bsp"] == sender) | pd.MultiIndex.from_frame(bids[["bsp", "zone"]]).isin(
        pd.MultiIndex.from_frame(mandates[["provider", "zone"]])
    )
    problems = Problems()
    message = f"this is neither {quoted(sender)}, whose folder it is in, nor one whose agent that is here"
    problems.flag(bids, ~is_senders, "bsp", message, "Write your own name, or leave the cell empty.")
    problems.raise_if_any()
    batches = []
    for provider, own in bids.groupby("bsp"):
        zones = settings.market.zones if provider == sender else mandates.loc[mandates["provider"] == provider, "zone"]
        scope = Scope(batch.first_day, str(provider), tuple(sorted(set(zones))))
        batches.append(replace(batch, table=own, scope=scope))
    return batches
