"""How much input mbca takes. docs/formats.md states these figures, and scripts/benchmark_limits.py tries them."""

from collections import Counter

import pandas as pd

from mbca.market.days import QUARTER
from mbca.market.errors import InputError, Problem
from mbca.market.tables import DOMAIN, STANDING_LAYOUTS, Layout

MIB = 2**20
SPLIT_IT = "Split it, for instance by day or by year."

# Of one file, with all that is packed in it.
MAX_BYTES = 400 * MIB
MAX_MEMBERS = 1_000
MAX_ROWS = 3_000_000
MAX_CELLS = 30_000_000
MAX_VALUES = 12_000_000  # of JSON, or of a domain as XML; a day of JAO's has 9.3 million
MAX_XML_NODES = 3_000_000  # elements and attributes, of a document that is held whole
MAX_SLOW_CELLS = 5_000_000  # of a workbook or a web page, which take far longer to read than a CSV's
MAX_WORKBOOK_BYTES = 100 * MIB
MAX_STYLE_NODES = 1_000_000  # Excel allows 65,490 styles
MAX_PAGE_BYTES = 32 * MIB
MAX_FIGURES = 5_000_000  # rows once read; ten years of quarter-hour prices in twelve zones are 4.2 million
MAX_QUARTERS = 20_000_000

MAX_COLUMNS = 1_000
MAX_NESTING = 32
MAX_ROW_DAYS = 366
MAX_TEXT_CHARACTERS = 500
MAX_SETTINGS_BYTES = MIB
MAX_MODEL_BYTES = 400 * MIB  # of a grid model with its boundary set

MAX_SUBMITTED_BYTES = 16 * MIB  # by a provider at the desk, which is 200,000 rows of CSV
MAX_TYPED_ROWS = 1_000  # in the desk's table of bids
MAX_UPLOADED_BYTES = 64 * MIB  # by the TSO's staff at the desk, or into a provider's folder


class TooLargeError(InputError):
    """The input is past one of these limits."""


def too_large(name: str, what: str, remedy: str = SPLIT_IT) -> InputError:
    return TooLargeError(Problem(f"the file is too large: it has over {what}", remedy, name))


def check_shape(name: str, rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    """Before a table is filled up: the cells that its rows leave out take memory too."""
    if columns > MAX_COLUMNS:
        raise too_large(name, f"{MAX_COLUMNS:,} columns", "Remove those that mbca does not need.")
    if rows * columns > most_cells:
        raise too_large(name, f"{most_cells:,} cells")


def check_figures(name: str, count: int) -> None:
    """A table with a column for each series can be counted before it is read."""
    if count > MAX_FIGURES:
        raise too_large(name, f"{MAX_FIGURES:,} figures")


class Tally:
    """What the parts of one file come to, so that packing them does not multiply a limit."""

    def __init__(self, name: str, most_bytes: int = MAX_BYTES) -> None:
        self._name = name
        self.most_bytes = most_bytes
        self._totals: Counter[str] = Counter()

    def add(self, amount: int, most: int, what: str) -> None:
        """Refuse the file once it has over `most` of `what`."""
        self._totals[what] += amount
        if self._totals[what] > most:
            raise too_large(self._name, f"{most:,} {what}")

    def add_bytes(self, size: int, most: int, what: str) -> None:
        self._totals[what] += size
        if self._totals[what] > most:
            raise too_large(self._name, f"{most // MIB} MiB {what}")

    def add_table(self, layout: Layout, table: pd.DataFrame) -> None:
        """A few lines of XML can stand for a year of rows, and one row for a year of quarter-hours."""
        self.add(len(table), MAX_FIGURES, "figures")
        if layout is not DOMAIN and layout not in STANDING_LAYOUTS:
            self.add(int((table["end"] - table["start"]).sum()) // QUARTER, MAX_QUARTERS, "quarter-hours in its rows")
