"""Check bids as the inbox would, with no database."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mbca.formats.read_context import ReadContext
from mbca.formats.source import load
from mbca.market.days import HOUR, listed
from mbca.market.errors import refuse
from mbca.market.tables import BIDS
from mbca.operations.intake import bid_rules, document_rules
from mbca.operations.intake.reading import read_file
from mbca.operations.records.gate import usual_gate
from mbca.settings import Settings


@dataclass(frozen=True)
class Valid:
    bid_count: int  # 0 for a cancellation
    days: list[date]
    notes: list[str]


def validate_bids(settings: Settings, path: Path, now: int) -> Valid:
    """Raises what the inbox would refuse the file with."""
    context = ReadContext(settings.market)
    read = read_file(settings, load(path), None, context)
    if read.error:
        raise read.error
    if read.is_acknowledgement:
        raise refuse("this is an acknowledgement, and not bids", "Check that it is the right file.", str(path))
    batch = read.batches[0]
    if batch.layout is not BIDS:
        raise refuse(f"this holds {batch.layout.name}, and not bids", "Check that it is the right file.", str(path))
    if read.root:
        document_rules.check_not_from_future(read.root, read.created, now)
    days: set[date] = set()
    bid_count = 0
    for batch in read.batches:
        offer = bid_rules.Offer(batch, arrived=now, locations=read.locations if read.is_document else None)
        for auction, bids in offer.auctions.items():
            bid_rules.check_terms(settings, offer, bids, demand_step_s=HOUR)
            days.add(auction.day)
            bid_count += len(bids.drop_duplicates(["bsp", "bid_id"]))
    notes = list(context.notes)
    if read.doubt:
        notes.append(str(read.doubt))
    # The operator can move a gate, so that is only a warning.
    gates = {day: usual_gate(settings, day) for day in sorted(days)}
    if shut := [day for day, gate in gates.items() if not gate.opens <= now <= gate.closes]:
        notes.append(f"{path}: the usual gate is not open now for {listed(shut)}, so the inbox would refuse it now.")
    return Valid(bid_count, sorted(days), notes)
