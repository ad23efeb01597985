"""Start a solve in the background, and follow it."""

from dataclasses import replace
from functools import partial

from flask import Blueprint, redirect
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import NotFound

from mbca.market.auction_key import AuctionKey
from mbca.market.errors import InputError
from mbca.market.guards import Despite
from mbca.operations.daily_run.briefing import Briefing
from mbca.operations.daily_run.by_hand import Proposing, RunRequest, preview_day, run_day
from mbca.operations.day.refusals import RefusedError
from mbca.operations.day.rules import Action
from mbca.operations.workspace import Workspace
from mbca_desk import context, wording
from mbca_desk.background import Solve
from mbca_desk.page import render, say
from mbca_desk.staff.action_page import open_action
from mbca_desk.staff.result import briefing_page
from mbca_desk.staff.solve_kinds import SOLVES
from mbca_desk.workers import STEP_BACK

routes = Blueprint("solves", __name__)


def _preview(auction: AuctionKey, run: RunRequest, workspace: Workspace) -> Briefing:
    return preview_day(workspace, auction, run).briefing


def _propose(auction: AuctionKey, run: RunRequest, workspace: Workspace) -> int:
    """The proposal's number, or 0 if the published result is as good."""
    outcome = run_day(workspace, auction, run)
    return outcome.number if isinstance(outcome, Proposing) else 0


@routes.route("/solve/<name>", methods=["GET", "POST"])
def start(name: str) -> ResponseReturnValue:
    page = open_action(SOLVES, name)
    kind = page.chosen
    auction = page.state.auction
    form = kind.form()
    if not form.validate_on_submit():
        told = ["No document is sent, and no provider sees anything of it."]
        return page.render(form, effects=kind.effects, told=told), 422 if form.errors else 200
    typed = form.data
    run = RunRequest(
        revise=name == "revise",
        proposes=True,
        fallback=typed["fallback"],
        newer_input=typed.get("newer_input", False),
        despite=Despite.of(typed.get("despite") or (), typed.get("reason")),
        seen=page.seen,
        reason=typed.get("reason", ""),
        note=typed.get("note", ""),
    )
    work = partial(_preview if kind.action is Action.PREVIEW else _propose, auction, run)
    solves = context.desk().solves
    earlier = solves.latest()
    # Submissions come before a preview, but a busy machine must not starve the day's result.
    niceness = STEP_BACK if kind.action is Action.PREVIEW else 0
    solve = solves.start(context.workspace(), page.title, auction, work, niceness)
    if solve in earlier:
        say("Yours was not started, as this solve of the auction is running. Wait for it, or stop it.", is_warning=True)
    return redirect(context.link("solves.job", solve_id=solve.id), 303)


def _solve(solve_id: str) -> Solve:
    for solve in context.desk().solves.latest():
        if solve.id == solve_id:
            return solve
    raise NotFound("The desk keeps only its latest solves, and none over a restart. The log says what came of it.")


@routes.get("/solves/<solve_id>")
def job(solve_id: str) -> ResponseReturnValue:
    solve = _solve(solve_id)
    if isinstance(solve.outcome, Briefing):
        return briefing_page(solve.title, solve.auction, solve.outcome, is_preview=True)
    if isinstance(solve.error, RefusedError):
        raise solve.error
    troubles = [str(solve.error)] if solve.error else []
    if isinstance(solve.error, InputError):
        troubles = [wording.sentence(replace(problem, remedy="")) for problem in solve.error.problems]
        troubles.append("Upload what is missing, or start again with the fallbacks or despite what is lacking.")
    return render("staff/solve.html", solve.title, solve=solve, troubles=map(wording.for_staff, troubles))


@routes.post("/solves/<solve_id>/stop")
def stop(solve_id: str) -> ResponseReturnValue:
    _solve(solve_id).stop(context.user().name)
    return redirect(context.link("solves.job", solve_id=solve_id), 303)
