import pytest

from tests.desk.market import Market
from tests.operations.test_providers_apart import day

__all__ = ["day"]


@pytest.fixture
def market(day, monkeypatch):
    return Market(day, monkeypatch)
