"""Import invented days of a full-sized domain (about 116,000 rows a day, with 31 PTDFs and JAO's other fields).

python scripts/benchmark_import.py
"""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from benchmark import measured

HUBS = 31
ROWS_PER_MTU = 1208
MOST_DAYS = 10


def write_days(folder: Path, count: int) -> None:
    """Write a CSV for each day. PTDFs differ from MTU to MTU as real ones do, which decides how well they compress."""
    import numpy as np

    from mbca.formats.jao.writing import in_jao_layout
    from mbca.formats.tabular.to_text import csv_text
    from mbca.invented.grid import Grid, invented_grid
    from mbca.market.days import QUARTER, quarter_starts

    rng = np.random.default_rng(0)
    cnecs = invented_grid(rng, outages_per_line=9).cnecs.iloc[-ROWS_PER_MTU:]
    known = list(cnecs.filter(like="ptdf_").columns)
    grid = Grid(cnecs.assign(**{f"ptdf_HUB{n}": cnecs[known[n]] for n in range(HUBS - len(known))}))
    for offset in range(count):
        table = grid.domain(quarter_starts(date(2026, 1, 1) + timedelta(days=offset)), QUARTER, rng)
        ptdfs = table.filter(like="ptdf_")
        table[list(ptdfs.columns)] = (ptdfs * rng.normal(1, 0.02, ptdfs.shape)).round(5)
        (folder / f"{offset}.csv").write_text(csv_text(in_jao_layout(table)))


def time_import(folder: Path, days: int) -> None:
    database = folder / f"{days}.db"
    files = [folder / f"{offset}.csv" for offset in range(days)]
    run = measured("-m", "mbca", "--db", database, "import", "capacity", *files)
    rows = days * 96 * ROWS_PER_MTU
    stored_mb = database.stat().st_size / 1e6
    yearly_gb = stored_mb / days * 365 / 1000
    print(
        f"{rows:>9,} rows: {run.seconds:5.1f} s, {run.peak_mb:5.0f} MB peak, "
        f"{stored_mb:4.0f} MB stored, {yearly_gb:.1f} GB a year"
    )


def main() -> None:
    if len(sys.argv) > 1:
        write_days(Path(sys.argv[1]), MOST_DAYS)
        return
    with tempfile.TemporaryDirectory() as scratch:
        measured(__file__, scratch)  # writes the days in another process, to keep their memory out of the peak
        for days in (1, MOST_DAYS):
            time_import(Path(scratch), days)


if __name__ == "__main__":
    main()
