"""How well the review tells errors from ordinary days, on real prices and invented bids.

python -m tests.review.year SEED... --prices FILE... [--first-day 2025-01-01] [--days 365] [--error NAME]...
"""

import argparse
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.auction.clearing import clear
from mbca.auction.search import Effort
from mbca.forecast.forecaster import Forecaster
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.source import load
from mbca.market.assembly import assemble_case
from mbca.market.days import HOUR, ONE_DAY, day_end, day_start
from mbca.market.intervals import clip
from mbca.market.prices import PriceHistory
from mbca.review.history import WINDOW_DAYS
from mbca.review.outline import outline_of
from mbca.review.received import Received
from mbca.review.reviewing import review
from mbca.settings import Settings
from tests.review.drifting import NORDIC, ZONES, DriftingMarket

SETTINGS = Settings()
WARM_UP_DAYS = 14
MATERIAL = 0.1


@dataclass(frozen=True)
class Input:
    day: date
    bids: pd.DataFrame
    demand: pd.DataFrame
    ntc: pd.DataFrame
    prices: pd.DataFrame  # of the weeks before


def _provider(given, rng):
    """The large ones more often, as their errors matter."""
    mw = given.bids.groupby("bsp")["quantity_mw"].sum() ** 2
    return rng.choice(mw.index, p=mw / mw.sum())


def _times(table, column, is_wrong, factor):
    most = 999 if column == "quantity_mw" else 9999
    wrong = (table[column] * factor).clip(upper=most).round(2 if "price" in column else 0)
    if column == "quantity_mw":
        wrong = wrong.clip(lower=1)
    table = table.assign(**{column: table[column].mask(is_wrong, wrong.astype(table[column].dtype))})
    if column == "quantity_mw":
        return table.assign(min_quantity_mw=table["min_quantity_mw"].clip(upper=table["quantity_mw"]))
    return table


def in_all_bids(column, factor, given, rng, _):
    provider = _provider(given, rng)
    return replace(given, bids=_times(given.bids, column, given.bids["bsp"] == provider, factor)), provider


def in_one_bid(column, factor, given, rng, _):
    weights = given.bids["quantity_mw"] ** 2
    bid = given.bids.loc[rng.choice(given.bids.index, p=weights / weights.sum())]
    return replace(given, bids=_times(given.bids, column, given.bids["bid_id"] == bid["bid_id"], factor)), bid["bsp"]


def absent(given, rng, market):
    provider = _provider(replace(given, bids=given.bids[~given.bids["bsp"].isin(market.casual)]), rng)
    return replace(given, bids=given.bids[given.bids["bsp"] != provider]), provider


def in_demand(factor, hours, given, rng, _):
    zone = rng.choice(list(ZONES))
    demand = given.demand
    first = day_start(given.day) + HOUR * rng.integers(25 - hours)
    is_wrong = (demand["zone"] == zone) & demand["start"].between(first, first + hours * HOUR - 1)
    return replace(given, demand=_times(demand, "demand_mw", is_wrong, factor)), zone


def in_ntc(factor, given, rng, _):
    """Both ways, on a border of a dear zone."""
    border = rng.choice(["DK2-SE4", "SE3-SE4", "SE2-SE3", "FI-SE1", "FI-SE3", "NO1-SE3", "NO1-NO2"])
    is_wrong = given.ntc["from_zone"].isin(border.split("-")) & given.ntc["to_zone"].isin(border.split("-"))
    return replace(
        given, ntc=given.ntc.assign(capacity_mw=given.ntc["capacity_mw"].mask(is_wrong, lambda mw: mw * factor))
    ), border


def _a_day_later(table):
    return table.assign(start=table["start"] + 24 * HOUR, end=table["end"] + 24 * HOUR)


def copied_prices(given, rng, _):
    reference = day_start(given.day - ONE_DAY)
    copy = _a_day_later(clip(given.prices, reference - 24 * HOUR, reference))
    return replace(given, prices=pd.concat([given.prices[given.prices["start"] < reference], copy])), "all zones"


def copied_capacity(given, rng, market):
    return replace(given, ntc=_a_day_later(market.ntc(given.day - ONE_DAY))), "all borders"


ERRORS = {
    "a provider's prices × 100": partial(in_all_bids, "price_eur_per_mw_h", 100),
    "a provider's prices × 10": partial(in_all_bids, "price_eur_per_mw_h", 10),
    "a provider's prices ÷ 10": partial(in_all_bids, "price_eur_per_mw_h", 0.1),
    "one bid's price × 100": partial(in_one_bid, "price_eur_per_mw_h", 100),
    "a provider's MW × 10": partial(in_all_bids, "quantity_mw", 10),
    "a provider's MW ÷ 10": partial(in_all_bids, "quantity_mw", 0.1),
    "one bid's MW × 10": partial(in_one_bid, "quantity_mw", 10),
    "a regular provider absent": absent,
    "a zone's demand × 10": partial(in_demand, 10, 24),
    "a zone's demand × 2": partial(in_demand, 2, 24),
    "a zone's demand ÷ 10": partial(in_demand, 0.1, 24),
    "three hours' demand × 10": partial(in_demand, 10, 3),
    "a border closed": partial(in_ntc, 0),
    "a border's NTC × 10": partial(in_ntc, 10),
    "yesterday's prices": copied_prices,
    "yesterday's capacity": copied_capacity,
}


def cleared(case):
    deadline = time.monotonic() + 3
    return clear(case, Effort(0.01, lambda: deadline - time.monotonic()))


def _received(given, markups, bids_by_day):
    history = PriceHistory(given.prices, NORDIC.zones)
    forecast = Forecaster(history, NORDIC.crossings, SETTINGS.forecast).forecast(given.day, markups)
    tables = {
        "bids": given.bids,
        "demand": given.demand,
        "ntc": given.ntc,
        "values": forecast.values_of(NORDIC.open_crossings),
    }
    return Received(
        day=given.day,
        case=assemble_case(tables, NORDIC, SETTINGS.auction),
        offered=given.bids.assign(file="bids.csv"),
        demand=given.demand.assign(file="demand.csv"),
        prices=history,
        reference_day=forecast.reference_day,
        earlier_bids=bids_by_day.get,
    )


def _names(finding, subject):
    """A border is named by either of its crossings too. A finding of several zones or providers names none of them."""
    return sorted(finding.subject.replace(">", "-").split("-")) == sorted(subject.split("-"))


def play(seed, prices, first_day, day_count, errors=tuple(ERRORS)):
    """A row for each ordinary day, and one for each error. An error is never published, so it is in no history."""
    start = first_day - timedelta(WARM_UP_DAYS)
    days = [start + timedelta(n) for n in range(WARM_UP_DAYS + day_count)]
    prices = clip(prices, day_start(start - timedelta(130)), day_end(days[-1]))
    market = DriftingMarket(seed, start, len(days))
    markups = Forecaster(PriceHistory(prices, NORDIC.zones), NORDIC.crossings, SETTINGS.forecast).markups(
        start, days[-1]
    )
    rng = np.random.default_rng(seed)
    outlines, bids_by_day, rows = [], {}, []
    for number, day in enumerate(days):
        known = clip(prices, day_start(day - timedelta(WINDOW_DAYS + 1)), day_start(day))
        energy_prices = known[known["start"] >= day_start(day - ONE_DAY)].groupby("zone")["price_eur_per_mwh"].mean()
        given = Input(day, market.bids(day, energy_prices), market.demand(day), market.ntc(day), known)
        own_markups = markups[markups["day"].astype(str) == str(day)]
        received = _received(given, own_markups, bids_by_day)
        result = cleared(received.case)
        earlier = outlines[-WINDOW_DAYS:]
        if day >= first_day:
            rows.append({"day": day, "error": "", "findings": review(received, result, earlier, 1000).findings})
            is_near_clock_change = day_end(day) - day_start(day - timedelta(2)) != 72 * HOUR
            if not is_near_clock_change:
                name = errors[number % len(errors)]
                wrong, subject = ERRORS[name](given, rng, market)
                wrongly_received = _received(wrong, own_markups, bids_by_day)
                wrong_result = cleared(wrongly_received.case)
                findings = review(wrongly_received, wrong_result, earlier, 1000).findings
                change = wrong_result.summary.payment_eur / result.summary.payment_eur - 1
                is_found = any(_names(finding, subject) for finding in findings)
                rows.append(
                    {
                        "day": day,
                        "error": name,
                        "findings": findings,
                        "change": change,
                        "subject": subject,
                        "found": is_found,
                    }
                )
        outlines.append(outline_of(received, result))
        bids_by_day[day] = given.bids
    return pd.DataFrame(rows).assign(seed=seed)


def report(rows):
    ordinary = rows[rows["error"] == ""]
    for seed, days in ordinary.groupby("seed"):
        print(f"Seed {seed}: {days['findings'].map(bool).sum()} of {len(days)} ordinary days have a finding.")
    by_kind = Counter(kind for findings in ordinary["findings"] for kind in {str(each.kind) for each in findings})
    print("By kind:", ", ".join(f"{kind} {count}" for kind, count in by_kind.most_common()))
    errors = rows[rows["error"] != ""].astype({"found": bool})
    errors = errors.assign(material=errors["change"].abs() >= MATERIAL, single=errors["findings"].map(len) == 1)
    errors = errors.assign(
        material_found=errors["material"] & errors["found"], single=errors["single"] & errors["found"]
    )
    table = (
        errors.assign(injected=1).groupby("error")[["injected", "found", "single", "material", "material_found"]].sum()
    )
    table = table.loc[[name for name in ERRORS if name in table.index]]
    table.loc["all"] = table.sum()
    print(table.to_string())


def read_prices(paths):
    return pd.concat(read_table("prices", load(Path(path)), ReadContext(NORDIC))[1] for path in paths)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="+", type=int)
    parser.add_argument("--prices", nargs="+", required=True)
    parser.add_argument("--first-day", type=date.fromisoformat, default=date(2025, 1, 1))
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--error", action="append", choices=ERRORS, help="only this kind")
    asked = parser.parse_args()
    year = partial(
        play,
        prices=read_prices(asked.prices),
        first_day=asked.first_day,
        day_count=asked.days,
        errors=asked.error or list(ERRORS),
    )
    with ProcessPoolExecutor() as pool:
        report(pd.concat(pool.map(year, asked.seeds), ignore_index=True))
