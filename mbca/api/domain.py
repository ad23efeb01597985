"""Flow-based domains, for notebooks."""

import pandas as pd

from mbca.api.arguments import type_checked
from mbca.api.frames import Config, FilePath, frame_of, pass_on, settings_of, sheet_of, table_in_file, table_of
from mbca.flowbased.analysis import Analysis
from mbca.formats.jao.data_sets import read_net_positions
from mbca.formats.jao.writing import in_jao_layout
from mbca.formats.own.folders import result_table
from mbca.formats.read_context import ReadContext
from mbca.market.result import RESERVATIONS


class Domain:
    """A flow-based domain in JAO's layout. Each method gives the table of the `mbca domain` command of its name."""

    @type_checked
    def __init__(self, domain: pd.DataFrame | FilePath, *, config: Config = None) -> None:
        self._config = config
        self._context = ReadContext(settings_of(config).market)
        if isinstance(domain, pd.DataFrame):
            table = table_of("domain", domain, self._context)
        else:
            table = table_in_file("domain", domain, self._context)
        self._analysis = Analysis(table, self._context.topology)
        pass_on(self._context.notes)

    def _positions(self, frame: pd.DataFrame) -> pd.DataFrame:
        return read_net_positions(sheet_of("net_positions", frame, self._context))

    def table(self) -> pd.DataFrame:
        """The domain itself."""
        return frame_of(in_jao_layout(self._analysis.domain))

    def extremes(self) -> pd.DataFrame:
        return frame_of(self._analysis.extremes())

    def flows(self) -> pd.DataFrame:
        return frame_of(self._analysis.flows())

    def exchanges(self) -> pd.DataFrame:
        return frame_of(self._analysis.exchanges())

    def borders(self) -> pd.DataFrame:
        return frame_of(self._analysis.borders())

    def redundant(self) -> pd.DataFrame:
        return frame_of(self._analysis.redundant())

    @type_checked
    def check(self, *, threshold: float = 0.05, tolerance_mw: float = 1) -> pd.DataFrame:
        return frame_of(self._analysis.check(threshold, tolerance_mw))

    @type_checked
    def test(self, net_positions: pd.DataFrame, *, tolerance_mw: float = 0.1) -> pd.DataFrame:
        return frame_of(self._analysis.test(self._positions(net_positions), tolerance_mw))

    @type_checked
    def atc(self, net_positions: pd.DataFrame | None = None) -> pd.DataFrame:
        positions = None if net_positions is None else self._positions(net_positions)
        return frame_of(self._analysis.atc(positions))

    def value(self) -> pd.DataFrame:
        return frame_of(self._analysis.value())

    def spreads(self) -> pd.DataFrame:
        return frame_of(self._analysis.spreads())

    @type_checked
    def non_intuitive(self, net_positions: pd.DataFrame | None = None) -> pd.DataFrame:
        positions = None if net_positions is None else self._positions(net_positions)
        return frame_of(self._analysis.non_intuitive(positions))

    @type_checked
    def after(self, reservations: pd.DataFrame) -> "Domain":
        """The day-ahead domain, given `from_zone, to_zone, start, end, reserved_mw`, as an `AuctionResult` has them."""
        sheet = sheet_of("reservations", reservations, self._context)
        reserved = result_table(RESERVATIONS, sheet, ["reserved_mw"])
        before = self._analysis.keeping(settings_of(self._config).auction.kept_aac_share)
        before.check_aac_is_explained(reserved)
        day_ahead = before.after(reserved)
        return Domain(frame_of(in_jao_layout(day_ahead.domain)), config=self._config)
