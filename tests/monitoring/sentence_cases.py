"""For each function of `monitoring.sentences`, some periods' figures and all that is true to say of them."""

from datetime import UTC, date, datetime
from types import SimpleNamespace

import numpy as np

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.rules import MarkupRule
from mbca.monitoring.money import AgainstClosedBorders, Benefit, DayaheadCost, Regret, ShadowPriced
from mbca.monitoring.savings import Saving
from mbca.monitoring.sentences import auctions, forecast, markups, money, studies
from mbca.monitoring.sentences.auctions import BorderIncome, FirstResult, Purchase, Rises, Times, Unserved
from mbca.monitoring.sentences.forecast import Errors, LeftOut, Policies, PolicyInForce
from mbca.monitoring.sentences.markups import MarkupPath
from mbca.monitoring.sentences.money import BenefitParts
from mbca.monitoring.sentences.studies import Lead, WhatIfDifference

CASES = []


def case(sentences, *expected):
    """`sentences` is a function that gives them afresh."""
    CASES.append((sentences, " ".join(expected)))


def utc(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


DAYS = [date(2026, 1, day) for day in range(15, 22)]
AFRR = AuctionKey(DAYS[0])
MFRR = AuctionKey(DAYS[0], Reserve.MFRR)
DUE = utc("2026-01-14 08:20")
AB, BA, AC, CA = ("A", "B"), ("B", "A"), ("A", "C"), ("C", "A")
AGAINST = "Against each zone buying alone, society"
ASSUMED = "with unmet demand counted at an assumed EUR 1,000/MW/h."

# Money

case(lambda: money.benefit(Benefit(0, 1000)), "No result holds in this period, so there is no cost, benefit or regret.")
case(
    lambda: money.benefit(Benefit(2, 1000)),
    "The benefit of exchanging capacity is not known yet for any auction of this period.",
)
case(
    lambda: money.benefit(Benefit(1, 1000, alike=AgainstClosedBorders(1, -300))),
    f"{AGAINST} lost EUR 300 by the exchange in the period's one auction.",
)
case(
    lambda: money.benefit(Benefit(3, 1000, alike=AgainstClosedBorders(2, 0), uncertainty_eur=40)),
    f"{AGAINST} neither gained nor lost by the exchange in 2 of 3 auctions.",
    "The solver's gap leaves the benefit uncertain by up to EUR 40. The benefit of 1 more auction is not known yet.",
)
case(
    lambda: money.benefit(Benefit(6, 1000, AgainstClosedBorders(5, 50_000), AgainstClosedBorders(1, -250_000, 2000))),
    f"{AGAINST} gained EUR 1,800,000 by the exchange in all 6 auctions, {ASSUMED}",
    "In 5 auctions closed borders would have met as much demand, and there society gained EUR 50,000, whatever that",
    "price. In 1 auction the exchange met 2,000 MWh that closed borders would have left unmet, and cost EUR 250,000",
    "more than they would. That paid if unmet demand costs more than EUR 125/MW/h.",
)
case(
    lambda: money.benefit(Benefit(2, 1000, meeting_more=AgainstClosedBorders(2, 70, 0.25))),
    f"{AGAINST} gained EUR 320 by the exchange in all 2 auctions, {ASSUMED}",
    "In 2 auctions the exchange met 0.25 MWh that closed borders would have left unmet, and cost EUR 70 less than they",
    "would.",
)
case(
    lambda: money.benefit(Benefit(1, 1000, meeting_less=AgainstClosedBorders(1, 500, -2))),
    f"{AGAINST} lost EUR 1,500 by the exchange in the period's one auction, {ASSUMED}",
    "In 1 auction the result left 2 MWh unmet that closed borders would have met, and cost EUR 500 less than they",
    "would.",
)
case(
    lambda: money.who_gained(BenefitParts(90, -20, 30, 0, 0)),
    "As buyers the TSOs gained EUR 90, providers lost EUR 20, the congestion income was EUR 30, and the day-ahead",
    "market neither gained nor lost.",
)
case(
    lambda: money.who_gained(BenefitParts(-90, 20, 0, -0.4, 1000)),
    "As buyers the TSOs gained EUR 910 with unmet demand at the assumed price, providers gained EUR 20, the congestion",
    "income was EUR 0, and the day-ahead market lost EUR 0.40.",
)
case(
    lambda: money.dayahead_cost(DayaheadCost(2, 700, 900)),
    "By the price differences that came about, the reservations of 2 auctions cost the day-ahead market EUR 700,",
    "against a forecast of EUR 900.",
)
case(
    lambda: money.dayahead_cost(DayaheadCost(unpriced_auctions=1, unpriced_forecast_eur=900)),
    "The day-ahead prices are not known for 1 auction, whose reservations were forecast to cost EUR 900.",
)
PERFECT = "Cleared on a perfect forecast, 2 auctions would have cost"
case(lambda: money.regret(Regret()))
case(lambda: money.regret(Regret(2, 60)), PERFECT, "EUR 60 less (the regret).")
case(lambda: money.regret(Regret(2, 0)), PERFECT, "no more (the regret).")
case(lambda: money.regret(Regret(2, -60)), PERFECT, "EUR 60 more (the regret).")
SHADOW = "At the flow-based market's shadow prices, the reservations of 2 auctions cost EUR 500, against"
case(lambda: money.flow_based_cost(ShadowPriced()))
case(lambda: money.flow_based_cost(ShadowPriced(2, 500, 500)), SHADOW, "EUR 500 by the price differences.")
case(
    lambda: money.flow_based_cost(ShadowPriced(2, 500, 200)),
    f"{SHADOW} EUR 200 by the price differences.",
    "The benefit rests on the price differences, and so leaves out EUR 300 of that cost.",
)
case(
    lambda: money.flow_based_cost(ShadowPriced(2, 500, 600)),
    f"{SHADOW} EUR 600 by the price differences.",
    "So the stored shadow prices do not explain all of the price differences, on which the benefit rests.",
)
case(
    lambda: money.flow_based_cost(ShadowPriced(unknown_auctions=3)),
    "Shadow prices or day-ahead prices are lacking for 3 auctions with reservations. If the day-ahead market was",
    "flow-based, their real cost is not known, and can be above what price differences show.",
)

# The auctions

case(
    lambda: auctions.purchases([Purchase(Reserve.MFRR, 24, 120)], 1),
    "On 1 day with a result that holds, the TSOs bought 24 MWh of mFRR capacity, and paid providers EUR 120.",
)
case(
    lambda: auctions.purchases([Purchase(Reserve.AFRR, 2_000_000, 5), Purchase(Reserve.MFRR, 0.5, 2)], 9),
    "On 9 days with a result that holds, the TSOs bought 2,000,000.5 MWh of aFRR and mFRR capacity, and paid providers",
    "EUR 7. Of that, aFRR was 2,000,000 MWh and EUR 5, and mFRR was 0.5 MWh and EUR 2.",
)
NO_SHORTFALL = "The results that hold have no shortfall."
ONE = "1 auction (aFRR for 2026-01-15)"
case(lambda: auctions.demand(Unserved()), "All demand was met.")
case(lambda: auctions.demand(Unserved(72)), "72 MWh of demand or regional minimum could not be bought.")
case(
    lambda: auctions.demand(Unserved(incomplete=[AFRR])),
    f"{NO_SHORTFALL} The demand was incomplete in {ONE}, and nothing was bought for the rest.",
)
case(
    lambda: auctions.demand(Unserved(cancelled=[AFRR, MFRR])),
    NO_SHORTFALL,
    "The TSOs cancelled 2 auctions (aFRR for 2026-01-15, mFRR for 2026-01-15), so nothing was bought there.",
)
case(
    lambda: auctions.demand(Unserved(withdrawn=[AFRR])),
    f"{NO_SHORTFALL} The result of {ONE} was withdrawn, and none has taken its place.",
)
case(
    lambda: auctions.demand(Unserved(missed=[AFRR])),
    f"{NO_SHORTFALL} No result was published for {ONE}, though one was due.",
)
case(lambda: auctions.demand(Unserved(not_due=[AFRR])), f"{NO_SHORTFALL} No result is due yet for {ONE}.")
case(
    lambda: auctions.demand(Unserved(unrecorded=[AuctionKey(day) for day in DAYS])),
    f"{NO_SHORTFALL} Neither demand nor a result is on record for 7 auctions (aFRR for 2026-01-15, aFRR for",
    "2026-01-16, aFRR for 2026-01-17, aFRR for 2026-01-18, aFRR for 2026-01-19, and 2 more).",
)
IN_TIME = FirstResult(AFRR, DUE, DUE)
REPLAYED = FirstResult(AFRR, utc("2026-04-24 08:20"), DUE)
case(
    lambda: auctions.punctuality([IN_TIME]),
    "Each auction that got a result had its first one by the time that it was due.",
)
case(
    lambda: auctions.punctuality([IN_TIME, FirstResult(MFRR, DUE + 1, DUE)]),
    "The first result was late in 1 of 2 cleared auctions, by up to 1 second (mFRR for 2026-01-15).",
)
case(
    lambda: auctions.punctuality([FirstResult(MFRR, DUE + 3600, DUE), REPLAYED]),
    "The first result was late in all 2 cleared auctions, by up to 100 days (aFRR for 2026-01-15).",
    "In 1 auction it came only once the delivery day had begun, as when past days are replayed.",
)
case(
    lambda: auctions.incidents({}),
    "No fallback was used, and no result was late, missed, revised, withdrawn or cancelled.",
)
case(lambda: auctions.incidents({"fallback": 2, "revision": 1}), "Incidents: fallback on 2 days, revision on 1 day.")
RESERVED = "of cross-zonal capacity were reserved, and in no direction more than on"
case(lambda: auctions.reservations({}, Rises()), "The results that hold reserve no cross-zonal capacity.")
case(lambda: auctions.reservations({AB: 0}, Rises()), "The results that hold reserve no cross-zonal capacity.")
case(
    lambda: auctions.reservations({AB: 5, BA: 5}, Rises()),
    f"10 MWh {RESERVED} A → B (5 MWh). No result that holds raised the normal limit.",
)
case(
    lambda: auctions.reservations({AB: 5, BA: 40}, Rises(3, 1, 12, 7)),
    f"45 MWh {RESERVED} B → A (40 MWh). For scarcity, the normal limit was raised in 3 market time units on 1 day, by",
    "12 MWh in all, and by at most 7 MW for one auction and direction.",
)
case(lambda: auctions.no_rises([]), "None in the results that hold.")
case(lambda: auctions.no_rises([AB]), "None on A → B in the results that hold.")
EARNED = "On the days whose day-ahead prices are known, the reservations earned"
case(lambda: auctions.income([]))
case(
    lambda: auctions.income([BorderIncome("A-B", 50, 50)]),
    f"{EARNED} EUR 50 of congestion income, against a day-ahead cost of EUR 50.",
    "Over those days together, the income covered the cost on every border.",
)
case(
    lambda: auctions.income([BorderIncome("A-B", 50, 0), BorderIncome("A-C", 0, 4), BorderIncome("B-C", 1, 10)]),
    f"{EARNED} EUR 51 of congestion income, against a day-ahead cost of EUR 14.",
    "The income fell short of the cost on 2 of 3 used borders, by up to EUR 9 (B-C).",
)
case(lambda: auctions.late(IN_TIME))
case(
    lambda: auctions.late(REPLAYED),
    "Published 2026-04-24 10:20 CEST, 100 days after it was due at 2026-01-14 09:20 CET.",
)
SOUND = SimpleNamespace(shortfall_mwh=0, scarcity_proven=True, is_optimal=True, gap=0)
STOPPED = SimpleNamespace(shortfall_mwh=0, scarcity_proven=True, is_optimal=False, gap=0.02)
SCARCE = SimpleNamespace(shortfall_mwh=3, scarcity_proven=False, is_optimal=False, gap=0.02)
case(lambda: auctions.shortfall(SOUND))
case(lambda: auctions.shortfall(SCARCE), "3 MWh of demand or regional minimum could not be bought.")
case(lambda: auctions.unproven(SOUND))
case(lambda: auctions.unproven(STOPPED), "The cost is proven only to within 2.00% of the least.")
case(lambda: auctions.unproven(SCARCE), "A result with less shortfall or less raised capacity may exist.")
case(lambda: auctions.happened(Times(revised=DUE)), "Published 2026-01-14 09:20 CET, in place of an earlier result.")
case(lambda: auctions.happened(Times(withdrawn=DUE)), "Withdrawn 2026-01-14 09:20 CET.")
case(lambda: auctions.happened(Times(cancelled=DUE)), "Cancelled 2026-01-14 09:20 CET.")
case(lambda: auctions.happened(Times(missed=DUE)), "A result was due at 2026-01-14 09:20 CET, and none is published.")
case(lambda: auctions.order(is_reversed=False))
case(lambda: auctions.order(is_reversed=True), "The operator had mFRR cleared before aFRR.")

# The forecast

OLD = PolicyInForce("Policy old.", DAYS[:6])
case(lambda: forecast.policy_in_force(Policies([OLD])), "Policy old.")
case(
    lambda: forecast.policy_in_force(Policies([OLD], is_study=True)),
    "Policy old. That is a study of the forecast alone: costs, benefit and regret are those of the published results.",
)
case(
    lambda: forecast.policy_in_force(Policies([OLD, PolicyInForce("Policy new.", DAYS[6:])], unpublished_days=1)),
    "The policy or the method was not the same on every day. On 6 days from 2026-01-15 to 2026-01-20: Policy old.",
    "On 2026-01-21: Policy new.",
    "Nothing was published for 1 of 7 days, so there the forecast is worked out by today's settings.",
)
case(lambda: forecast.narrowing([]))
case(
    lambda: forecast.narrowing([AB, BA]),
    "Accuracy and mark-ups are shown for both directions of A-B only.",
    "Benefit, regret and each auction's costs are those of the whole market.",
)
OFF = (
    "Over 1 day and A → B, the forecast value of cross-zonal capacity was off by 3.00 EUR/MWh on average, against a "
    "mean actual value of 7.00. It was"
)
UNKNOWN = [np.nan] * 4
case(lambda: forecast.accuracy(Errors(3, [], *UNKNOWN)), "This market has no border, and so no forecast to judge.")
case(
    lambda: forecast.accuracy(Errors(0, [AB], *UNKNOWN)),
    "The forecast cannot be judged, as no day has both a reference day and complete day-ahead prices.",
)
case(
    lambda: forecast.accuracy(Errors(1, [AB], 3, 2, 7, 0.9999)),
    f"{OFF} 2.00 too high in the mean, and at least the actual value over 99.9% of the time.",
)
case(
    lambda: forecast.accuracy(Errors(1, [AB], 3, -2, 7, 0.0001)),
    f"{OFF} 2.00 too low in the mean, and at least the actual value under 0.1% of the time.",
)
case(
    lambda: forecast.accuracy(Errors(1, [AB], 3, -0.004, 7, 0.5)),
    f"{OFF} right to the cent in the mean, and at least the actual value 50.0% of the time.",
)
case(lambda: forecast.left_out(LeftOut()))
case(
    lambda: forecast.left_out(LeftOut(DAYS[:1], DAYS[1:2], DAYS[2:3])),
    "Left out of the accuracy, for lack of complete prices or a reference day: 2026-01-15.",
    "Benefit or regret is not calculated yet for 2026-01-16.",
    "An extra clearing stopped far from its bound on 2026-01-17; see the uncertainty.",
)
case(lambda: forecast.unexplained_spreads([]))
case(
    lambda: forecast.unexplained_spreads([AB, AC]),
    "The cost is below the actual value on A → B, A → C: the stored shadow prices do not explain all of that spread,",
    "as when they lack an HVDC link's own limit.",
)

# The mark-ups

LEGAL = MarkupRule()
FIXED = MarkupRule(min_eur_per_mwh=5)
CAP = "The mark-up's cap of 5 EUR/MWh was"
THERE = "there the rule called for more than the cap allows."
NEVER = "on no day did the rule call for more."
ALL = [AB, BA, AC, CA]
case(lambda: markups.stretch(DAYS, is_whole_period=True))
case(lambda: markups.stretch(DAYS[:2], is_whole_period=False), "On 2 days from 2026-01-15 to 2026-01-16:")
case(
    lambda: markups.cap(MarkupRule(policy="no-markup"), ALL, []),
    "This policy has no mark-up, and so no cap that could bind.",
)
case(
    lambda: markups.cap(FIXED, ALL, []),
    "This policy fixes the mark-up at 5 EUR/MWh, and so has no cap that could bind.",
)
case(lambda: markups.cap(LEGAL, ALL, ALL), f"{CAP} binding on all 4 directions: {THERE}")
case(lambda: markups.cap(LEGAL, [AB, BA], [BA]), f"{CAP} binding on B → A: {THERE}")
case(lambda: markups.cap(LEGAL, ALL, [AB, AC]), f"{CAP} binding on 2 of the 4 directions: {THERE}")
case(lambda: markups.cap(LEGAL, [AB], []), f"{CAP} never binding on A → B: {NEVER}")
case(lambda: markups.cap(LEGAL, [AB, BA], []), f"{CAP} never binding on either direction of A-B: {NEVER}")
case(lambda: markups.cap(LEGAL, ALL, []), f"{CAP} never binding on any of the 4 directions: {NEVER}")
case(
    lambda: markups.path(FIXED, MarkupPath(AB, 1, 5, 0, 0, 0, 0, None, {})),
    "On A → B the mark-up averaged 5.00 EUR/MWh.",
)
case(
    lambda: markups.path(LEGAL, MarkupPath(AB, 9, 4.5, 5, 0, 3, 8, 0.5, {"2026-01": 0.8, "2026-02": 0.2})),
    "On A → B the mark-up averaged 4.50 EUR/MWh. It stood at the cap on 5 of 9 days, and at the floor on no day.",
    "The rule called for more on 3 days, when the error that it follows averaged 8.00 EUR/MWh.",
    "The forecast covered the actual value 50.0% of the time, and least in 2026-02 (20.0%).",
)
case(
    lambda: markups.path(LEGAL, MarkupPath(BA, 9, 1, 0, 9, 0, 0, 1, {"2026-01": 1, "2026-02": 1})),
    "On B → A the mark-up averaged 1.00 EUR/MWh. It stood at the cap on no day, and at the floor on all 9 days.",
    "The forecast covered the actual value 100.0% of the time.",
)
case(lambda: markups.also_binding({}))
case(lambda: markups.also_binding({AC: 2, AB: 1}), "The rule also called for more on A → C (2 days), A → B (1 day).")
case(lambda: markups.caveats(9, 0, 0))
case(
    lambda: markups.caveats(9, 2, 1),
    "On 2 of 9 days a mark-up was at its starting value, for lack of a full window of errors, so its rule could not",
    "call for more. On 1 day a published mark-up does not fit this policy, as when it was published under another cap",
    "or floor. It is held against this policy's all the same.",
)

# Studies

NOTHING = Saving(0, np.nan, np.nan, 0)
CLEAR = Saving(900, 100, 1700, 5)
BEYOND = (
    "That is beyond both chance and the solver's uncertainty (the 95% interval of the saving is 100 to 1,700; the "
    "solver's uncertainty is EUR 5)."
)
NO_INTERVAL = "(an interval needs 4 days spread over 28; the solver's uncertainty is EUR 5)."
case(lambda: studies.challenger("x", 0, NOTHING), "The challenger, x, has not been compared on any day of this period.")
case(lambda: studies.challenger("x", 1, NOTHING), "The challenger, x, would have cost the same on 1 day.")
case(lambda: studies.challenger("x", 30, CLEAR), "The challenger, x, would have saved EUR 900 on 30 days.", BEYOND)
case(
    lambda: studies.challenger("x", 30, Saving(-900, -2000, 200, 5)),
    "The challenger, x, would have cost a further EUR 900 on 30 days. That is within chance (the 95% interval of the",
    "saving is -2,000 to 200; the solver's uncertainty is EUR 5).",
)
case(
    lambda: studies.challenger("x", 2, Saving(5, np.nan, np.nan, 5)),
    f"The challenger, x, would have saved EUR 5 on 2 days. That is within the solver's uncertainty {NO_INTERVAL}",
)
case(lambda: studies.challenger_left_out([], []))
case(
    lambda: studies.challenger_left_out(DAYS[:1], DAYS[1:2]),
    "The challenger is not cleared yet for 2026-01-15.",
    "Left out of the challenger's saving, as a search ended early: 2026-01-16.",
)
case(lambda: studies.variants("a", {}))
case(lambda: studies.variants("a", {"b": "share=0.2"}), "b differs from a by: share=0.2.")
UNMET = "2 MWh more unmet, which counts at an assumed EUR 1,000/MW/h."
case(lambda: studies.winner(Lead("a", "b", NOTHING, 0, 1000)), "No winner: a and b cost the same.")
case(
    lambda: studies.winner(Lead("a", "b", CLEAR, 2, 1000)),
    f"Cheapest: a, at EUR 900 less than b. {BEYOND} a leaves {UNMET}",
)
case(
    lambda: studies.winner(Lead("a", "b", Saving(6, np.nan, np.nan, 5), -2, 1000)),
    "Cheapest: a, at EUR 6 less than b. That is beyond the solver's uncertainty, but too few days to rule out chance",
    f"{NO_INTERVAL} b leaves {UNMET}",
)
CHEAPER = {Reserve.AFRR: -720}
LESS = "The total cost changes by EUR -720.00."
case(lambda: studies.what_if(WhatIfDifference(CHEAPER)), LESS)
case(
    lambda: studies.what_if(WhatIfDifference(CHEAPER | {Reserve.MFRR: 20}, uncertainty_eur=900)),
    "The total cost changes by EUR -700.00: -720.00 for aFRR and +20.00 for mFRR.",
    "A change of up to EUR 900.00, and small shifts of volume, may come from the gap.",
)
case(
    lambda: studies.what_if(WhatIfDifference(CHEAPER, shortfall_mwh=24)),
    f"{LESS} But 24 MWh more go unmet, which that cost leaves out.",
)
case(
    lambda: studies.what_if(WhatIfDifference(CHEAPER, shortfall_mwh=-24)),
    f"{LESS} But 24 MWh less go unmet, which that cost leaves out.",
)
case(
    lambda: studies.what_if(WhatIfDifference(CHEAPER, has_other_values=True)),
    f"{LESS} The two totals count capacity at different values, and the actual ones are not known.",
)
case(
    lambda: studies.what_if(WhatIfDifference(CHEAPER, has_other_values=True, cost_at_actual_values_eur=50)),
    f"{LESS} The two totals count capacity at different values. At the actual ones, the day costs EUR 50 more.",
)
MIDNIGHT = utc("2026-01-14 23:00")
case(lambda: studies.impact_heading(MIDNIGHT, MIDNIGHT + 86_400, ["NTC"]), "The day-ahead market on 2026-01-15 (NTC)")
case(
    lambda: studies.impact_heading(MIDNIGHT, MIDNIGHT + 3600, ["NTC"]),
    "The day-ahead market for 2026-01-15 00:00 CET until 2026-01-15 01:00 CET (NTC)",
)
case(
    lambda: studies.impact_heading(MIDNIGHT, MIDNIGHT + 2 * 86_400, ["NTC", "flow-based"]),
    "The change in the day-ahead market on 2026-01-15 to 2026-01-16, from “NTC” to “flow-based”",
)
WELFARE = "Welfare is the buyers' and sellers' surplus, and the congestion income."
case(lambda: studies.impact_meanings(["welfare_eur"]), WELFARE)
case(
    lambda: studies.impact_meanings(["welfare_change_eur"]),
    f"The welfare change is the second scenario's welfare less the first's. {WELFARE}",
)
case(
    lambda: studies.impact_meanings(["simulated_loss_eur", "forecast_loss_eur"]),
    f"The simulated loss is the day-ahead market's welfare without the reservations, less that with them. {WELFARE}",
    "The forecast loss is what the auction took that to be: each reserved MWh times its forecast value. The two can",
    "differ by the forecast's error and mark-up, and since the reservations themselves move the prices.",
)
