"""Each run's review, and the outline by which later auctions are set against it. Neither is public."""

import json

from mbca.market.findings import Review
from mbca.store.database import Store


def keep(store: Store, run_id: int, review: Review) -> None:
    store.insert_one("run_reviews", run_id=run_id, content=json.dumps(review.stored()))


def of_run(store: Store, run_id: int) -> Review | None:
    """None for a run from before there were reviews."""
    content = store.value("select content from run_reviews where run_id = ?", run_id)
    return None if content is None else Review.from_stored(json.loads(content))


def outline(store: Store, run_id: int) -> str | None:
    content = store.value("select content from run_outlines where run_id = ?", run_id)
    return None if content is None else str(content)


def keep_outline(store: Store, run_id: int, content: str) -> None:
    """It follows from the run, and is kept only to save time."""
    with store.writing():
        store.execute("insert or ignore into run_outlines values (?, ?)", run_id, content)
