"""How new rows join the register of providers. Its rows stand for years, so they are cut and never split."""

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.errors import Problem, Problems, quoted, records
from mbca.market.intervals import clip, uncovered
from mbca.market.tables import PROVIDERS, joined
from mbca.operations.intake.batch import REPLACE_REMEDY, Change
from mbca.store import inputs
from mbca.store.database import Store


def apply(store: Store, table: pd.DataFrame, reserve: Reserve, *, replacing: bool) -> Change:
    change = Change()
    problems = Problems()
    stored = inputs.stored_rows(store, PROVIDERS, table["start"].min(), table["end"].max(), reserve)
    kept = stored
    for position, row in enumerate(records(table)):
        is_met = (kept["start"] < row.end) & (kept["end"] > row.start)
        for key in PROVIDERS.keys:
            is_met &= kept[key] == getattr(row, key)
        met = kept[is_met]
        differing = [field for field in PROVIDERS.contents if (met[field] != getattr(row, field)).any()]
        if not differing and not uncovered(met, row.start, row.end):
            change += Change(unchanged=1)
            continue
        if differing and not replacing:
            message = f"{quoted(row.provider)} in {row.zone} {row.direction} differs from the stored register"
            problems.add(Problem(message, REPLACE_REMEDY, row.file, row.row, differing[0]))
        change += Change(replaced=1) if differing else Change(new=1)
        before = clip(met, inputs.ALL_TIME[0], row.start)
        after = clip(met, row.end, inputs.ALL_TIME[1])
        kept = joined([kept[~is_met], before, after, table.iloc[[position]]])
    problems.raise_if_any()
    inputs.delete(store, PROVIDERS, stored, reserve)
    inputs.insert(store, PROVIDERS, kept, reserve)
    return change
