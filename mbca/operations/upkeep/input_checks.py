"""Whether the input that the next auction needs is stored, in the order in which a new market supplies it."""

from datetime import date

from mbca.market.auction_key import Reserve, auctions_of
from mbca.market.days import ONE_DAY
from mbca.market.tables import BORDER_LIMITS, DOMAIN, NTC, PROVIDERS, Layout
from mbca.operations.daily_run.readiness import short_history
from mbca.operations.day.due import next_open_day
from mbca.operations.records.demand import has_demand
from mbca.operations.records.forecasting import history_between
from mbca.operations.records.register import has_register
from mbca.operations.upkeep.check import Check, Verdict
from mbca.operations.upkeep.installation import TEMPLATES
from mbca.operations.workspace import Workspace
from mbca.store import inputs
from mbca.store.database import Store


def check_input(workspace: Workspace, store: Store) -> list[Check]:
    day = next_open_day(workspace, store)
    return [
        _register(store, day),
        _border_limits(workspace, store, day),
        _demand(store, day),
        _prices(workspace, store),
        _capacity(workspace, store, day),
    ]


def _how_to_import(kind: str) -> str:
    return f"`mbca import {kind} {TEMPLATES}/{kind}.csv`"


def _has_rows(store: Store, layout: Layout, day: date) -> bool:
    return any(inputs.has_rows(store, layout, day, reserve) for reserve in Reserve)


def _register(store: Store, day: date) -> Check:
    if not has_register(store):
        detail = f"No register is stored, so anybody may bid. Fill it in, and run {_how_to_import('providers')}."
        return Check("providers", Verdict.WARNING, detail)
    if not _has_rows(store, PROVIDERS, day):
        return Check("providers", Verdict.WARNING, f"The register has nobody for {day}. See `mbca standing providers`.")
    return Check("providers", Verdict.OK, "Only those in the register may bid.")


def _border_limits(workspace: Workspace, store: Store, day: date) -> Check:
    if _has_rows(store, BORDER_LIMITS, day) or not workspace.settings.market.open_borders:
        return Check("border-limits", Verdict.OK, "`mbca standing border-limits` shows those in force.")
    detail = (
        f"None is in force on {day}, so only the settings' share of the capacity limits a border. "
        f"If any has a limit of its own, run {_how_to_import('border-limits')}."
    )
    return Check("border-limits", Verdict.WARNING, detail)


def _demand(store: Store, day: date) -> Check:
    if any(has_demand(store, auction) for auction in auctions_of(day)):
        return Check("demand", Verdict.OK, f"There is demand for {day}.")
    detail = f"There is none for {day} yet. Put it in the inbox each day, or run {_how_to_import('demand-profile')}."
    return Check("demand", Verdict.WARNING, detail)


def _prices(workspace: Workspace, store: Store) -> Check:
    settings = workspace.settings
    last = workspace.last_day_due(settings.scheduler.prices_due)
    short = short_history(store, settings, last + ONE_DAY)
    first = short.needed_from if short else last
    remedy = f"Run `mbca fetch prices --from {first} --to {last}`, or `mbca import prices FILE`."
    if short:
        return Check("prices", Verdict.WARNING, f"The history is too short: {short.cause}. {remedy}")
    if zones := history_between(store, settings, last, last).zones_missing(last):
        return Check("prices", Verdict.WARNING, f"Those of {last} are missing for {', '.join(zones)}. {remedy}")
    return Check("prices", Verdict.OK, f"They are complete for {last}, and reach back far enough for the mark-ups.")


def _capacity(workspace: Workspace, store: Store, day: date) -> Check:
    """In a market that is running, the next day's need not have come yet."""
    if not workspace.settings.market.open_borders:
        return Check("capacity", Verdict.OK, "No border is open, so none is needed.")
    for stored in (day, day - ONE_DAY):
        if _has_rows(store, DOMAIN, stored) or _has_rows(store, NTC, stored):
            return Check("capacity", Verdict.OK, f"There is capacity for {stored}.")
    detail = f"There is none for {day} yet. Put a domain or NTCs in the inbox before each gate, or a fallback applies."
    return Check("capacity", Verdict.WARNING, detail)
