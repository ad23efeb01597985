"""Replay history under several policies. It reads the database, and never what was published in it."""

from mbca.studies.backtest.plan import NO_BIDS, STORED, Plan
from mbca.studies.backtest.replays import CLOSED
from mbca.studies.backtest.study import TABLES, Backtest, backtest

__all__ = ["CLOSED", "NO_BIDS", "STORED", "TABLES", "Backtest", "Plan", "backtest"]
