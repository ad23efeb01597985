"""What a provider holds, and how a submission stands to those before and after it."""

import math
from collections.abc import Sequence
from datetime import timedelta

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import with_own_ids
from mbca.market.days import ONE_DAY, local_second
from mbca.market.errors import Problem
from mbca.market.result import hours_of
from mbca.market.tables import ORIGIN
from mbca.operations.intake.batch import Batch
from mbca.operations.intake.envelope import DeskRequest, Envelope
from mbca.operations.intake.reading import ReadFile
from mbca.review.habit import HABIT_DAYS, absences, departures
from mbca.store import packing, stored_bids, submissions
from mbca.store.database import Store
from mbca.store.submissions import HeldBids, Submission


class OvertakenError(RejectionError):
    """The bids that it would replace are newer than it is, or than its sender knows."""


def held_in(store: Store, auction: AuctionKey, provider: str, zones: Sequence[str]) -> HeldBids:
    stored = stored_bids.of_providers(store, auction, [provider])
    own = stored[stored["zone"].isin(zones)]
    return HeldBids(auction, provider, tuple(zones), own["bid_id"].nunique(), offered_mwh(own), digest_of(own))


def offered_mwh(offers: pd.DataFrame) -> float:
    return float((offers["quantity_mw"] * hours_of(offers)).sum())


def digest_of(own: pd.DataFrame) -> str:
    """It does not depend on how the bids came, nor on any other provider's ids."""
    return packing.digest(with_own_ids(own).drop(columns=list(ORIGIN)).sort_values(["bid_id", "start"]))


def held_after(store: Store, batches: Sequence[Batch]) -> tuple[HeldBids, ...]:
    return tuple(
        held_in(store, batch.first_auction, batch.scope.provider, batch.scope.zones)
        for batch in batches
        if batch.scope and batch.scope.provider is not None
    )


def habit_warnings(store: Store, read: ReadFile) -> list[str]:
    warnings = []
    for batch in read.batches:
        if batch.scope and batch.scope.provider is not None:
            day = batch.scope.day
            first = day - timedelta(days=HABIT_DAYS)
            earlier = stored_bids.daily_offers(store, batch.scope.provider, batch.reserve, first, day - ONE_DAY)
            subject = f"{batch.scope.provider}, {batch.reserve.spelled}: " if len(read.batches) > 1 else ""
            found = departures(batch.table, earlier)
            if len(batch.table) and read.agent in (None, batch.scope.provider):  # an agent's mandate may be narrower
                found += absences(batch.table, earlier[earlier["zone"].isin(batch.scope.zones)])
            warnings += [subject + sentence for sentence in found]
    return warnings


def _later_than(store: Store, arrived: float, auction: AuctionKey, provider: str, zones: Sequence[str]) -> float | None:
    """When a later submission came that has replaced any of the same bids."""
    for later in submissions.accepted_after(store, arrived):
        for held in later.answer.held:
            if (held.auction, held.provider) == (auction, provider) and set(held.zones) & set(zones):
                return later.last_said
    return None


def refuse_if_overtaken(store: Store, envelope: Envelope, batches: Sequence[Batch]) -> None:
    """A folder is read only now and then, so its file can be older than what has since come by the desk."""
    if envelope.arrived is None:
        return
    for batch in batches:
        if batch.scope is None or batch.scope.provider is None:
            continue
        place = batch.first_auction, batch.scope.provider, batch.scope.zones
        if later := _later_than(store, envelope.arrived, *place):
            message = (
                f"bids for {batch.first_auction} that came after it, at {local_second(math.ceil(later))}, are held"
            )
            raise OvertakenError(Problem(message, "Send it again if it is meant.", envelope.name), code=codes.CONFLICT)
        seen = envelope.request.replaces if envelope.request else ""
        if seen and held_in(store, *place).digest != seen:
            message = f"the bids that are held for {batch.first_auction} have changed since you saw them"
            raise OvertakenError(Problem(message, "Look at them, and decide again.", envelope.name))


def repeated_by(store: Store, request: DeskRequest, sha256: str) -> Submission | None:
    """The accepted submission that this request only says again, as long as what that stored is still held."""
    earlier = submissions.last_accepted_copy(store, request.sender, sha256)
    if earlier is None or earlier.last_said is None or earlier.answer.subject != request.subject:
        return None
    for held in earlier.answer.held:
        place = held.auction, held.provider, held.zones
        if _later_than(store, earlier.last_said, *place) or held_in(store, *place) != held:
            return None
    return earlier
