"""What a person needs to judge a result: its review, where its input came from, and what it replaces."""

from dataclasses import dataclass

from mbca.market.findings import Review
from mbca.market.notices import NotReviewed
from mbca.market.result import Result
from mbca.operations.daily_run.clearing import ClearedDay
from mbca.operations.daily_run.reviewing import review_of_run
from mbca.operations.day.state import DayState
from mbca.operations.records.input_state import differences, input_of_revisions
from mbca.operations.records.origins import Origin, origins_of
from mbca.operations.workspace import Workspace
from mbca.store import input_states, proposals, reviews, runs
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry
from mbca.store.input_states import InputState
from mbca.store.runs import Run


@dataclass(frozen=True, eq=False)
class Version:
    """One of an auction's results."""

    name: str  # as `proposal 2` or `revision 1`
    result: Result
    input_state: InputState


@dataclass(frozen=True, eq=False)
class Briefing:
    version: Version
    review: Review
    origins: list[Origin]  # of the input that is stored now
    previous: Version | None
    passed_by: Entry | None = None  # the approval or publication that a person gave it
    is_unreviewed: bool = False  # it had findings, and was published when it was due

    @property
    def changed_input(self) -> list[str]:
        """The kinds that differ from the previous version's."""
        return differences(self.previous.input_state, self.version.input_state) if self.previous else []


def briefing_on_stored(workspace: Workspace, store: Store, state: DayState) -> Briefing | None:
    """On the proposal that awaits approval, or else on the result that holds."""
    if state.proposal:
        number = state.proposal.number
        version = _of_proposal(store, state, number)
        review = proposals.load(store, state.auction, number).review
        return Briefing(
            version, review, _origins(store, state, version), _last_before(store, state, state.proposal.entry)
        )
    run = state.holding
    if run is None:
        return None
    version = _of_run(store, run)
    earlier = [each for each in runs.revisions(store, state.auction) if each.revision < run.revision]
    is_unreviewed = NotReviewed() in run.summary.notices
    publication = next(entry for entry in state.log if entry.action is Action.PUBLISH and entry.run_id == run.id)
    return Briefing(
        version=version,
        review=review_of_run(workspace, store, state, run),
        origins=_origins(store, state, version),
        previous=_of_run(store, earlier[-1]) if earlier else None,
        passed_by=publication if reviews.of_run(store, run.id) and not is_unreviewed else None,
        is_unreviewed=is_unreviewed,
    )


def briefing_on_preview(store: Store, cleared: ClearedDay) -> Briefing:
    state = cleared.posed.state
    version = Version("the preview", cleared.result, cleared.posed.input_state)
    return Briefing(version, cleared.review, _origins(store, state, version), _last_before(store, state, None))


def _origins(store: Store, state: DayState, version: Version) -> list[Origin]:
    view = input_of_revisions(store, state.keeps_input_of)
    return origins_of(view, state.auction, version.result.summary.reference_day)


def _last_before(store: Store, state: DayState, entry: Entry | None) -> Version | None:
    """The last proposal or revision before a row of the log, or of all."""
    numbers = {proposed.entry.id: proposed.number for proposed in state.proposals}
    for earlier in reversed(state.log):
        if entry and earlier.id >= entry.id:
            continue
        if earlier.action is Action.PUBLISH:
            return _of_run(store, runs.of_revision(store, state.auction, state.revisions[earlier.run_id]))
        if earlier.id in numbers:
            return _of_proposal(store, state, numbers[earlier.id])
    return None


def _of_proposal(store: Store, state: DayState, number: int) -> Version:
    proposal = proposals.load(store, state.auction, number)
    return Version(f"proposal {number}", proposal.result, dict(proposal.input_state))


def _of_run(store: Store, run: Run) -> Version:
    return Version(f"revision {run.revision}", runs.result(store, run), input_states.of_run(store, run.id))
