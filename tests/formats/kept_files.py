"""One invented day in each layout that people keep. It is the day of 25 hours in 2024."""

import gzip
import io
import json
import zipfile

import pandas as pd

from tests.helpers import local_day

DAY = "2024-10-27"
LOCAL = local_day(DAY)
UTC = LOCAL.tz_convert("UTC")
HOUR = pd.Timedelta(hours=1)
PRICES = {"NO4": [round(10.25 + 1.5 * n, 2) for n in range(25)], "FI": [round(-2.01 + 3.37 * n, 2) for n in range(25)]}
EICS = {"NO4": "10YNO-4--------9", "FI": "10YFI-1--------U", "SE1": "10Y1001A1001A44P"}
NTCS = {("NO4", "SE1"): [700] * 7 + [650] * 18, ("SE1", "NO4"): [600] * 25}
UTC_TEXTS = UTC.strftime("%Y-%m-%d %H:%M:%S")
HOURS = [f"{start:%d-%m-%Y};{start:%H}\xa0-\xa0{(start.hour + 1) % 24:02}" for start in LOCAL]


def _lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


def _by_zone():
    return [(zone, n, price) for zone, prices in PRICES.items() for n, price in enumerate(prices)]


def _comma(price):
    return str(price).replace(".", ",")


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def entsoe_bulk():
    """In no order, with a zone of another market whose row is broken."""
    rows = [f"{UTC_TEXTS[n]}.000\tPT60M\t{EICS[z]}\tBZN\t{z} BZN\t{z}\t{p}\tEUR\t2024-10-26" for z, n, p in _by_zone()]
    rows.append("soon\tP1D\t10Y1001C--000182\tBZN\tUA BZN\tUA\tmany\tUAH\t")
    header = "DateTime\tResolutionCode\tAreaCode\tAreaTypeCode\tAreaName\tMapCode\tPrice\tCurrency\tUpdateTime"
    return _lines(header, rows[1::2] + rows[::2])


def entsoe_file_library():
    header = "DateTime(UTC),ResolutionCode,AreaCode,MapCode,ContractType,Sequence,Price[Currency/MWh],Currency"
    rows = [f"{UTC_TEXTS[n]},PT60M,{EICS[z]},{z},Day-ahead,,{p},EUR" for z, n, p in _by_zone()]
    others = [f"{UTC_TEXTS[0]},PT60M,{EICS['FI']},FI,{auction},99,EUR" for auction in ("Intraday,1", "Day-ahead,2")]
    return _lines(header, rows + others)


def entsoe_py_wide():
    return pd.DataFrame({"NO_4": PRICES["NO4"], "FI": PRICES["FI"], "DE_LU": "n/a"}, LOCAL).to_csv()


def entsoe_py_long():
    return _lines(",0,country_code", [f"{LOCAL[n]},{p},{z.replace('NO', 'NO_')}" for z, n, p in _by_zone()])


def elspot(title="Elspot Prices in EUR/MWh"):
    rows = [f"{HOURS[n]};1,5;{_comma(PRICES['FI'][n])};{_comma(PRICES['NO4'][n])};;7.5" for n in range(25)]
    return _lines(f"{title};;;;;;\nData was last updated 28-10-2024\n;Hours;SYS;FI;Troms?;EE;EE", rows)


def elspot_html():
    title, *lines = elspot().splitlines()
    rows = "".join(f"<tr><td>{line.replace(';', '</td><td>')}</td></tr>" for line in lines).replace("\xa0", "&nbsp;")
    return f'\n<html><body><table><tr><td colspan="7">{title.strip(";")}</td></tr>{rows}</table></body></html>'


def nordpool_portal():
    rows = [
        f"{start:%d.%m.%Y %H:%M:%S};{start + HOUR:%d.%m.%Y %H:%M:%S};{PRICES['NO4'][n]};{PRICES['FI'][n]};3"
        for n, start in enumerate(LOCAL)
    ]
    return _lines("Delivery Start (CET);Delivery End (CET);NO4 Price (EUR);FI Price (EUR);FI Buy Volume (MW)", rows)


def nordpool_api(market="DayAhead", shift=0 * HOUR):
    def entries(prices):
        starts = UTC + shift
        return [
            {"price": round(p * 10, 1), "deliveryStart": start.isoformat(), "deliveryEnd": (start + HOUR).isoformat()}
            for start, p in zip(starts, prices, strict=True)
        ]

    about = {"market": market, "unit": "NOK/MWh", "currency": "NOK", "exchangeRate": 10, "deliveryDateCET": DAY}
    return json.dumps([about | {"deliveryArea": zone, "prices": entries(prices)} for zone, prices in PRICES.items()])


def ember(country="Finland,FIN"):
    helsinki = UTC.tz_convert("Europe/Helsinki").strftime("%Y-%m-%d %H:%M:%S")
    rows = [f"{country},{UTC_TEXTS[n]},{helsinki[n]},{p}" for n, p in enumerate(PRICES["FI"])]
    return _lines("Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)", rows)


def single_series(heading="price"):
    return _lines(f"timestamp,{heading}", [f"{start},{p}" for start, p in zip(LOCAL, PRICES["FI"], strict=True)])


def day_and_clock():
    return _lines(
        "Date;Time;FI EUR/MWh", [f"{t:%d.%m.%Y;%H:%M};{_comma(p)}" for t, p in zip(LOCAL, PRICES["FI"], strict=True)]
    )


def norwegian_hours():
    rows = [f"{t:%Y-%m-%d} Kl. {t:%H}-{(t.hour + 1) % 24:02},{p}" for t, p in zip(LOCAL, PRICES["NO4"], strict=True)]
    return _lines("Dato/tid,NO4 (EUR/MWh)", rows)


def elering():
    entries = [{"timestamp": int(t.timestamp()), "price": p} for t, p in zip(UTC, PRICES["FI"], strict=True)]
    return json.dumps({"success": True, "data": {"ee": entries[:3], "fi": entries, "lv": []}})


def energinet_demand():
    """Newest first, with the MW that were bought beside those that were needed."""
    rows = [f"{UTC_TEXTS[n]};{LOCAL[n]:%F %T};DK2;{40 + n},0;99;{30 + n},0;99" for n in reversed(range(25))]
    return _lines("TimeUTC;TimeDK;PriceArea;UpDemandMW;UpProcuredMW;DownDemandMW;DownProcuredMW", rows)


def per_kwh_json():
    rows = [
        {"SEK_per_kWh": 1, "EUR_per_kWh": round(p / 1000, 5), "time_start": str(t), "time_end": str(t + HOUR)}
        for t, p in zip(LOCAL, PRICES["FI"], strict=True)
    ]
    return json.dumps(rows)


def _publication(type_code, all_series):
    interval = f"<timeInterval><start>{UTC[0]:%FT%H:%MZ}</start><end>{UTC[-1] + HOUR:%FT%H:%MZ}</end></timeInterval>"
    body = ""
    for fields, figure, figures in all_series:
        points = "".join(
            f"<Point><position>{n + 1}</position><{figure}>{value}</{figure}></Point>"
            for n, value in enumerate(figures)
            if n == 0 or value != figures[n - 1]
        )
        period = f"<Period>{interval}<resolution>PT60M</resolution>{points}</Period>"
        body += f"<TimeSeries>{fields}<curveType>A03</curveType>{period}</TimeSeries>\n"
    return f"<Publication_MarketDocument><type>{type_code}</type>\n{body}</Publication_MarketDocument>"


def entsoe_prices_xml(sequence=1):
    name = "classificationSequence_AttributeInstanceComponent.position"
    units = "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
    fields = f"<in_Domain.mRID>{EICS['FI']}</in_Domain.mRID>{units}<{name}>{sequence}</{name}>"
    return _publication("A44", [(fields, "price.amount", PRICES["FI"])])


def entsoe_capacities_xml():
    unit = "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
    ends = "<in_Domain.mRID>{}</in_Domain.mRID><out_Domain.mRID>{}</out_Domain.mRID>"
    return _publication("A61", [(ends.format(EICS[b], EICS[a]) + unit, "quantity", mw) for (a, b), mw in NTCS.items()])


def nordpool_capacities(title="Elspot capacities NO in MW"):
    rows = [f"{HOURS[n]};{NTCS['NO4', 'SE1'][n]};600;x;" for n in range(25)]
    return _lines(f"{title};;;;;\n;Hours;NO4 > SE1;SE1 > NO4;SE4 > PL;SE4 > PL", rows)


def entsoe_site_capacities(heading="Capacity (MW)"):
    rows = [
        f"{start:%d/%m/%Y %H:%M} - {start + HOUR:%d/%m/%Y %H:%M},BZN|{from_zone},BZN|{to_zone},{mw[n]}"
        for n, start in enumerate(LOCAL)
        for (from_zone, to_zone), mw in {**NTCS, ("SE4", "PL"): ["n/e"] * 25}.items()
    ]
    return _lines(f"MTU (CET/CEST),Out Area,In Area,{heading}", rows)


def jao_borders():
    rows = [
        {"dateTimeUtc": UTC_TEXTS[n]} | {f"border_{a}_{b}": mw[n] for (a, b), mw in NTCS.items()} for n in range(25)
    ]
    return json.dumps({"data": rows})


def jao_py_domain():
    header = ",id_original,mtu,cnec_name,cne_status,ram,ptdf_NO4,ptdf_SE1"
    return _lines(header, [f"{n},{n},{LOCAL[n]},Line,OK,900.0,0.5,-0.1" for n in range(25)])


BOTH = ("FI", "NO4")
# Each with the zones that it holds, and whether it needs --zone.
PRICE_FILES = {
    "entsoe-bulk.csv": (entsoe_bulk(), BOTH, False),
    "entsoe-library.csv": (entsoe_file_library(), BOTH, False),
    "entsoe-py-wide.csv": (entsoe_py_wide(), BOTH, False),
    "entsoe-py-long.csv": (entsoe_py_long(), BOTH, False),
    "entsoe.xml": (entsoe_prices_xml(), ("FI",), False),
    "elspot.csv": (elspot(), BOTH, False),
    "elspot.xls": (elspot_html(), BOTH, False),
    "portal.csv": (nordpool_portal(), BOTH, False),
    "api.json": (nordpool_api(), BOTH, False),
    "ember.csv": (ember(), ("FI",), False),
    "day-and-clock.csv": (day_and_clock(), ("FI",), False),
    "series.csv": (single_series("price (EUR/MWh)"), ("FI",), True),
    "bare-series_EUR_per_MWh.csv": (single_series("0").removeprefix("timestamp"), ("FI",), True),
    "elering.json": (elering(), ("FI",), False),
    "norwegian.csv": (norwegian_hours(), ("NO4",), False),
    "per-kwh.json": (per_kwh_json(), ("FI",), True),
    "one.zip": (zipped(prices=elspot_html()), BOTH, False),
    "several.zip": (zipped(a=ember(), b=ember("Sweden,SWE"), c=entsoe_bulk(), readme="Hello"), BOTH, False),
    "packed.csv.gz": (gzip.compress(elspot().encode("cp1252"), mtime=0), BOTH, False),
}
CAPACITY_FILES = {
    "a61.xml": entsoe_capacities_xml(),
    "elspot.csv": nordpool_capacities(),
    "site.csv": entsoe_site_capacities(),
    "maxBorderFlow.json": jao_borders(),
}
