"""Couple the market in each scenario, and compare the outcomes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mbca.flowbased.coupling import WELFARE_COLUMNS, Coupled, Links, couple
from mbca.formats.read_context import ReadContext
from mbca.market.days import HOUR
from mbca.market.errors import refuse
from mbca.market.reserves import reserved_mwh_by_reserve
from mbca.market.tables import joined
from mbca.operations.workspace import Workspace
from mbca.studies.impact.inputs import ImpactInputs, read_tables
from mbca.studies.impact.scenarios import by_kind_of_capacity, in_orders_mtus, without_and_with

TABLES = ("comparison", "zones", "borders", "constraints")


@dataclass(frozen=True, eq=False)
class Impact:
    """The coupled scenarios' tables and figures. With two scenarios, `comparison` is the second less the first."""

    start: int
    end: int
    scenarios: list[str]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, float]
    warnings: list[str]
    invented: bool


def impact(workspace: Workspace, named: ImpactInputs, links: Links, context: ReadContext) -> Impact:
    """Couple the market without and with the reservations, or else under each kind of capacity that is given."""
    given = read_tables(workspace, named, context)
    if given.reservations is None or named.compare_capacity:
        if named.compare_capacity and len(given.capacity) < 2:
            raise refuse("this comparison needs both a domain and NTCs", "Add --domain or --ntc.")
        scenarios = by_kind_of_capacity(given)
        forecast_loss_eur = None
        by_reserve = {}
    else:
        reservations = in_orders_mtus(given.reservations, given, context)
        scenarios = without_and_with(reservations, given, context)
        forecast_eur_per_h = float(reservations["reserved_mw"] @ reservations["value_eur_per_mwh"])
        forecast_loss_eur = forecast_eur_per_h * given.mtu_seconds / HOUR
        by_reserve = {f"{name}_reserved_mwh": mwh for name, mwh in reserved_mwh_by_reserve(reservations).items()}
    outcomes = {}
    for label, capacity in scenarios.items():
        workspace.progress(f"Coupling the market: {label}")
        outcomes[label] = couple(given.orders, capacity, given.mtu_seconds, given.topology, links)
    comparison = _compared([outcome.zones for outcome in outcomes.values()], given.orders, context)
    warnings = [*context.notes, *(text for outcome in outcomes.values() for text in outcome.warnings)]
    return Impact(
        start=int(given.orders["start"].min()),
        end=int(given.orders["end"].max()),
        scenarios=list(scenarios),
        tables=_tables(comparison, outcomes),
        figures=_figures(comparison, len(scenarios), forecast_loss_eur)
        | (by_reserve if by_reserve.get("mfrr_reserved_mwh") else {}),
        warnings=list(dict.fromkeys(warnings)),
        invented=given.invented,
    )


def _figures(comparison: pd.DataFrame, scenario_count: int, forecast_loss_eur: float | None) -> dict[str, float]:
    welfare_eur = round(float(comparison["welfare_eur"].sum()), 2) + 0.0
    if forecast_loss_eur is not None:
        return {"simulated_loss_eur": -welfare_eur + 0.0, "forecast_loss_eur": round(forecast_loss_eur, 2)}
    if scenario_count == 1:
        return {"welfare_eur": welfare_eur}
    return {"welfare_change_eur": welfare_eur}


def _tables(comparison: pd.DataFrame, outcomes: dict[str, Coupled]) -> dict[str, pd.DataFrame]:
    return {
        "comparison": (comparison.round(2) + 0.0).reset_index(),
        "zones": joined(_labelled(outcome.zones, label) for label, outcome in outcomes.items()),
        "borders": joined(_labelled(outcome.borders, label) for label, outcome in outcomes.items()),
        "constraints": joined(_labelled(outcome.constraints, label) for label, outcome in outcomes.items()),
    }


def _labelled(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return table.assign(scenario=scenario)[["scenario", *table.columns]]


def _compared(outcomes: list[pd.DataFrame], orders: pd.DataFrame, context: ReadContext) -> pd.DataFrame:
    """By zone: the one scenario's figures, or the second's less the first's."""
    means = {f"mean_{column}": (column, "mean") for column in ("price_eur_per_mwh", "net_position_mw")}
    sums = [
        zones.groupby("zone").agg(**means, **{column: (column, "sum") for column in WELFARE_COLUMNS})
        for zones in outcomes
    ]
    comparison = sums[0] if len(sums) == 1 else sums[1].sub(sums[0], fill_value=0)
    if idle := sorted(set(comparison.index) - set(orders["zone"])):
        comparison.loc[idle, "mean_price_eur_per_mwh"] = np.nan
        context.notes.append(f"No orders are given for {', '.join(idle)}, so a price there may be arbitrary.")
    return comparison
