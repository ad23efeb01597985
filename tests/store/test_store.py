import sqlite3
import threading
from pathlib import Path

import pytest

from mbca.store.opening import open_store
from tests.helpers import BID_HEADER, DAY, at, dump, query, write

LONG = "zone,start,end,price_eur_per_mwh\n"


def test_the_same_file_again_changes_no_row(market):
    assert market.table("import", "prices", "prices.csv").iloc[0, -3:].tolist() == [0, 96, 0]


def test_quarter_hours_that_agree_with_a_stored_hour_are_no_contradiction(market):
    market("import", "prices", write("q.csv", LONG + "B,2026-01-14T00:15Z,2026-01-14T00:30Z,43"))
    assert len(market.table("export", "prices")) == 96


def test_replacing_a_quarter_keeps_the_rest_of_its_hour(market):
    market("import", "prices", write("q.csv", LONG + "B,2026-01-14T00:15Z,2026-01-14T00:30Z,99"), "--replace")
    rows = market.table("export", "prices").query("zone == 'B' and start.str.startswith('2026-01-14T00')")
    assert [(end[11:16], price) for _, _, end, price in rows.values] == [("00:15", 43), ("00:30", 99), ("01:00", 43)]


def test_files_of_one_call_may_not_disagree_even_with_replace(market):
    files = [write(f"{price}.csv", LONG + f"B,2026-01-14T00:00Z,2026-01-14T01:00Z,{price}") for price in (1, 2)]
    before = dump()
    assert "Two of these files disagree" in market.refused("import", "prices", *files, "--replace")
    assert dump() == before


def test_exported_prices_import_to_the_same(market):
    exported = market("export", "prices").stdout
    market("--db", "copy.db", "import", "prices", write("out.csv", exported))
    assert market("--db", "copy.db", "export", "prices").stdout == exported


def test_a_replaced_bid_loses_all_its_old_rows_but_another_day_keeps_the_id(market):
    rows = f"bid-a,Hydro AS,A,up,{at(0)},{at(1)},7,0,5,false,\nbid-a,P,B,up,{at(24)},{at(25)},8,0,6,false,\n"
    market("import", "bids", write("new.csv", BID_HEADER + rows), "--replace")
    assert query("select quantity_mw from bids where bid_id = 'bid-a' order by start") == [(7,), (8,)]


def test_a_group_is_checked_across_files(market):
    market("import", "bids", write("1.csv", BID_HEADER + f"g,P,A,up,{at(0)},{at(1)},5,0,1,false,G"))
    second = write("2.csv", BID_HEADER + f"h,P,B,up,{at(0)},{at(1)},5,0,1,false,G")
    assert "2.csv, row 2, field zone: 'B' differs from row 2 of 1.csv" in market.refused("import", "bids", second)


def test_a_domain_is_replaced_by_whole_mtus(market):
    def domain(*rams):
        return write(
            "d.csv", "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n" + "".join(f"{at(0)},c{r},{r},1,0\n" for r in rams)
        )

    market("import", "capacity", domain(5, 6))
    assert market.table("import", "capacity", domain(6, 5))["unchanged_rows"].item() == 2
    assert "d.csv, row 2, field dateTimeUtc" in market.refused("import", "capacity", domain(5))
    assert market.table("import", "capacity", domain(5), "--replace")["replaced_rows"].item() == 1


@pytest.mark.parametrize("sql", ["update runs set summary = '{}'", "delete from run_prices", "delete from markups"])
def test_what_is_published_cannot_be_changed(market, sql):
    market("run", "--day", DAY)
    with pytest.raises(sqlite3.IntegrityError, match="published"):
        query(sql)


def test_files_that_are_not_our_database_are_left_alone(market):
    query("create table theirs (x)", "other.db")
    assert "another program" in market.refused("--db", "other.db", "import", "prices", "prices.csv")
    assert "not a database" in market.refused("--db", "bids.csv", "import", "prices", "prices.csv")
    assert query("select name from sqlite_master", "other.db") == [("theirs",)]


def test_a_newer_database_is_refused(market):
    query("insert into _sqlite_migrations (migration_set, name) values ('mbca', '999-future')")
    assert "newer mbca" in market.refused("export", "prices")


def test_writers_wait_for_each_other(mbca):
    with open_store(Path("mbca.db"), create=True) as store:
        store.set_meta("count", "0")
        store.db.commit()

    def count():
        with open_store(Path("mbca.db")) as store:
            for _ in range(20):
                with store.writing():
                    store.set_meta("count", str(int(store.meta("count")) + 1))

    threads = [threading.Thread(target=count) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert query("select value from meta") == [("60",)]
