"""The database's migrations. A released one is never edited: a change is a new one at the end.

Times are seconds since 1970-01-01 UTC, and days are YYYY-MM-DD.
"""

from sqlite_utils import Database, Migrations

APPLICATION_ID = 0x6D626361  # "mbca"
migrations = Migrations("mbca")


def _create(db: Database, tables: dict[str, str]) -> None:
    for name, definition in tables.items():
        db.execute(f"create table {name} {definition}")


def _immutable(db: Database, *tables: str) -> None:
    for table in tables:
        for action in ("update", "delete"):
            db.execute(
                f"create trigger {table}_no_{action} before {action} on {table} "
                "begin select raise(abort, 'what is published cannot be changed'); end"
            )


@migrations(name="001-inputs-and-runs")
def inputs_and_runs(db: Database) -> None:
    db.execute(f"pragma application_id = {APPLICATION_ID}")
    period = 'start integer not null, "end" integer not null'
    origin = "import_id integer not null references imports, row integer not null"
    border = "from_zone text not null, to_zone text not null"
    product = "zone text not null, direction text not null"
    of_run = "run_id integer not null references runs"
    inputs = {
        "meta": "(key text primary key, value text not null)",
        "imports": """(id integer primary key, kind text not null, file text not null, file_sha256 text not null,
            imported_at integer not null, replacing integer not null)""",
        "prices": f"""(zone text not null, {period}, price_eur_per_mwh real not null, {origin},
            primary key (start, zone)) without rowid""",
        "bids": f"""(bid_id text not null, bsp text not null, {product}, {period}, quantity_mw integer not null,
            min_quantity_mw integer not null, price_eur_per_mw_h real not null, block integer not null,
            exclusive_group text not null, {origin}, primary key (start, bid_id)) without rowid""",
        "demand": f"""({product}, {period}, demand_mw integer not null, {origin},
            primary key (start, zone, direction)) without rowid""",
        "ntc": f"""({border}, {period}, capacity_mw real not null, {origin},
            primary key (start, from_zone, to_zone)) without rowid""",
        "limits": f"""(zones text not null, direction text not null, bound text not null, {period}, mw real not null,
            {origin}, primary key (start, zones, direction, bound)) without rowid""",
        "packed_tables": "(sha256 text primary key, data blob not null)",
        "domains": f"""({period}, sha256 text not null references packed_tables, {origin}, primary key (start))""",
    }
    published = {
        "markups": f"""(day text not null, {border}, policy text not null, markup_eur_per_mwh real not null,
            average_error_eur_per_mwh real, published_at integer not null,
            primary key (day, from_zone, to_zone)) without rowid""",
        "runs": """(id integer primary key, day text not null, revision integer not null,
            published_at integer not null, product_version text not null, input_sha256 text not null,
            settings text not null, summary text not null, unique (day, revision))""",
        "run_inputs": f"""({of_run}, name text not null, part integer not null,
            sha256 text not null references packed_tables, primary key (run_id, name, part)) without rowid""",
        "run_accepted": f"({of_run}, bid_id text not null, {period}, accepted_mw integer not null)",
        "run_exchanges": f"""({of_run}, {border}, direction text not null, {period}, exchange_mw integer not null,
            czc_price_eur_per_mw_h real not null, congestion_income_eur real not null, limited integer not null)""",
        "run_reservations": f"""({of_run}, {border}, {period}, reserved_mw integer not null,
            raised_mw integer not null, value_eur_per_mwh real not null, limit_mw real, limited_by text not null)""",
        "run_prices": f"""({of_run}, {product}, {period}, price_eur_per_mw_h real not null,
            demand_mw integer not null, procured_mw integer not null, shortfall_mw integer not null,
            net_import_mw integer not null, congestion_income_eur real not null)""",
        "run_limiting": f"""({of_run}, {period}, kind text not null, name text not null, used_mw real not null,
            limit_mw real not null, scarcity_limit_mw real not null, directions text not null)""",
        "run_regions": f"""({of_run}, zones text not null, direction text not null, {period}, min_mw real,
            max_mw real, procured_mw integer not null, shortfall_mw integer not null)""",
    }
    _create(db, inputs | published)
    _immutable(db, "packed_tables", *published)
    for result in ("accepted", "exchanges", "reservations", "prices", "limiting", "regions"):
        db[f"run_{result}"].create_index(["run_id"])  # type: ignore[union-attr]


@migrations(name="002-counterfactuals")
def counterfactuals(db: Database) -> None:
    definition = """(run_id integer not null references runs, kind text not null, prices_sha256 text not null,
        summary text not null, cleared_at integer not null, primary key (run_id, kind))"""
    _create(db, {"counterfactuals": definition})


@migrations(name="003-events")
def events(db: Database) -> None:
    definition = """(id integer primary key, at integer not null, day text not null, kind text not null,
        message text not null, notified integer not null default 0, unique (day, kind, message))"""
    _create(db, {"events": definition})


@migrations(name="004-documents")
def documents(db: Database) -> None:
    definition = """(id integer primary key, received_at integer not null, file text not null, sha256 text not null,
        content blob not null, accepted integer not null, acknowledgement blob not null,
        provider text, coding_scheme text, day text, zones text, created integer)"""
    _create(db, {"documents": definition})
    _immutable(db, "documents")
    db.execute("create index documents_by_scope on documents (provider, day)")


@migrations(name="005-data-sets")
def data_sets(db: Database) -> None:
    definition = """(name text not null, day text not null, sha256 text not null references packed_tables,
        import_id integer not null references imports, primary key (name, day))"""
    _create(db, {"data_sets": definition})


@migrations(name="006-first-day-of-import")
def first_day_of_import(db: Database) -> None:
    db.execute("alter table imports add column first_day text")


@migrations(name="007-price-causes-and-border-limits")
def price_causes_and_border_limits(db: Database) -> None:
    period = 'start integer not null, "end" integer not null'
    border_limits = f"""(from_zone text not null, to_zone text not null, direction text not null, bound text not null,
        {period}, figure real not null, import_id integer not null references imports, row integer not null,
        primary key (start, from_zone, to_zone, direction, bound)) without rowid"""
    published = {
        "run_price_differences": f"""(run_id integer not null references runs, cheaper_zone text not null,
            dearer_zone text not null, direction text not null, {period}, difference_eur_per_mw_h real not null,
            cause text not null, limited_by text not null)""",
        "run_failures": "(run_id integer primary key references runs, report text not null)",
    }
    _create(db, {"border_limits": border_limits} | published)
    _immutable(db, *published)
    db.execute("create index run_price_differences_by_run on run_price_differences (run_id)")
    # What set the prices of earlier runs was not recorded, and stays empty. Whether a zone was short is known.
    db.execute("alter table run_prices add column set_by text not null default ''")
    db.execute("alter table run_prices add column set_in_zone text not null default ''")
    db.execute("alter table run_prices add column short integer not null default 0")
    for action in ("update", "delete"):
        db.execute(f"drop trigger run_prices_no_{action}")
    db.execute("update run_prices set short = 1 where shortfall_mw > 0")
    _immutable(db, "run_prices")


@migrations(name="008-the-market-day")
def the_market_day(db: Database) -> None:
    period = 'start integer not null, "end" integer not null'
    append_only = {
        "day_log": """(id integer primary key, day text not null, at integer not null, actor text not null,
            action text not null, reason text not null, detail text not null, data text not null,
            run_id integer references runs)""",
        "run_input_states": "(run_id integer primary key references runs, state text not null)",
        "markup_corrections": """(day text not null, revision integer not null, from_zone text not null,
            to_zone text not null, policy text not null, markup_eur_per_mwh real not null,
            average_error_eur_per_mwh real, published_at integer not null,
            primary key (day, revision, from_zone, to_zone)) without rowid""",
        "import_parts": f"""(import_id integer not null references imports, name text not null, {period},
            sha256 text references packed_tables, row integer, scope text)""",
    }
    others = {
        "demand_profile": f"""(zone text not null, direction text not null, {period}, first_hour integer not null,
            end_hour integer not null, weekdays text not null, demand_mw integer not null,
            import_id integer not null references imports, row integer not null)""",
        "accepted_files": "(name text primary key)",
    }
    _create(db, append_only | others)
    _immutable(db, *append_only)
    db.execute("create index day_log_by_day on day_log (day)")
    db.execute("create index day_log_by_run on day_log (run_id)")
    db.execute("create index import_parts_by_import on import_parts (import_id)")
    for column in (
        "actor text not null default ''",
        "rows integer",
        "fetched integer not null default 0",
        "undoes integer references imports",
        "reason text not null default ''",
    ):
        db.execute(f"alter table imports add column {column}")
    db.execute("create index imports_by_undoes on imports (undoes)")
    db.execute("create index imports_by_file on imports (file_sha256)")
    db.execute("alter table documents add column kind text not null default 'bids'")
    db.execute("""insert into day_log (day, at, actor, action, reason, detail, data, run_id)
        select day, published_at, 'unknown', 'publish', '', 'revision ' || revision, '{}', id from runs order by id""")
    if db.execute("select count(*) from imports").fetchone()[0]:
        db.execute("insert into meta select 'last_import_without_parts', max(id) from imports")
        # A file was named for the moment after its import, so the last one can be a little later than that.
        db.execute("insert into meta select 'accepted_files_known_until', max(imported_at) + 5 from imports")


@migrations(name="009-providers")
def providers(db: Database) -> None:
    register = """(provider text not null, zone text not null, direction text not null, start integer not null,
        "end" integer not null, qualified_mw integer not null, name text not null, agent text not null,
        import_id integer not null references imports, row integer not null)"""
    _create(db, {"providers": register})
    db.execute("alter table documents add column mrid text")
    db.execute("alter table documents add column locations text not null default '{}'")


def _rebuild(db: Database, table: str, definition: str) -> None:
    """Give a table a new definition with the same columns and more. Its indexes and triggers must be made anew."""
    columns = ", ".join(name for (name,) in db.execute("select name from pragma_table_info(?)", [table]))
    # Other tables' references to it are checked at the commit, when its rows are back.
    db.execute("pragma defer_foreign_keys = on")
    db.execute(f"create temp table rebuilding as select * from {table}")
    db.execute(f"drop table {table}")
    _create(db, {table: definition})
    db.execute(f"insert into {table} ({columns}) select {columns} from rebuilding")
    db.execute("drop table rebuilding")


@migrations(name="010-one-door")
def one_door(db: Database) -> None:
    reserve = "reserve text not null default 'afrr'"
    runs = f"""(id integer primary key, day text not null, revision integer not null, published_at integer not null,
        product_version text not null, input_sha256 text not null, settings text not null, summary text not null,
        {reserve}, fetched_until integer not null default 0, unique (day, reserve, revision))"""
    _rebuild(db, "runs", runs)
    db.execute("""update runs set fetched_until =
        (select coalesce(max(id), 0) from imports where imported_at <= published_at)""")

    day_log = f"""(id integer primary key autoincrement, day text not null, at integer not null, actor text not null,
        action text not null, reason text not null, detail text not null, data text not null,
        run_id integer references runs, {reserve}, role text not null default 'operator',
        note text not null default '')"""
    _rebuild(db, "day_log", day_log)
    db.execute("update day_log set role = 'scheduler' where actor = 'scheduler'")
    db.execute("create index day_log_by_auction on day_log (day, reserve)")
    db.execute("create index day_log_by_run on day_log (run_id)")

    events = """(id integer primary key, at integer not null, day text not null, kind text not null,
        message text not null, notified integer not null default 0, lasts_in text)"""
    _rebuild(db, "events", events)
    db.execute("update events set lasts_in = 'market'")  # so that the upgrade itself repeats no alert
    db.execute("create index lasting_events on events (lasts_in) where lasts_in is not null")

    proposals = f"""(day text not null, {reserve}, number integer not null,
        content text not null, primary key (day, reserve, number))"""
    used_numbers = f"""(day text not null, {reserve}, series text not null, number integer not null,
        primary key (day, reserve, series))"""
    gate_settings = "(id integer primary key, since integer not null, closes text not null)"
    _create(db, {"proposals": proposals, "used_numbers": used_numbers, "gate_settings": gate_settings})
    db.execute("""insert into proposals (day, number, content)
        select day, row_number() over (partition by day order by id), data from day_log where action = 'propose'""")
    _immutable(db, "runs", "day_log", "proposals", "gate_settings")

    db.execute("alter table imports add column note text not null default ''")
    db.execute("alter table providers add column gets_results integer not null default 0")
    db.execute("""insert into meta select 'live_since',
        min(cast(value as integer), coalesce((select min(at) from day_log where role = 'scheduler'), value))
        from meta where key = 'scheduler_heartbeat'""")
    # A name that sorts after those of all files that had been accepted by then.
    db.execute("""insert or ignore into accepted_files
        select strftime('%Y-%m-%dT%H%M%SZ', cast(value as integer), 'unixepoch') || '~'
        from meta where key = 'accepted_files_known_until'""")


@migrations(name="011-deliveries")
def deliveries(db: Database) -> None:
    ledger = """(id integer primary key, token text not null unique, day text, reserve text, news text,
        revision integer, kind text not null, receiver text not null, role text not null, part text not null,
        name text not null, message_type text not null, mrid text not null, created integer not null,
        digest text not null, subject text not null, content blob, state text not null, at integer not null,
        file text not null default '', remark text not null default '', recovered integer not null default 0)"""
    submissions = """(id integer primary key, at integer not null, name text not null, filed_as text not null,
        identity text not null, size integer not null, sha256 text not null, folder text not null,
        accepted integer not null, remarks text not null, import_id integer references imports)"""
    schemes = "(party text primary key, coding_scheme text not null)"
    _create(db, {"deliveries": ledger, "submissions": submissions, "sender_schemes": schemes})
    for index in (
        "deliveries_by_auction on deliveries (day, reserve)",
        "deliveries_by_name on deliveries (name)",
        "deliveries_by_mrid on deliveries (mrid)",
        "owed_deliveries on deliveries (id) where state = 'owed'",
        "recovered_deliveries on deliveries (day) where recovered",
        "submissions_by_time on submissions (at)",
    ):
        db.execute(f"create index {index}")
    db.execute("alter table documents add column reserve text not null default 'afrr'")


@migrations(name="012-doubtful-input")
def doubtful_input(db: Database) -> None:
    definition = """(import_id integer not null references imports, start integer not null, "end" integer not null,
        reason text not null)"""
    doubts = """(import_id integer not null references imports, name text not null, row integer not null,
        day text not null, message text not null)"""
    _create(db, {"suspect_prices": definition, "doubts": doubts})


@migrations(name="013-two-reserves")
def two_reserves(db: Database) -> None:
    reserve = "reserve text not null default 'afrr'"
    origin = "import_id integer not null references imports, row integer not null"
    product = "zone text not null, direction text not null"
    # The key comes first, or SQLite 3.40's integrity check finds NULLs that are not there.
    key = f"{reserve}, start integer not null"
    end = '"end" integer not null'
    keyed = {
        "bids": f"""({key}, bid_id text not null, bsp text not null, {product}, {end}, quantity_mw integer not null,
            min_quantity_mw integer not null, price_eur_per_mw_h real not null, block integer not null,
            exclusive_group text not null, link text not null default '', max_duration_h real, resting_time_h real,
            {origin}, primary key (reserve, start, bid_id)) without rowid""",
        "demand": f"""({key}, {product}, {end}, demand_mw integer not null, {origin},
            primary key (reserve, start, zone, direction)) without rowid""",
        "limits": f"""({key}, zones text not null, direction text not null, bound text not null, {end},
            mw real not null, {origin}, primary key (reserve, start, zones, direction, bound)) without rowid""",
        "border_limits": f"""({key}, from_zone text not null, to_zone text not null, direction text not null,
            bound text not null, {end}, figure real not null, {origin},
            primary key (reserve, start, from_zone, to_zone, direction, bound)) without rowid""",
    }
    for table, definition in keyed.items():
        _rebuild(db, table, definition)
    for table in ("demand_profile", "providers", "import_parts", "doubts"):
        db.execute(f"alter table {table} add column {reserve}")


@migrations(name="014-reviews")
def reviews(db: Database) -> None:
    definition = "(run_id integer primary key references runs, content text not null)"
    _create(db, {"run_reviews": definition, "run_outlines": definition})
    _immutable(db, "run_reviews")


@migrations(name="015-the-desk")
def the_desk(db: Database) -> None:
    users = "(name text primary key, role text not null, providers text not null, disabled integer not null)"
    credentials = """(id integer primary key autoincrement, user text not null references users, kind text not null,
        sha256 text not null unique, created integer not null, expires integer not null)"""
    access_log = """(id integer primary key, at integer not null, actor text not null, user text not null,
        detail text not null)"""
    _create(db, {"users": users, "credentials": credentials, "access_log": access_log})
    for column in ("arrived real", "last_said real", "sender text", "answer text not null default ''"):
        db.execute(f"alter table submissions add column {column}")
    for index in (
        "submissions_by_last_said on submissions (last_said)",
        "submissions_by_sender on submissions (sender)",
        "submissions_by_identity on submissions (identity)",
        'bids_by_provider on bids (reserve, bsp, start, zone, direction, "end", quantity_mw, price_eur_per_mw_h)',
    ):
        db.execute(f"create index {index}")


@migrations(name="016-drivers")
def drivers(db: Database) -> None:
    definition = """(zone text not null, kind text not null, start integer not null, issued_at integer not null,
        "end" integer not null, forecast_mw real not null, import_id integer not null references imports,
        row integer not null, primary key (zone, kind, start, issued_at)) without rowid"""
    _create(db, {"drivers": definition})
    db.execute("create index drivers_by_start on drivers (start)")
