"""The monitoring tables of a period, from what is stored. Nothing is solved here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from mbca.forecast.forecaster import DayRange, Forecaster
from mbca.market.auction_key import BOTH, Reserve
from mbca.market.days import ONE_DAY, day_range
from mbca.market.errors import quoted, refuse
from mbca.market.reserves import shown_by_reserve
from mbca.market.tables import RESERVE, joined, reserve_of
from mbca.market.topology import Crossing
from mbca.monitoring.accuracy import Accuracy, DayErrors, forecast_accuracy
from mbca.monitoring.adequacy import Adequacy, SplitMarkups, adequacy_table, markup_adequacy, split_at
from mbca.monitoring.borders import of_crossings
from mbca.monitoring.economics import DayFigures
from mbca.monitoring.money import Money, ShadowPriced, money_of, shadow_priced
from mbca.monitoring.rises import RISES
from mbca.monitoring.sentences.forecast import LeftOut, Policies, left_out, policy_in_force
from mbca.monitoring.shadow_prices import beside_spreads
from mbca.operations.records.published import has_mfrr
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.forecasting import chosen_forecaster
from mbca.studies.monitoring.challenger import Challenge, stored_challenge
from mbca.studies.monitoring.counterfactuals import run_figures
from mbca.studies.monitoring.daily_sums import COST_COLUMNS, DailySums, RunSums
from mbca.studies.monitoring.policies import periods_rules

TABLES = ("directions", "days", "runs", "errors", "markups", "rises", "fallbacks", "adequacy", "challenger", "reserves")
_CROSSING = ["from_zone", "to_zone"]
_LOOSE_SHARE = 0.01  # of the cost with closed borders; a larger uncertainty gets a warning


@dataclass(frozen=True, eq=False)
class Monitoring:
    first: date
    last: date
    policies: Policies
    invented: bool
    accuracy: Accuracy
    adequacy: Adequacy
    by_crossing: pd.DataFrame
    markups: pd.DataFrame
    runs: pd.DataFrame
    rises: pd.DataFrame
    fallbacks: pd.DataFrame
    shadow_priced: ShadowPriced
    challenge: Challenge | None
    shortfall_eur_per_mw_h: float
    warnings: list[str]
    chosen: Sequence[Crossing] = ()  # the directions that it is narrowed to, if any

    def narrowed(self, crossings: Sequence[Crossing]) -> "Monitoring":
        """With all that belongs to a direction for these alone. With none, it stays whole."""
        if not crossings:
            return self
        return replace(
            self,
            accuracy=self.accuracy.only(crossings),
            adequacy=self.adequacy.only(crossings),
            by_crossing=of_crossings(self.by_crossing, crossings),
            markups=of_crossings(self.markups, crossings),
            rises=of_crossings(self.rises, crossings),
            chosen=crossings,
        )

    @property
    def method(self) -> str:
        """The period's policy and method, in words."""
        return " ".join(policy_in_force(self.policies))

    @property
    def money(self) -> Money:
        return money_of(self.runs, self.shortfall_eur_per_mw_h)

    @property
    def is_empty(self) -> bool:
        return not self.accuracy.days and self.runs.empty

    @property
    def has_mfrr(self) -> bool:
        """If so, the tables of auctions have a column of reserves."""
        return RESERVE in self.runs

    @property
    def by_reserve(self) -> pd.DataFrame:
        """Each reserve's sums over its auctions, and then both reserves'."""
        figures = self.runs.assign(reserve=reserve_of(self.runs), auctions=1)[
            [RESERVE, "auctions", *DayFigures._fields]
        ]
        rows = joined([figures, figures.assign(reserve=BOTH)]).astype(dict.fromkeys(DayFigures._fields, float))
        return rows.groupby(RESERVE, sort=False, as_index=False).sum(min_count=1).round(2)

    def tables(self) -> dict[str, pd.DataFrame]:
        """By the names in `TABLES`. The last two are there only with a challenger, and with mFRR."""
        tables = {
            "directions": self.by_crossing,
            "days": self.accuracy.by_day(),
            "runs": self.runs,
            "errors": self.accuracy.distribution(),
            "markups": self.markups,
            "rises": self.rises,
            "fallbacks": self.fallbacks,
            "adequacy": adequacy_table(self.adequacy),
        }
        if self.challenge:
            tables["challenger"] = self.challenge.days
        if self.has_mfrr:
            tables["reserves"] = self.by_reserve
        return tables

    def table(self, name: str) -> pd.DataFrame:
        tables = self.tables() | {"reserves": self.by_reserve}
        if name not in tables:
            remedy = "Set monitoring.challenger." if name in TABLES else f"Use one of {', '.join(TABLES)}."
            raise refuse(f"there is no table {quoted(name)}", remedy)
        return tables[name]


@dataclass(frozen=True, eq=False)
class _JudgedRun:
    run: Run
    sums: RunSums
    figures: DayFigures


def monitor(
    workspace: Workspace,
    first: date,
    last: date,
    policy: str | None = None,
    method: str | None = None,
    only: Reserve | None = None,
) -> Monitoring:
    """The monitoring of a period under a policy and a method. A period with nothing to show is refused."""
    period = day_range(first, last)
    with workspace.open() as store:
        workspace.progress("Comparing forecast and actual values")
        forecaster = chosen_forecaster(store, workspace.settings, last + ONE_DAY, policy, method)
        known = forecaster.known_days()
        days = [day for day in period if known and known.first <= day <= known.last]
        if days:
            markups = split_at(days[0], forecaster.markups(days[0] - ONE_DAY, days[-1]))
            found = stored_monitoring(
                store, workspace.settings, forecaster, markups, DayRange(first, last), DailySums(), only
            )
            if not found.is_empty:
                return found
    raise refuse(
        f"no day from {first} to {last} has both a forecast and complete prices",
        "Supply them with `mbca import prices FILE`.",
    )


def stored_monitoring(
    store: Store,
    settings: Settings,
    forecaster: Forecaster,
    markups: SplitMarkups,
    period: DayRange,
    kept: DailySums,
    only: Reserve | None = None,
) -> Monitoring:
    """The monitoring of a period whose mark-up table is at hand."""
    first, last = period
    shadow_costs = kept.reservation_costs(store, settings.market, first, last)
    judged = []
    for run in runs.current_runs(store, first, last, only):
        sums = kept.of_run(store, settings.market, forecaster, run)
        figures = run_figures(store, run, sums, settings.monitoring.shortfall_eur_per_mw_h)
        judged.append(_JudgedRun(run, sums, figures))
    rules = periods_rules(store, settings, forecaster, period, {each.run.day: each.sums.rule for each in judged})
    published = {} if rules.policies.is_study else _published_errors(judged)
    accuracy = forecast_accuracy(forecaster, markups.period, kept.errors, rules.by_day, published)
    with_mfrr = has_mfrr(each.run for each in judged)
    by_run = shown_by_reserve(_runs_table(judged), has_mfrr=with_mfrr)
    by_crossing = (
        accuracy.by_crossing()
        .merge(_markups_by_crossing(markups.period), how="left")
        .merge(_costs_by_crossing(judged, forecaster.crossings), how="left")
        .merge(beside_spreads(shadow_costs, forecaster.history, forecaster.crossings))
    )
    warnings = list(left_out(_left_out(accuracy, by_run, period)))
    warnings += [str(notice) for notice in forecaster.stand_ins(accuracy.days)]
    challenge = stored_challenge(store, settings, [(each.run, each.sums) for each in judged])
    if challenge:
        warnings += challenge.warnings
    return Monitoring(
        first=first,
        last=last,
        policies=rules.policies,
        invented=store.is_invented,
        accuracy=accuracy,
        adequacy=markup_adequacy(markups, accuracy, forecaster.rule, rules.by_day),
        by_crossing=by_crossing,
        markups=markups.period,
        runs=by_run,
        rises=shown_by_reserve(_rises_table(judged), has_mfrr=with_mfrr),
        fallbacks=shown_by_reserve(_fallbacks_table(judged), has_mfrr=with_mfrr),
        shadow_priced=shadow_priced(by_run.loc[np.array([each.sums.has_reserved for each in judged], dtype=bool)]),
        challenge=challenge,
        shortfall_eur_per_mw_h=settings.monitoring.shortfall_eur_per_mw_h,
        warnings=warnings,
    )


def _published_errors(judged: list[_JudgedRun]) -> dict[date, DayErrors]:
    """Where a day has both reserves, aFRR's forecast is the one that is judged."""
    return {each.run.day: each.sums.errors for each in reversed(judged) if each.sums.errors}


def _runs_table(judged: list[_JudgedRun]) -> pd.DataFrame:
    rows = [
        {
            "day": str(each.run.day),
            "revision": each.run.revision,
            "status": each.run.summary.status,
            **each.figures._asdict(),
            "fallbacks": len(each.run.summary.fallbacks),
        }
        for each in judged
    ]
    columns = ["day", "revision", "status", *DayFigures._fields, "fallbacks"]
    table = pd.DataFrame(rows, columns=columns)
    shadow_price_costs_eur = np.array([each.sums.shadow_price_cost_eur for each in judged], dtype=float)
    table.insert(columns.index("realised_dayahead_cost_eur") + 1, "shadow_price_cost_eur", shadow_price_costs_eur)
    table["method"] = [each.run.summary.forecast_method for each in judged]
    table[RESERVE] = [each.run.reserve.value for each in judged]
    return table


def _markups_by_crossing(markups: pd.DataFrame) -> pd.DataFrame:
    # In a market without borders, the empty columns of zones are not text.
    paths = markups.astype(dict.fromkeys(_CROSSING, "str")).groupby(_CROSSING)["markup_eur_per_mwh"]
    return paths.agg(mean_markup_eur_per_mwh="mean", last_markup_eur_per_mwh="last").round(4).reset_index()


def _costs_by_crossing(judged: list[_JudgedRun], crossings: list[Crossing]) -> pd.DataFrame:
    costs = np.array([each.sums.costs for each in judged]).reshape(len(judged), len(crossings), len(COST_COLUMNS))
    # Days whose prices are unknown are left out of both costs, so that the two can be compared.
    is_known = ~np.isnan(costs).any(axis=2, keepdims=True)
    sums = np.where(is_known.any(axis=0), np.where(is_known, costs, 0).sum(axis=0), np.nan)
    return pd.DataFrame(crossings, columns=_CROSSING).join(pd.DataFrame(sums.round(2), columns=COST_COLUMNS))


def _rises_table(judged: list[_JudgedRun]) -> pd.DataFrame:
    parts = [each.sums.rises.assign(reserve=each.run.reserve.value) for each in judged if each.sums.rises is not None]
    return joined([RISES.table().assign(reserve=""), *parts]).sort_values(["start", *_CROSSING])


def _fallbacks_table(judged: list[_JudgedRun]) -> pd.DataFrame:
    rows = [
        (str(each.run.day), fallback.fallback_kind, fallback.without_reason, each.run.reserve.value)
        for each in judged
        for fallback in each.run.summary.fallbacks
    ]
    return pd.DataFrame(rows, columns=["day", "kind", "detail", RESERVE])


def _left_out(accuracy: Accuracy, by_run: pd.DataFrame, period: DayRange) -> LeftOut:
    lacks_benefit = by_run["closed_bid_cost_eur"].isna()
    lacks_regret = by_run["realised_dayahead_cost_eur"].notna() & by_run["regret_eur"].isna()
    is_loose = by_run["uncertainty_eur"] > _LOOSE_SHARE * by_run["closed_bid_cost_eur"]
    return LeftOut(
        uncompared=sorted(set(day_range(*period)) - set(accuracy.days)),
        uncleared=list(map(date.fromisoformat, by_run.loc[lacks_benefit | lacks_regret, "day"].unique())),
        loosely_cleared=list(map(date.fromisoformat, by_run.loc[is_loose, "day"].unique())),
    )
