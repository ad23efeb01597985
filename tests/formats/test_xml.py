"""XML's numbers and encodings, and ENTSO-E's transfer capacities by day and longer. All figures are invented."""

import pytest

from mbca.market.errors import InputError
from tests.formats import test_cim
from tests.formats.test_dialects import read
from tests.helpers import write

DAY = "2026-01-14T23:00Z", "2026-01-15T23:00Z"


def series(resolution, start, end, *figures, contract="", curve="A01"):
    points = "".join(
        f"<Point><position>{position}</position><quantity>{mw}</quantity></Point>"
        for position, mw in enumerate(figures, 1)
    )
    return f"""<TimeSeries><contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>
      <out_Domain.mRID>10YNO-1--------2</out_Domain.mRID><in_Domain.mRID>10Y1001A1001A46L</in_Domain.mRID>
      <quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><curveType>{curve}</curveType>
      <Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>
      <resolution>{resolution}</resolution>{points}</Period></TimeSeries>"""


def document(*all_series):
    return f"<Publication_MarketDocument><type>A61</type>{''.join(all_series)}</Publication_MarketDocument>"


def capacities(*all_series):
    return [row.removeprefix("NO1,SE3,").replace(":00:00Z", "") for row in read("capacity", document(*all_series))]


@pytest.mark.parametrize(
    ("resolution", "edges"),
    [
        ("P1D", ["2026-03-27T23", "2026-03-28T23", "2026-03-29T22"]),
        ("P1D", ["2026-10-24T22", "2026-10-25T23", "2026-10-26T23"]),
        ("P7D", ["2026-10-18T22", "2026-10-25T23", "2026-11-01T23"]),
        ("P1M", ["2026-01-31T23", "2026-02-28T23", "2026-03-31T22"]),
    ],
)
def test_days_weeks_and_months_are_those_of_market_time(resolution, edges):
    first, second, third = edges
    given = series(resolution, f"{first}:00Z", f"{third}:00Z", 900, 800)
    assert capacities(given) == [f"{first},{second},900", f"{second},{third},800"]


def test_a_leap_year_may_be_one_step():
    assert capacities(series("P1Y", "2027-12-31T23:00Z", "2028-12-31T23:00Z", 7)) == ["2027-12-31T23,2028-12-31T23,7"]


@pytest.mark.parametrize(
    ("resolution", "start", "end"),
    [("P1D", "2026-01-15T00:00Z", "2026-01-16T00:00Z"), ("P1M", DAY[0], "2026-02-14T23:00Z"), ("P7D", *DAY)],
)
def test_a_period_off_the_calendar_is_refused(resolution, start, end):
    with pytest.raises(InputError, match=f"not whole steps of {resolution}"):
        capacities(series(resolution, start, end, 900))


def test_a_figure_from_further_ahead_never_overrules_a_day_ahead_one(mbca):
    hourly = series("PT60M", *DAY, 500, curve="A03")
    week_ahead = series("P1D", *DAY, 900, contract="A02")
    assert {row[-3:] for row in capacities(week_ahead, hourly)} == {"500"}
    with pytest.raises(InputError, match="series conflict"):
        capacities(series("P1D", *DAY, 900), hourly)

    assert "ahead" not in mbca("import", "capacity", write("hours.xml", document(hourly))).output
    assert "is 900, but 500 is stored" in mbca.refused("import", "capacity", write("week.xml", document(week_ahead)))
    assert "a week or more ahead" in mbca("import", "capacity", "week.xml", "--replace").output


def test_prices_and_bids_by_day_are_refused(mbca):
    with pytest.raises(InputError, match="'P1D' is not supported"):
        read("prices", document(series("P1D", *DAY, 900)).replace("A61", "A44"))
    bids = test_cim.document(test_cim.series("b")).replace("PT1H", "P1D")
    assert "'P1D' is not supported" in mbca.refused("import", "bids", write("bids.xml", bids))


@pytest.mark.parametrize("text", ["€12,5", "12,5", "12 MW", "1 250", "1,250.5", "1e3", "−5", "١٢", "NaN", "1_0"])
def test_a_number_is_an_xs_decimal(mbca, text):
    with pytest.raises(InputError, match=r"field quantity: .* is not a number"):
        capacities(series("P1D", *DAY, text))
    bids = test_cim.document(test_cim.series("b", points=[(10, 2, text)]))
    assert "is not a number" in mbca.refused("import", "bids", write("bids.xml", bids.encode()))


@pytest.mark.parametrize(("text", "mw"), [("+012.50", "12.5"), (" 12. ", "12"), (".5", "0.5"), ("1.250", "1.25")])
def test_every_spelling_of_an_xs_decimal_is_read(text, mw):
    assert capacities(series("P1D", *DAY, text)) == [f"2026-01-14T23,2026-01-15T23,{mw}"]


def domain(name="c", ram="1e-05"):
    fields = f"<dateTimeUtc>{DAY[0]}</dateTimeUtc><cnecName>{name}</cnecName><ram>{ram}</ram><ptdf_FI>0</ptdf_FI>"
    return f"<flowBasedDomain><row>{fields}</row></flowBasedDomain>"


def test_a_domains_numbers_are_strict_too():
    with pytest.raises(InputError, match="field ram: '€12,5' is not a number"):
        read("capacity", domain(ram="€12,5"))


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("declared", ["UTF-8", "utf-16", "ISO-8859-1"])
def test_a_wrong_declaration_changes_no_name(declared, saved_as):
    text = f'<?xml version="1.0" encoding="{declared}"?>{domain("Røssåga")}'
    assert ",Røssåga," in read("capacity", text.encode(saved_as))[0]
