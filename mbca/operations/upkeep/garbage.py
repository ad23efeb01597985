"""Less time in Python's garbage collector, for processes that are mbca's own. The Python API leaves it alone."""

import atexit
import gc

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000  # a day's model is that many small objects, and none is garbage


def collect_seldom() -> None:
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    # A last collection at exit would only walk through everything that pandas has loaded.
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
