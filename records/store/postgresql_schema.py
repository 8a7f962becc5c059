"""The store's tables on PostgreSQL, and what the service's role may do with them."""

from sqlalchemy import Connection

from counterpoise.records.store.sqlite import add_lookups
from counterpoise.records.store.tables import FORMAT

# Text sorts by its bytes, as in SQLite, since subjects and numbers are looked up by ranges.
_TABLES = """
CREATE TABLE alembic_version (version_num text PRIMARY KEY);
CREATE TABLE journal (
    seq bigint PRIMARY KEY, run bigint, time TEXT NOT NULL, event TEXT NOT NULL, subject TEXT,
    body TEXT NOT NULL, hash TEXT NOT NULL);
CREATE INDEX journal_by_run ON journal (run, seq);
CREATE INDEX journal_by_subject ON journal (subject) WHERE subject IS NOT NULL;
CREATE TABLE runs (
    id bigint PRIMARY KEY, started TEXT NOT NULL, procedure TEXT NOT NULL, title TEXT NOT NULL,
    balance TEXT NOT NULL, operator TEXT NOT NULL, simulated boolean NOT NULL, outcome TEXT,
    last_seq bigint);
CREATE INDEX open_runs ON runs (id) WHERE outcome IS NULL;
CREATE TABLE run_items (item TEXT, run bigint, role TEXT, PRIMARY KEY (item, run, role));
CREATE TABLE air (
    logger TEXT NOT NULL, time TEXT NOT NULL, body TEXT NOT NULL, rowid bigint PRIMARY KEY);
CREATE INDEX air_by_time ON air (logger, time);
CREATE TABLE cursors (name TEXT PRIMARY KEY, seq bigint NOT NULL);
CREATE TABLE documents (sha256 TEXT PRIMARY KEY, content bytea NOT NULL, rowid bigint UNIQUE);
CREATE TABLE passwords (name TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE FUNCTION append_only() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN RAISE EXCEPTION USING MESSAGE = 'the ' || TG_TABLE_NAME || ' table is append-only';
    END $$;
""".replace("TEXT", 'text COLLATE "C"')

# Rows are counted as SQLite counts them. A sequence would leave a gap at each rollback.
_COUNTED = """
CREATE FUNCTION next_of_{table}() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN NEW.rowid := coalesce((SELECT max(rowid) FROM {table}), 0) + 1; RETURN NEW; END $$;
CREATE TRIGGER counted BEFORE INSERT ON {table} FOR EACH ROW EXECUTE FUNCTION next_of_{table}();
"""
_APPEND_ONLY = """
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}
    FOR EACH STATEMENT EXECUTE FUNCTION append_only();
"""
_RIGHTS = """
REVOKE UPDATE, DELETE, TRUNCATE ON journal, air, documents FROM {role};
GRANT SELECT ON alembic_version TO {role};
GRANT SELECT, INSERT ON journal, air, documents, run_items, runs, cursors, passwords TO {role};
GRANT UPDATE (outcome, last_seq) ON runs TO {role};
GRANT UPDATE, DELETE ON cursors, passwords TO {role};
"""


def _run(connection: Connection, script: str) -> None:
    connection.exec_driver_sql(script, execution_options={"no_parameters": True})


def format_of(connection: Connection) -> str | None:
    """The store's format. None for a database that has no tables, and "" for another program's."""
    listed = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    names = set(connection.exec_driver_sql(listed).scalars())
    if not names >= {"alembic_version", "journal"}:
        return "" if names else None
    return str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())


def create(connection: Connection) -> None:
    _run(connection, f"{_TABLES} INSERT INTO alembic_version VALUES ('{FORMAT}');")
    add_lookups(connection)
    for table in ("air", "documents"):
        _run(connection, _COUNTED.format(table=table))
    for table in ("journal", "air", "documents"):
        _run(connection, _APPEND_ONLY.format(table=table))


def grant(connection: Connection, role: str) -> None:
    _run(connection, _RIGHTS.format(role='"' + role.replace('"', '""') + '"'))


def may_rewrite(connection: Connection) -> bool:
    """Whether this role could change the journal. An owner can take any right, and drop a
    trigger.
    """
    query = (
        "SELECT pg_has_role(relowner, 'MEMBER') OR has_table_privilege(oid, 'UPDATE, DELETE')"
        " FROM pg_class WHERE oid = 'journal'::regclass"
    )
    return bool(connection.exec_driver_sql(query).scalar())
