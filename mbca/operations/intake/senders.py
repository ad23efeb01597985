"""What a provider or an agent sends. Its folder or its user at the desk, and not the file, says who has sent it."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.formats.cim.incoming.acknowledgements import SENDER_ID
from mbca.formats.cim.writing import Party, file_part
from mbca.formats.files import make_folder
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.checks import check_table
from mbca.market.errors import Problem, Problems, as_list, quoted, refuse
from mbca.market.intervals import by_day
from mbca.market.links import with_link_columns
from mbca.market.reserves import with_reserves
from mbca.market.result import hours_of
from mbca.market.tables import BIDS, ORIGIN, joined, typed_table
from mbca.market.words import plain_name
from mbca.operations.intake.arrivals import is_passed_over
from mbca.operations.intake.batch import Batch, Scope
from mbca.operations.intake.envelope import DeskRequest
from mbca.operations.intake.reading import ReadFile
from mbca.operations.records.register import has_register, register_of, registered_names
from mbca.settings import Settings
from mbca.store.database import Store
from mbca.store.inputs import types_of


class NotOwnError(RejectionError):
    """The file speaks for somebody whom its sender may not speak for."""


def make_folders(settings: Settings, store: Store, within: Path) -> None:
    """One for each provider and agent in the register."""
    for name in registered_names(store, settings):
        is_plain = name.isprintable() and not set(name) & set('/\\:*?"<>|') and len(name.encode()) < 200
        if name:
            make_folder(within / (name if is_plain and not is_passed_over(name) else file_part(name)))


def owner_of(settings: Settings, store: Store, folder_name: str) -> str:
    """A folder is called by its owner's name, by its party id, or as its folder in the outbox is."""
    folder_name = plain_name(folder_name)
    names = {*registered_names(store, settings), *settings.cim.parties}
    if folder_name in names:
        return folder_name
    return ({file_part(name): name for name in names} | settings.cim.names).get(folder_name, folder_name)


def as_requested(settings: Settings, store: Store, read: ReadFile, request: DeskRequest) -> ReadFile:
    """As `as_sent_by`, and it must be for the day that the request names."""
    if request.takes_back and request.day:
        return _taking_back(settings, store, read, request, AuctionKey(request.day, request.reserve or Reserve.AFRR))
    read = as_sent_by(settings, store, read, request.sender, request.provider)
    for batch in read.batches:
        if request.day not in (None, batch.first_day):
            message = f"the bids are for {batch.first_day}, and were sent for {request.day}"
            row = int(batch.table["row"].min()) if len(batch.table) else None
            field = "reserveBid_Period" if read.is_document else "start"
            raise refuse(message, "Check that it is the right file and the right day.", batch.name, row, field)
    return read


def _taking_back(
    settings: Settings, store: Store, read: ReadFile, request: DeskRequest, auction: AuctionKey
) -> ReadFile:
    """No bids, in the place of all that the sender may replace."""
    no_bids = typed_table([], [*types_of(BIDS, auction.reserve), *ORIGIN], types_of(BIDS, auction.reserve) | ORIGIN)
    zones = zones_of(settings, mandates_of(settings, store, auction, request.sender), request.sender, request.provider)
    scope = Scope(auction.day, request.provider, zones)
    batch = Batch(read.source.name, read.sha256, BIDS, no_bids, scope, reserve=auction.reserve)
    return replace(read, batches=[batch], agent=request.sender)


def mandates_of(settings: Settings, store: Store, auction: AuctionKey, agent: str) -> pd.DataFrame:
    register = register_of(store, settings, auction, [agent])
    return register[register["agent"] == agent]


def zones_of(settings: Settings, mandates: pd.DataFrame, sender: str, provider: str) -> tuple[str, ...]:
    """Those in which the sender's table replaces the provider's bids."""
    zones = settings.market.zones if provider == sender else mandates.loc[mandates["provider"] == provider, "zone"]
    return tuple(sorted(set(zones)))


def as_sent_by(settings: Settings, store: Store, read: ReadFile, sender: str, provider: str | None = None) -> ReadFile:
    """Refuse all but the sender's own bids and acknowledgements, and its principals' bids.

    Rows with no `bsp` are the `provider`'s, or else the sender's.
    """
    own_id = Party.named(settings.cim.parties.get(sender, sender)).id
    stated = read.acknowledgement.sender if read.acknowledgement else read.root and read.root.optional(SENDER_ID)
    if stated and stated != own_id:
        message = f"it comes from {quoted(sender)}, but names {quoted(stated)} as its sender"
        raise NotOwnError(Problem(message, "Send it in your own name.", read.source.name, field=SENDER_ID))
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
            raise NotOwnError(problem, code=codes.NO_CONTRACT)
        return read
    _refuse_other_days(read.batches)
    batches = _with_providers_named(settings, read.batches, provider or sender)
    submissions = [each for batch in batches for each in _whole_submissions(settings, store, batch, sender)]
    return replace(read, batches=submissions, agent=sender)


def _with_providers_named(settings: Settings, batches: list[Batch], unnamed: str) -> list[Batch]:
    names = settings.cim.names | {"": unnamed}
    spellings = {spelling for batch in batches for spelling in batch.table["bsp"].unique()}
    named = [replace(batch, table=batch.table.assign(bsp=batch.table["bsp"].replace(names))) for batch in batches]
    if len({names.get(spelling, spelling) for spelling in spellings}) < len(spellings):
        # Rows that were checked as two providers' have turned out to be one's.
        bids = with_link_columns(with_reserves({batch.reserve: batch.table for batch in named}))
        check_table(BIDS, bids, settings.market, daily=True)
    return named


def _refuse_other_days(batches: list[Batch]) -> None:
    """Or the one hour by which a day in UTC spills over would replace all of the next day's bids."""
    days = by_day(joined(batch.table for batch in batches))
    if len(days) == 1:
        return
    by_size = sorted(days.items(), key=lambda item: -hours_of(item[1]).sum())
    (day, _), *others = by_size
    problems = Problems()
    for other_day, strays in others:
        message = f"this reaches into {other_day}, and the rest of the table is for {day}"
        remedy = "Send one table for each delivery day, which runs from midnight to midnight CET/CEST."
        problems.flag(strays, strays["row"] > 0, "end" if other_day > day else "start", message, remedy)
    problems.raise_if_any()


def _whole_submissions(settings: Settings, store: Store, batch: Batch, sender: str) -> list[Batch]:
    """A table replaces all that each of its providers holds in an auction, as far as the sender may bid."""
    bids = batch.table
    mandates = mandates_of(settings, store, batch.first_auction, sender)
    mandated = set(zip(mandates["provider"], mandates["zone"], strict=True))
    places = zip(as_list(bids["bsp"]), as_list(bids["zone"]), strict=True)
    is_others = [provider != sender and (provider, zone) not in mandated for provider, zone in places]
    problems = Problems()
    message = f"the sender, {quoted(sender)}, is neither this provider nor its agent in this zone"
    problems.flag(bids, is_others, "bsp", message, "Write your own name, or leave the cell empty.")
    if problems.found:
        raise NotOwnError(*problems.found, *problems.unshown)
    batches = []
    for provider, own in bids.groupby("bsp"):
        scope = Scope(batch.first_day, str(provider), zones_of(settings, mandates, sender, str(provider)))
        batches.append(replace(batch, table=own, scope=scope))
    return batches
