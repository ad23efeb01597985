"""Import invented days of a full-sized domain (about 116,000 rows a day, with 31 PTDFs and JAO's other fields).

python scripts/benchmark_import.py
"""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from benchmark import measured

HUBS, ROWS_PER_MTU = 31, 1208


def write_days(folder: Path, count: int) -> None:
    """As CSV, with PTDFs that differ from MTU to MTU as real ones do, since that decides how well they compress."""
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


if __name__ == "__main__":
    if sys.argv[1:]:
        write_days(Path(sys.argv[1]), 10)
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        measured(__file__, scratch)
        for days in (1, 10):
            database, files = Path(scratch, f"{days}.db"), [Path(scratch, f"{offset}.csv") for offset in range(days)]
            seconds, memory, _ = measured("-m", "mbca", "--db", database, "import", "capacity", *files)
            size, rows = database.stat().st_size / 1e6, days * 96 * ROWS_PER_MTU
            print(
                f"{rows:>9,} rows: {seconds:5.1f} s, {memory:5.0f} MB peak, "
                f"{size:4.0f} MB stored, {size / days * 0.365:.1f} GB a year"
            )
