import io

import openpyxl
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from mbca.formats.tabular.cells import protected, unprotected
from mbca.formats.tabular.to_text import csv_text
from mbca.formats.tabular.to_xlsx import workbook_bytes

TABLE = pd.DataFrame({"name": ["=1+1", "plain"], "mw": [-2.5, None], "start": [1768460400, 1768461300]})


def test_csv_keeps_text_from_becoming_a_formula_and_numbers_as_they_are():
    assert csv_text(TABLE) == "name,mw,start\n'=1+1,-2.5,2026-01-15T07:00:00Z\nplain,,2026-01-15T07:15:00Z\n"


def test_xlsx_stores_text_as_text():
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"t": TABLE})))["t"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["B2"].value, sheet["B3"].value) == ("=1+1", "s", -2.5, None)


@given(st.text("'=+-@a"))
def test_protection_can_be_undone(text):
    assert unprotected(protected(text)) == text
    assert not protected(text).startswith(("=", "+", "-", "@"))
