"""An invented market in which A's wind alone sets the spread: B is dearer by 1 EUR/MWh for each 25 MW."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from tests.helpers import DAY, local_day, wide_prices

LAST = date.fromisoformat(DAY)
DAYS = [LAST - timedelta(back) for back in range(330, 0, -1)]
MW_PER_EUR = 25
WIND_MW = dict(zip(DAYS, np.random.default_rng(1).integers(0, 1000, len(DAYS)).tolist(), strict=True))
PRICES = wide_prices({day: {"A": 30, "B": 30 + mw / MW_PER_EUR} for day, mw in WIND_MW.items()})


def issued(mw_by_day, clock="06:00", zone="A", kind="wind"):
    """A row for each day, issued at that time on the day before."""
    rows = []
    for day, mw in mw_by_day.items():
        hours = local_day(day)
        issued_at = pd.Timestamp(f"{day - timedelta(1)} {clock}", tz="Europe/Oslo")
        rows.append((zone, kind, hours[0], hours[-1] + pd.Timedelta(hours=1), mw, issued_at))
    return pd.DataFrame(rows, columns=["zone", "kind", "start", "end", "forecast_mw", "issued_at"])
