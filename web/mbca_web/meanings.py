"""What each key and column of the API means, for its OpenAPI document."""

from typing import Any

Schema = dict[str, Any]
_TEXTS = {"type": "array", "items": {"type": "string"}}

KEYS: dict[str, Schema] = {
    "invented": {"type": "boolean", "description": "True for the demo's data."},
    "warnings": {**_TEXTS, "description": "Each fallback, shortfall or time limit, in words. Read them."},
    "missing_days": {**_TEXTS, "description": "In a range: the days for which nothing is published."},
    "published": {"type": "boolean", "description": "Whether every row is published, and none only replayed."},
    "revision": {"type": ["integer", "null"], "description": "For one day: the revision, or null if no result holds."},
    "reserve": {"type": "string", "description": "For one day: whose result it is, afrr or mfrr."},
    "status": {
        "type": "string",
        "description": "For one day: optimal if proven within the gap; else time_limit or solver_failure.",
    },
    "pricing": {"type": "string", "description": "For one day: the price rule, areas or capacity-cost."},
    "withdrawn": {
        "type": "boolean",
        "description": "For one day: whether this revision is withdrawn or cancelled.",
    },
    "cancelled": {"type": "boolean", "description": "For one day: whether the auction is cancelled, with no purchase."},
    "superseded": {"type": "boolean", "description": "For one day: whether a later revision has replaced this one."},
    "reason": {"type": "string", "description": "For one day: why this revision was published, if the operator said."},
}

_COLUMNS = {
    "day": "The delivery day, in CET/CEST.",
    "start": "The start of the period, in UTC.",
    "end": "The end of the period, in UTC; not included.",
    "from_zone": "The zone that day-ahead energy would flow from.",
    "to_zone": "The zone that day-ahead energy would flow to.",
    "zone": "The bidding zone.",
    "direction": "The kind of balancing capacity: up or down.",
    "revision": "Only in a range: the day's revision that holds, or 0 for a forecast that no auction has used.",
    # Mark-ups and values.
    "markup_eur_per_mwh": "The day's mark-up.",
    "average_error_eur_per_mwh": "The window's average positive forecast error. Null until the window is full.",
    "published": "True if the mark-up is fixed; false if it is replayed from the stored prices, and may change.",
    "value_eur_per_mwh": "The forecast value of the capacity: the initial value and what is added to it.",
    "initial_value_eur_per_mwh": "The forecast before the mark-up: by law, the reference day's positive spread.",
    "reference_day": "The latest earlier day with complete prices.",
    "low_eur_per_mwh": "Only with the expected method: the actual value is below this 10% of the time.",
    "high_eur_per_mwh": "Only with the expected method: the actual value is above this 10% of the time.",
    # Results.
    "reserved_mw": "The capacity taken from the day-ahead market, for up and down together.",
    "afrr_mw": "The part of the reserved capacity that is aFRR's.",
    "mfrr_mw": "The part of the reserved capacity that is mFRR's.",
    "raised_mw": "The part of it that lies above the normal limit.",
    "limit_mw": "The most that the normal limits allow beside the other reservations. Null if nothing limits it.",
    "limited_by": "The CNEC or border that stops one more MW, or an empty text. It never names a regional limit.",
    "price_eur_per_mw_h": "The zone's price. It is 0 where set_by is nothing, which means that there is no price.",
    "demand_mw": "The zone's demand.",
    "procured_mw": "The capacity bought in the zone.",
    "shortfall_mw": "The demand that could not be met.",
    "net_import_mw": "Capacity imported, less capacity exported.",
    "congestion_income_eur": "The zone's half of the congestion income on its borders.",
    "short": "Whether there is a shortfall.",
    "set_by": "What set the price: bid, block or nothing. Empty in a run of the first release.",
    "set_in_zone": "The zone of that bid or block. Empty where that zone's bids are not public; a block is then a bid.",
    "cheaper_zone": "The neighbour with the lower price.",
    "dearer_zone": "The neighbour with the higher price.",
    "difference_eur_per_mw_h": "The higher price less the lower.",
    "cause": "limit; value (of the capacity); block (its lift); import (third zone); bids (no exchange); withheld.",
    "exchange_mw": "The balancing capacity exchanged.",
    "czc_price_eur_per_mw_h": "The importer's price less the exporter's.",
    "limited": "Whether a grid, border or regional limit stops one more MW.",
    "kind": "cnec, ntc or border-limit.",
    "name": "The CNEC's name, or the border's direction.",
    "used_mw": "The flow that the reservations take on it.",
    "scarcity_limit_mw": "Its limit in scarcity.",
    "directions": "The directions in which it stops one more MW, as in 'NO1>SE3 NO2>NO1'.",
    # The day's state.
    "state": "not open, open, closed, awaiting approval, published, withdrawn, cancelled, or no auction.",
    "gate_opens": "When bids are first taken, in UTC.",
    "gate_closes": "When bids are last taken, in UTC.",
    "results_due": "When the results are due, in UTC.",
    "description": "The state in words.",
    # Monitoring.
    "mae_eur_per_mwh": "The value's mean absolute error against the actual value, the day's own positive spread.",
    "bias_eur_per_mwh": "The mean of the value less the actual value.",
    "rmse_eur_per_mwh": "The value's root mean square error.",
    "covered_share": "The share of time in which the value was at least the actual value.",
    "initial_mae_eur_per_mwh": "The initial value's mean absolute error.",
    "initial_bias_eur_per_mwh": "The mean of the initial value less the actual value.",
    "initial_rmse_eur_per_mwh": "The initial value's root mean square error.",
    "initial_covered_share": "The share of time in which the initial value was at least the actual value.",
    "mean_value_eur_per_mwh": "The mean forecast value.",
    "mean_actual_eur_per_mwh": "The mean actual value.",
    "below_range_share": "Only with the expected method: the share of time with the actual value below its range.",
    "within_range_share": "Only with the expected method: the share of time with the actual value within its range.",
    "above_range_share": "Only with the expected method: the share of time with the actual value above its range.",
    "days": "The days that could be compared.",
    "mean_markup_eur_per_mwh": "The period's mean mark-up.",
    "last_markup_eur_per_mwh": "The mark-up of the period's last day.",
    "reserved_mwh": "Reserved in the auctions whose day-ahead prices are known. Null if there is none.",
    "raised_mwh": "The part of it above the normal limit.",
    "forecast_dayahead_cost_eur": "Those MWh times their forecast value.",
    "realised_dayahead_cost_eur": "Those MWh times their actual value.",
    "shadow_priced_hours": "The hours for which the day-ahead market's shadow prices are stored.",
    "reservation_cost_eur_per_mwh": "What reserving a MW costs by those shadow prices, on average.",
    "actual_then_eur_per_mwh": "The mean actual value in those hours.",
}
_BY_ROUTE = {
    "values": {"markup_eur_per_mwh": "What is added: the mark-up, or a small floor where the initial value is 0."},
    "price-differences": {"limited_by": "The limit, if that is the cause."},
    "exchanges": {
        "from_zone": "The exporter. Capacity may pass through it from where it was bought.",
        "to_zone": "The importer.",
        "congestion_income_eur": "The exchange times that price difference, over the period.",
    },
    "limiting": {"limit_mw": "Its normal limit."},
}


def column_meaning(route: str, column: str) -> str:
    return _BY_ROUTE.get(route, {}).get(column) or _COLUMNS[column]
