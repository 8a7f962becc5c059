"""The store's tables on PostgreSQL, and what the service's role may do with them."""

from sqlalchemy import Connection

from counterpoise.records.store.migrations.versions import format_2
from counterpoise.records.store.tables import FORMAT, LISTS

# Text sorts by its bytes, as in SQLite, since subjects and numbers are looked up by ranges.
_FORMAT_1 = """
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
# A daemon of an earlier release that comes back after the upgrade does not look at the format.
_GUARD = """
CREATE FUNCTION of_this_format() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF current_setting('counterpoise.format', true) IS DISTINCT FROM TG_ARGV[0] THEN
        RAISE EXCEPTION USING MESSAGE = 'it has format ' || TG_ARGV[0]
            || ', newer than this program. Install the new release on this computer';
    END IF;
    RETURN NULL; END $$;
DROP TRIGGER append_only ON air;
CREATE TRIGGER append_only BEFORE UPDATE OR TRUNCATE ON air
    FOR EACH STATEMENT EXECUTE FUNCTION append_only();
"""
_GUARDED = """
CREATE TRIGGER of_this_format BEFORE INSERT ON {table}
    FOR EACH STATEMENT EXECUTE FUNCTION of_this_format('2');
"""
_RIGHTS = """
REVOKE UPDATE, DELETE, TRUNCATE ON journal, air, air_blocks, documents FROM {role};
GRANT SELECT ON alembic_version TO {role};
GRANT SELECT, INSERT ON journal, air, air_blocks, documents, run_items, runs, cursors, passwords,
    {lists} TO {role};
GRANT UPDATE (outcome, last_seq) ON runs TO {role};
GRANT UPDATE, DELETE ON cursors, passwords TO {role};
GRANT DELETE ON air, {lists} TO {role};
"""
_WRITERS = """
SELECT DISTINCT pg_get_userbyid(grantee) FROM pg_class, aclexplode(relacl)
WHERE oid = 'journal'::regclass AND privilege_type = 'INSERT' AND grantee <> 0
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
    create_format_1(connection)
    upgrade(connection)


def create_format_1(connection: Connection) -> None:
    _run(connection, f"{_FORMAT_1} INSERT INTO alembic_version VALUES ('1');")
    for table in ("air", "documents"):
        _run(connection, _COUNTED.format(table=table))
    for table in ("journal", "air", "documents"):
        _run(connection, _APPEND_ONLY.format(table=table))


def upgrade(connection: Connection) -> None:
    """Go from format 1 to format 2. Each role that could write before can do so afterwards."""
    types = {"key": "bigint PRIMARY KEY", "number": "bigint", "bytes": "bytea"}
    _run(connection, format_2.TABLES.format(text='text COLLATE "C"', **types))
    _run(connection, _GUARD + _APPEND_ONLY.format(table="air_blocks"))
    for table in ("journal", "air", "cursors"):
        _run(connection, _GUARDED.format(table=table))
    _run(connection, f"UPDATE alembic_version SET version_num = '{FORMAT}'")
    for role in connection.exec_driver_sql(_WRITERS).scalars().all():
        grant(connection, role)


def grant(connection: Connection, role: str) -> None:
    lists = ", ".join(table.name for table in LISTS)
    _run(connection, _RIGHTS.format(role='"' + role.replace('"', '""') + '"', lists=lists))


def is_the_owner(connection: Connection) -> bool:
    query = "SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = 'journal'::regclass"
    return bool(connection.exec_driver_sql(query).scalar())


def may_rewrite(connection: Connection) -> bool:
    """Whether this role could change the journal. An owner can take any right, and drop a
    trigger.
    """
    query = (
        "SELECT pg_has_role(relowner, 'MEMBER') OR has_table_privilege(oid, 'UPDATE, DELETE')"
        " FROM pg_class WHERE oid = 'journal'::regclass"
    )
    return bool(connection.exec_driver_sql(query).scalar())
