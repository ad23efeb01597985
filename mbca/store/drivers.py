"""Years of drivers, read quickly."""

from collections.abc import Sequence

import numpy as np

from mbca.market.days import QUARTER
from mbca.market.drivers import KINDS, Driver, Issues
from mbca.store.database import Store

# Each column comes as one text of short numbers, since a Python tuple for each row takes far longer.
_COLUMNS_AS_TEXTS = f"""select group_concat(start / {QUARTER}), group_concat(("end" - start) / {QUARTER}),
    group_concat(start - issued_at), group_concat(cast(forecast_mw * 1000 + 0.5 as integer))
    from drivers where zone = ? and kind = ? and start >= ? and start < ?"""


def issues(store: Store, zones: Sequence[str], start: int, end: int) -> dict[Driver, Issues]:
    found = {}
    for driver in [Driver(zone, kind) for zone in zones for kind in KINDS]:
        texts = store.execute(_COLUMNS_AS_TEXTS, *driver, start, end).fetchone()
        if texts[0] is not None:
            first_quarters, quarters, lead_s, kw = np.loadtxt(list(texts), dtype=np.int64, delimiter=",", ndmin=2)
            starts = first_quarters * QUARTER
            found[driver] = Issues(starts, starts + quarters * QUARTER, starts - lead_s, kw / 1000)
    return found
