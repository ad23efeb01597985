"""The review's rules, on markets that can be worked out by hand; and its figures on real data."""

from datetime import date, timedelta

import pytest

from mbca.review.history import History
from mbca.review.outline import Figure, Measure, Outline, outline_of
from mbca.review.received import Received
from mbca.review.reviewing import review
from mbca.review.shortage import shortage_of
from tests.helpers import ABC, REAL_PRICES, Market
from tests.review import real_results, year

THURSDAY = date(2026, 1, 15)
DEMAND = Figure(Measure.DEMAND, "A", "A up")


def history_of(*mw, day=THURSDAY):
    """One figure for each day, up to the day before."""
    return History(day, [Outline(day - timedelta(len(mw) - n), {DEMAND: each}) for n, each in enumerate(mw)])


def test_weekdays_and_weekends_are_kept_apart():
    week_from_thursday = [100, 100, 20, 20, 100, 100, 100]
    assert history_of(*week_from_thursday * 3).usual(DEMAND) == (100, 100, 100)
    saturday = THURSDAY + timedelta(2)
    assert history_of(*week_from_thursday * 3, 100, 100, day=saturday).usual(DEMAND) == (20, 20, 20)


def test_one_odd_day_does_not_widen_the_range_and_two_in_a_row_do():
    assert history_of(*[30] * 20, 300).usual(DEMAND) == (30, 30, 30)
    assert history_of(*[30] * 20, 300, 300).usual(DEMAND) == (30, 30, 300)


def test_a_move_in_the_week_holds_for_the_weekend():
    assert history_of(*[30] * 20, 300, 300, day=THURSDAY + timedelta(2)).usual(DEMAND) == (30, 30, 300)


def market(prices=(10, 20, 30), demand=25, first_mw=20):
    """P's 20 MW at 10 and 5 of Q's at 20 meet the demand, so the TSOs pay 25 × 20 = 500."""
    market = Market().demand("A", demand)
    for provider, mw, price in zip("PQR", (first_mw, 20, 20), prices, strict=True):
        market.bid(provider.lower(), "A", mw, price, bsp=provider)
    return market


def received(of):
    case = of.case()
    return Received(
        day=THURSDAY, case=case, offered=case.bids.assign(file="bids.csv"), demand=case.demand.assign(file="demand.csv")
    )


def reviewed(today, usual=None, days=7):
    usual = usual or market()
    outline = outline_of(received(usual), usual.clear())
    earlier = [Outline(THURSDAY - timedelta(n + 1), outline.figures, outline.capacity_digest) for n in range(days)]
    return review(received(today), today.clear(), earlier, 1000)


def found(today, **more):
    return [(each.kind, each.subject, each.effect_eur) for each in reviewed(today, **more).findings]


def test_an_ordinary_day_has_no_finding():
    assert found(market()) == []
    assert reviewed(market()).usual_payment_eur == (500, 500, 500)


def test_the_effect_is_against_the_usual_input():
    """With P priced out, R sets the price: 25 × 30 = 750."""
    assert found(market(prices=(1000, 20, 30))) == [("provider-prices", "P", 250)]


def test_a_notable_price_is_a_finding_only_if_it_moves_the_payment():
    assert found(market(prices=(10, 20, 60))) == []
    assert found(market(prices=(10, 40, 50))) == [("provider-prices", "Q", 25 * 20)]


def test_a_gross_price_is_a_finding_even_if_it_moves_nothing():
    (finding,) = reviewed(market(prices=(10, 20, 3000))).findings
    assert finding.message == (
        "In the bids of 'R', the median price is 3,000 EUR/MW/h, against a usual 30, in 'bids.csv'. "
        "As an estimate, it does not change what the TSOs pay."
    )


def test_one_cause_gives_one_finding():
    """250 MW of demand take all 60 at 30, so the price, the payment and the shortfall are all unusual."""
    (finding,) = reviewed(market(demand=250)).findings
    assert (finding.kind, finding.effect_eur, finding.shortfall_mwh) == ("demand", 60 * 30 - 500, 190)


def test_the_dearest_finding_comes_first():
    """Without P's error 25 × 20 would do, and without R's 25 × 30."""
    assert found(market(prices=(1000, 20, 600))) == [
        ("provider-prices", "P", 15000 - 500),
        ("provider-prices", "R", 15000 - 750),
    ]


def test_too_little_history_is_no_finding():
    review = reviewed(market(prices=(1000, 20, 30), demand=250), days=3)
    assert (review.findings, review.usual_payment_eur, review.compared_days) == ((), None, 3)
    assert "190 MWh short" in review.shortage


def test_a_new_provider_who_sets_a_high_price_is_named():
    """It has no habit. The usual 59 MW are 1 MW short of the new 61, which is no notable change."""
    tight = market(demand=61).bid("n", "A", 5, 900, bsp="New")
    assert found(tight, usual=market(demand=59)) == [("price-setter", "New", 61 * 900 - 59 * 30)]


def test_a_shortage_that_no_input_explains_is_a_finding_unless_it_is_usual():
    assert found(market(demand=63), usual=market(demand=59)) == [("shortage", "A", None)]
    assert found(market(demand=63), usual=market(demand=63)) == []


def test_an_ntc_times_10_is_a_finding_though_the_payment_stays():
    """A imports S's 5 MW either way, and Q sets the price of 20 in both zones."""

    def importing(ntc_mw):
        return market(demand=28).bid("s", "B", 5, 15, bsp="S").border("B", "A", ntc_mw, 0)

    (finding,) = reviewed(importing(1000), usual=importing(100)).findings
    assert (finding.kind, finding.subject, finding.effect_eur) == ("capacity", "B>A", 0)
    assert "room for reservations is 100 MW, against a usual 10" in finding.message


def test_all_providers_prices_moving_together_is_one_finding():
    def five(factor):
        market = Market().demand("A", 45)
        for number in range(5):
            market.bid(f"b{number}", "A", 10, factor * (10 + number), bsp=f"P{number}")
        return market

    assert len(found(five(8), usual=five(1))) == 1


@pytest.mark.parametrize(
    ("ntc_mw", "neighbours_mw", "cause"),
    [
        (0, 50, "Its net import is 0 MW: B>A is closed."),
        (50, 50, "Its net import is 10 MW: B>A is full."),
        (500, 3, "Its net import is 3 MW: B>A has room, but no more bids can reach it."),
    ],
)
def test_a_shortage_names_its_cause(ntc_mw, neighbours_mw, cause):
    short = (
        Market(config=ABC)
        .demand("A", 30)
        .bid("a", "A", 5, 10)
        .bid("b", "B", neighbours_mw, 10)
        .border("B", "A", ntc_mw, 1)
    )
    sentence = shortage_of(short.case(), short.clear()).cause
    assert sentence.endswith(f"most at 08:00: it needs 30 MW, and the bids there offer only 5 MW. {cause}")


def test_a_shortage_names_a_regional_limit():
    capped = Market().demand("A", 30).bid("a", "A", 50, 10).limit("A", high=20)
    assert "The regional maximum of A, 20 MW, is reached." in shortage_of(capped.case(), capped.clear()).cause
    lacking = Market().demand("A", 1).bid("a", "A", 5, 10).limit("A+B", low=20)
    assert shortage_of(lacking.case(), lacking.clear()) == (
        "A+B",
        "A+B up is 15 MWh short, most at 08:00: its minimum is 20 MW, and the bids there offer only 5 MW.",
    )


@pytest.mark.shared
@pytest.mark.slow
@pytest.mark.parametrize("series", real_results.SERIES)
def test_real_results_are_seldom_held_and_tenfold_ones_mostly(series):
    held = real_results.held_days(real_results.SERIES[series]()).mean()
    assert held["as it is"] < 0.1
    assert min(held["price × 10"], held["volume × 10"]) > 0.4


@pytest.mark.shared
@pytest.mark.slow
def test_each_kind_of_error_once_in_the_simulated_market():
    rows = year.play(3, year.read_prices(REAL_PRICES[:1]), date(2024, 9, 2), 16)
    material = rows[rows["change"].abs() >= year.MATERIAL]
    assert len(material) >= 4
    assert material["found"].all()
    assert rows.loc[rows["error"] == "", "findings"].map(bool).sum() <= 1
