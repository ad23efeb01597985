from functools import partial

import pytest

from tests.operations.desk import Desk


@pytest.fixture
def open_desk(outside, monkeypatch):
    """Makes a `Desk` with other settings or less input."""
    return partial(Desk, outside, monkeypatch)


@pytest.fixture
def desk(open_desk):
    return open_desk()
