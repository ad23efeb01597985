"""The checks of prices and volumes, over real results: `python -m tests.review.real_results`."""

import pandas as pd

from mbca.review.history import WINDOW_DAYS, History
from mbca.review.levels import unusual_level
from mbca.review.outline import Outline, of_prices
from tests.helpers import SHARED

RESULTS = SHARED / "data" / "results"


def _long(table, days, zones, price_column, mw_column):
    """The column names have a place for the direction."""
    parts = [
        pd.DataFrame(
            {
                "day": days.dt.date,
                "zone": zones,
                "direction": way.lower(),
                "price_eur_per_mw_h": table[price_column.format(way, way.lower())],
                "procured_mw": table[mw_column.format(way, way.lower())],
            }
        )
        for way in ("Up", "Down")
    ]
    return pd.concat(parts, ignore_index=True).dropna()


def sweden():
    table = pd.concat([pd.read_csv(RESULTS / f"svk_afrr_{year}.csv.gz") for year in (2023, 2024)], ignore_index=True)
    zones = table["zone"].str.replace("SN", "SE")
    return _long(table, pd.to_datetime(table["time_start"]), zones, "afrr_{1}_price_eur_mw", "afrr_{1}_volume_mw")


def denmark():
    table = pd.read_excel(RESULTS / "energinet_afrr_DK2.xlsx")
    return _long(table, table["HourDK"].dt.round("min"), "DK2", "aFRR_{0}CapPriceEUR", "aFRR_{0}Purchased")


def norway(reserve):
    table = pd.read_csv(RESULTS / f"nucs_{reserve}_NO1.csv.gz")
    days = pd.to_datetime(table["ts"]).dt.tz_convert("Europe/Oslo")
    return _long(table, days, "NO1", "{1}_price", "{1}_quantity")


SERIES = {
    "SE1 to SE4, aFRR": sweden,
    "DK2, aFRR": denmark,
    "NO1, aFRR": lambda: norway("afrr"),
    "NO1, mFRR": lambda: norway("mfrr"),
}


def _outline(day, rows):
    return Outline(day, dict(of_prices(rows)))


def _tenfold(rows, column):
    """In the zone and direction that is paid most."""
    paid = (
        (rows["price_eur_per_mw_h"] * rows["procured_mw"]).groupby([rows["zone"], rows["direction"]]).transform("sum")
    )
    return rows.assign(**{column: rows[column].mask(paid == paid.max(), 10 * rows[column])})


def held_days(results):
    """For each day with enough history: whether it is held as it is, and with a price or a volume times ten."""
    outlines, rows = [], []
    for day, of_day in results.groupby("day"):
        history = History(day, [each for each in outlines if (day - each.day).days <= WINDOW_DAYS])
        outlines.append(_outline(day, of_day))
        if history.is_enough:
            row = {"as it is": bool(unusual_level(outlines[-1], history, 24))}
            if (of_day["price_eur_per_mw_h"] * of_day["procured_mw"]).any():
                for name, column in {"price × 10": "price_eur_per_mw_h", "volume × 10": "procured_mw"}.items():
                    row[name] = bool(unusual_level(_outline(day, _tenfold(of_day, column)), history, 24))
            rows.append(row)
    return pd.DataFrame(rows).astype(float)


if __name__ == "__main__":
    for name, read in SERIES.items():
        held = held_days(read())
        print(f"{name}: {len(held)} days;", ", ".join(f"{case} {share:.1%}" for case, share in held.mean().items()))
