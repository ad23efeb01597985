"""One-time migrations of content that earlier releases stored.

Unlike those in `schema`, they use today's queries, and so run after all of those, in the same transaction.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd
from lxml import etree
from sqlite_utils import Database, Migrations

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import ONE_DAY, day_end, day_start
from mbca.market.errors import records
from mbca.market.tables import BIDS, DEMAND, DOMAIN, IMPORTED_LAYOUTS, Layout
from mbca.store import data_sets, deliveries, earlier_releases, imports, input_states, inputs, markups, packing, runs
from mbca.store.database import Store
from mbca.store.deliveries import ENTSOE, Debt, DocumentKind, News, Receiver, Statement
from mbca.store.imports import ImportPart

conversions = Migrations("mbca-conversions")


def _store(db: Database) -> Store:
    return Store(db, Path())


def _meta_under(store: Store, prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in store.execute(
        "select key, value from meta where key glob ? order by rowid", f"{prefix}*"
    ).fetchall():
        yield key.removeprefix(prefix), value


@conversions(name="parts-of-imports")
def parts_of_imports(db: Database) -> None:
    """Release e299e5f kept only the current rows. They become their imports' parts, so that those can be undone."""
    store = _store(db)
    if store.meta("last_import_without_parts") is None:
        return
    for layout in IMPORTED_LAYOUTS:
        for import_id, rows in inputs.stored_rows(store, layout, *inputs.ALL_TIME, Reserve.AFRR).groupby("import_id"):
            for part in _parts_of_rows(store, layout, rows, int(str(import_id))):
                imports.add_part(store, part)
    for table in data_sets.every_table(store):
        day = date.fromisoformat(table["day"])
        part = ImportPart(table["import_id"], table["name"], day_start(day), day_end(day), table["sha256"], 1, None)
        imports.add_part(store, part)
    store.remove_meta("last_import_without_parts")


def _parts_of_rows(store: Store, layout: Layout, rows: pd.DataFrame, import_id: int) -> list[ImportPart]:
    if layout is DOMAIN:
        return [
            ImportPart(import_id, layout.name, mtu.start, mtu.end, mtu.sha256, mtu.row, None) for mtu in records(rows)
        ]
    table = inputs.as_in_file(layout, rows)[[*layout.columns, "row"]]
    return [
        ImportPart(
            import_id, layout.name, rows["start"].min(), rows["end"].max(), packing.put(store, table), None, None
        )
    ]


@conversions(name="input-states-of-runs")
def input_states_of_runs(db: Database) -> None:
    """Runs of release e299e5f recorded none. It had no profile and no unavailable bids, so theirs is the stored one."""
    store = _store(db)
    recorded = {run_id for (run_id,) in store.execute("select run_id from run_input_states")}
    for run in runs.every_run(store):
        if run.id not in recorded:
            view = store.without_fetches_after(run.fetched_until)
            reference_day = run.summary.reference_day or run.day - ONE_DAY
            demand = inputs.of_auction(view, DEMAND, run.auction)
            published = markups.published(view, run.day, first=run.day)
            state = input_states.of_stored_input(view, run.auction, reference_day, demand, published, unavailable=[])
            input_states.keep(store, run.id, state)


@conversions(name="analyses-by-revision")
def analyses_by_revision(db: Database) -> None:
    """Release e299e5f kept the analysis of a run's domain under its bare name, and not under its revision's."""
    store = _store(db)
    sql = """insert or ignore into data_sets select name || '-r' || revision, data_sets.day, sha256, import_id
        from data_sets join imports on imports.id = import_id join runs on file = 'run ' || runs.id
        where name = kind and name glob 'mbca-*'"""
    store.execute(sql)


@conversions(name="coding-schemes-of-senders")
def coding_schemes_of_senders(db: Database) -> None:
    """Each accepted document's acknowledgement is addressed to its sender."""
    store = _store(db)
    for (answer,) in store.execute("select acknowledgement from documents where accepted order by id").fetchall():
        sender = etree.fromstring(answer).find("{*}receiver_MarketParticipant.mRID")
        store.execute("insert or replace into sender_schemes values (?, ?)", sender.text, sender.get("codingScheme"))


@conversions(name="ledger-of-deliveries")
def ledger_of_deliveries(db: Database) -> None:
    """Earlier releases only marked in `meta` that a statement was out. It went to everybody with a bid in it."""
    store = _store(db)
    by_id = {str(run.id): run for run in runs.every_run(store)}
    for key, at in _meta_under(store, "in_outbox:"):
        run = by_id.get(key)
        statement = (
            Statement(run.auction, News.RESULT, run.revision) if run else earlier_releases.statement_of_label(key)
        )
        if statement:
            for debt in _results_as_sent(store, statement, int(at)):
                deliveries.add_as_sent(store, debt, int(at), recovered=False)
    for day, news in _meta_under(store, "transparency:"):
        debt = _edition_as_sent(store, AuctionKey(date.fromisoformat(day)), news)
        deliveries.add_as_sent(store, debt, debt.created, recovered=False)
    for document_id, name in _meta_under(store, "unsent_acknowledgement:"):
        (row,) = store.rows("select received_at, acknowledgement from documents where id = ?", int(document_id))
        _owe_acknowledgement(store, Path(name), row["received_at"], row["acknowledgement"])


def _results_as_sent(store: Store, statement: Statement, at: int) -> Iterator[Debt]:
    """Without their files' names, which took the settings of that time to work out."""
    auction = statement.auction
    if statement.revision is None:
        bids = inputs.of_auction(store, BIDS, auction)
    else:
        bids = runs.input_table(store, runs.of_revision(store, auction, statement.revision), BIDS.name)
    for provider in sorted(set(bids["bsp"])):
        for kind in deliveries.RESULT_KINDS:
            yield Debt(
                kind=kind, receiver=Receiver(provider), auction=auction, statement=statement, name="", created=at
            )


def _edition_as_sent(store: Store, auction: AuctionKey, news: str) -> Debt:
    """`news` is `revision 2 withdrawn`, or `revision 2 at the prices HASH`, where the hash may be `unknown`."""
    words = news.split()
    run = runs.of_revision(store, auction, int(words[1]))
    is_withdrawal = words[-1] == "withdrawn"
    return Debt(
        kind=DocumentKind.ALLOCATION,
        receiver=ENTSOE,
        auction=auction,
        statement=Statement(auction, News.WITHDRAWAL if is_withdrawal else News.RESULT, run.revision),
        name="",
        created=run.published_at,
        digest="" if words[-1] in ("withdrawn", "unknown") else words[-1],
    )


def _owe_acknowledgement(store: Store, name: Path, created: int, content: bytes) -> None:
    """`name` is `acknowledgement-NUMBER-SENDER.xml`, perhaps in its receiver's folder already."""
    folder = name.parent.name or name.stem.split("-", 2)[2]
    path = f"{folder}/{name.name}"
    debt = Debt(kind=DocumentKind.ACKNOWLEDGEMENT, receiver=Receiver(folder), auction=None, name=path, created=created)
    deliveries.owe(store, debt, content)
