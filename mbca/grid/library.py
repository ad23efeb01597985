"""The way to pypowsybl, which is an extra and is slow to start."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mbca.market.errors import MbcaError


@contextmanager
def quietly() -> Iterator[None]:
    """Silence standard error, to which pypowsybl's Java runtime writes about itself."""
    saved = os.dup(2)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)


def pypowsybl() -> Any:
    try:
        import pypowsybl as library
    except ImportError:
        raise MbcaError('this needs pypowsybl. Install it with `pip install ".[grid]"`.') from None
    return library
