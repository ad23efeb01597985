"""Read a file of any kind. It needs no database, and stores nothing."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import kind_of_document, read_bid_document, read_demand_document
from mbca.formats.cim.incoming.acknowledgements import (
    Acknowledgement,
    is_receivers_acknowledgement,
    read_acknowledgement,
)
from mbca.formats.cim.writing import Location
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import kind_of, open_source
from mbca.formats.source import Source
from mbca.formats.tabular.cut_short import doubt_of_last_figure
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.xml import Node, is_xml
from mbca.market.auction_key import Reserve
from mbca.market.errors import InputError, Problem
from mbca.market.tables import BIDS, DEMAND, LIMITS
from mbca.market.words import plain_name
from mbca.operations.intake.batch import Batch, Scope, by_reserve, read_batch
from mbca.settings import Settings

_NAMES_ITSELF_WITHIN_BYTES = 5000


@dataclass(eq=False)
class ReadFile:
    """A file, and what reading it has given so far."""

    source: Source
    error: InputError | None = None
    batches: list[Batch] = field(default_factory=list)
    # Of a table.
    sole_provider: str | None = None  # if all its rows name one, even where it is refused
    doubt: Problem | None = None  # that its last figure is whole
    # Of a document of bids or demand.
    is_document: bool = False
    root: Node | None = None
    created: int = 0
    agent: str | None = None
    locations: Mapping[str, Location | None] = field(default_factory=dict)
    # Of an acknowledgement, which is never answered.
    is_acknowledgement: bool = False
    acknowledgement: Acknowledgement | None = None

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.source.data).hexdigest()

    @property
    def scope(self) -> Scope | None:
        return self.batches[0].scope if self.batches else None


def read_file(settings: Settings, source: Source, kind: str | None, context: ReadContext) -> ReadFile:
    """What is wrong with the file is its `error`. Without `kind`, the file's own is recognised."""
    read = ReadFile(source)
    try:
        is_of_market = _names(source, codes.BID_DOCUMENT) if kind is None else kind in (BIDS.name, DEMAND.name)
        read.is_document = is_of_market and is_xml(source)
        if kind is None and not read.is_document:
            read.is_acknowledgement = _names(source, codes.ACKNOWLEDGEMENT_DOCUMENT) and is_xml(source)
        opened = open_source(source, context, kind)
        if isinstance(opened, Node) and kind is None and is_receivers_acknowledgement(opened):
            read.is_document = False
            read.is_acknowledgement = True
            read.acknowledgement = read_acknowledgement(opened)
        elif isinstance(opened, Node) and read.is_document:
            read.root = opened
            _read_document(settings, read, opened, kind or kind_of_document(opened))
            _check_is_for(context.hints.reserve, opened, read.batches[0].reserve)
        else:
            if isinstance(opened, Sheet):
                read.sole_provider = _sole_provider(opened)
                read.doubt = doubt_of_last_figure(source, opened)
            batch = read_batch(kind or kind_of(source.name, opened, context), source, context, opened)
            read.batches = by_reserve(replace(batch, doubt=read.doubt))
            read.source = Source(source.name, b"")  # a large file need not stay in memory
    except InputError as error:
        read.error = error
    return read


def _names(source: Source, root_name: str) -> bool:
    """It can be told even of a document that is cut short."""
    return root_name.encode() in source.data[:_NAMES_ITSELF_WITHIN_BYTES]


def _check_is_for(named: Reserve | None, root: Node, reserve: Reserve) -> None:
    if named not in (None, reserve):
        raise root.error("process.processType", f"the document is for {reserve.spelled}", "Leave out --reserve.")


def _sole_provider(sheet: Sheet) -> str | None:
    if not sheet.has("bsp"):
        return None
    names = set(map(plain_name, sheet.distinct_texts("bsp"))) - {""}
    return names.pop() if len(names) == 1 else None


def _read_document(settings: Settings, read: ReadFile, root: Node, kind: str | None) -> None:
    if kind == DEMAND.name:
        demand = read_demand_document(root, settings.market)
        read.created = demand.created
        scope = Scope(demand.auction.day)
        for layout, table in ((DEMAND, demand.demand), (LIMITS, demand.limits)):
            read.batches.append(
                Batch(read.source.name, read.sha256, layout, table, scope, reserve=demand.auction.reserve)
            )
    else:
        bids = read_bid_document(root, settings.market, settings.cim.names)
        read.created = bids.created
        read.agent = bids.agent
        read.locations = bids.locations
        scope = Scope(bids.auction.day, bids.provider, bids.zones)
        read.batches = [Batch(read.source.name, read.sha256, BIDS, bids.bids, scope, reserve=bids.auction.reserve)]
