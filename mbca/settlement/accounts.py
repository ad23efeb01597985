"""Who pays and who is paid for a day. What the zones pay equals what providers and borders receive, to the cent.

Volumes are summed in quarters of a MWh and amounts in quarters of a cent, so that both are whole numbers.
"""

from collections.abc import Iterable
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, Ints
from mbca.market.errors import MbcaError
from mbca.market.result import ResultTables
from mbca.market.tables import joined
from mbca.market.topology import Crossing

_COLUMNS = ["kind", "name", "volume_mwh", "pays_eur", "receives_eur"]


def settle(bids: pd.DataFrame, result: ResultTables) -> pd.DataFrame:
    """A row for each zone, provider and border."""
    zones = _zone_accounts(result.prices)
    receivers = joined([_provider_accounts(bids, result), _border_accounts(result.exchanges)])
    _check_balance(zones, receivers)
    received_cents = _nearest_cents(receivers["quarter_cents"].to_numpy())
    owed_cents = _owed_cents(zones["quarter_cents"].to_numpy(), int(received_cents.sum()))
    accounts = joined(
        [
            zones.assign(pays_eur=owed_cents / 100, receives_eur=0.0),
            receivers.assign(pays_eur=0.0, receives_eur=received_cents / 100),
        ]
    )
    return accounts.assign(volume_mwh=accounts["quarter_mwh"] / 4)[_COLUMNS]


class Totals(NamedTuple):
    payment_eur: float
    congestion_income_eur: float


def totals(bids: pd.DataFrame, result: ResultTables) -> Totals:
    """What `settle` gives to all providers, and to all borders. Each of them is rounded, and not only the sum."""
    providers_cents = _nearest_cents(_provider_accounts(bids, result)["quarter_cents"].to_numpy())
    borders_cents = _nearest_cents(_border_accounts(result.exchanges)["quarter_cents"].to_numpy())
    return Totals(int(providers_cents.sum()) / 100, int(borders_cents.sum()) / 100)


def _zone_accounts(prices: pd.DataFrame) -> pd.DataFrame:
    """A zone pays its own price for what it holds."""
    held = prices.assign(mw=prices["procured_mw"] + prices["net_import_mw"])
    return _accounts("zone", prices["zone"], held)


def _provider_accounts(bids: pd.DataFrame, result: ResultTables) -> pd.DataFrame:
    """A provider receives the price of each accepted bid's zone."""
    priced = _priced(bids, result)
    return _accounts("provider", priced["bsp"], priced)


def _priced(bids: pd.DataFrame, result: ResultTables) -> pd.DataFrame:
    accepted = result.accepted.merge(bids[["bid_id", "bsp", "zone", "direction"]].drop_duplicates())
    priced = accepted.merge(result.prices[["zone", "direction", "start", "price_eur_per_mw_h"]])
    return priced.assign(mw=priced["accepted_mw"])


def providers_accounts_by_zone(bids: pd.DataFrame, result: ResultTables) -> pd.DataFrame:
    """What these bids' providers get in `settle`, by zone and direction. The parts are rounded to add up to it."""
    priced = _priced(bids, result)
    parts = _accounts("provider", priced["zone"] + " " + priced["direction"], priced)
    total_cents = _nearest_cents(_accounts("provider", priced["bsp"], priced)["quarter_cents"].to_numpy()).sum()
    cents = _owed_cents(parts["quarter_cents"].to_numpy(), int(total_cents))
    products = pd.DataFrame([name.rsplit(" ", 1) for name in parts["name"]], columns=["zone", "direction"])
    return products.assign(volume_mwh=parts["quarter_mwh"] / 4, receives_eur=cents / 100)


def border_name(crossing: Crossing) -> str:
    return "-".join(sorted(crossing))


def _border_accounts(exchanges: pd.DataFrame) -> pd.DataFrame:
    """A border receives the congestion income of both its crossings."""
    crossings = zip(exchanges["from_zone"], exchanges["to_zone"], strict=True)
    borders = list(map(border_name, crossings))
    exchanged = exchanges.assign(mw=exchanges["exchange_mw"], price_eur_per_mw_h=exchanges["czc_price_eur_per_mw_h"])
    return _accounts("border", borders, exchanged)


def _accounts(kind: str, names: Iterable[str], rows: pd.DataFrame) -> pd.DataFrame:
    """Volume and amount by name, of rows that each have a period, `mw` and `price_eur_per_mw_h`."""
    quarter_mwh = np.asarray(rows["mw"] * (rows["end"] - rows["start"]) // QUARTER, dtype=np.int64)
    price_cents = np.rint(rows["price_eur_per_mw_h"].to_numpy(dtype=float) * 100).astype(np.int64)
    entries = pd.DataFrame(
        {
            "name": pd.array(list(names), dtype="str"),
            "quarter_mwh": quarter_mwh,
            "quarter_cents": quarter_mwh * price_cents,
        }
    )
    return entries.groupby("name", as_index=False).sum().assign(kind=kind)


def _check_balance(zones: pd.DataFrame, receivers: pd.DataFrame) -> None:
    """Refuse to settle unless, before any rounding, exactly as much is paid as is received."""
    paid_eur = zones["quarter_cents"].sum() / 400
    received_eur = receivers["quarter_cents"].sum() / 400
    if paid_eur != received_eur:
        raise MbcaError(
            f"the result does not balance: its zones pay EUR {paid_eur:,.4f}, but its providers and borders receive "
            f"EUR {received_eur:,.4f}. Nothing is settled. `mbca export run` and `mbca verify` show what is wrong."
        )


def _nearest_cents(quarter_cents: Ints) -> Ints:
    """Half a cent goes up."""
    return (quarter_cents + 2) // 4


def _owed_cents(quarter_cents: Ints, total_cents: int) -> Ints:
    """Each zone's amount in cents, rounded so that together they cover the receivers' rounded total."""
    owed, remainders = np.divmod(quarter_cents, 4)
    largest_remainder_first = [zone for zone in np.argsort(-remainders, kind="stable") if quarter_cents[zone] > 0]
    odd_cents = total_cents - int(owed.sum())
    order = largest_remainder_first if odd_cents > 0 else largest_remainder_first[::-1]
    for zone in islice(cycle(order), abs(odd_cents)):
        owed[zone] += np.sign(odd_cents)
    return np.asarray(owed)
