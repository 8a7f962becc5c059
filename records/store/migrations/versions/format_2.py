"""The second format: tables for the lists, and blocks for the air log.

Only the tables are made here. They are filled afterwards, in steps that can be taken up again.
"""

revision = "2"
down_revision = "1"

_LISTED = "place {key}, shelf {number} NOT NULL, words {text} NOT NULL"
# SQLite and PostgreSQL differ only in the names of the types.
TABLES = f"""
CREATE TABLE air_blocks (
    last {{key}}, earliest {{text}} NOT NULL, latest {{text}} NOT NULL, link {{text}} NOT NULL,
    content {{bytes}} NOT NULL);
CREATE INDEX air_blocks_by_time ON air_blocks (latest, earliest);
CREATE TABLE listed_items (
    {_LISTED}, kind {{text}}, key {{text}}, id {{text}}, owner {{text}}, owner_name {{text}},
    set_name {{text}}, state {{text}}, keeper {{text}}, summary {{text}}, names {{text}},
    about {{text}}, certificate {{text}}, due {{text}}, steady_from {{text}},
    is_a_standard boolean, is_a_piece boolean, is_in_use boolean, is_retired boolean,
    is_withdrawn boolean);
CREATE UNIQUE INDEX items_by_key ON listed_items (kind, key);
CREATE INDEX items_by_kind ON listed_items (kind, shelf, place);
CREATE INDEX items_by_owner ON listed_items (owner, kind, shelf, place);
CREATE INDEX items_by_set ON listed_items (set_name);
CREATE INDEX items_by_state ON listed_items (state, shelf, place);
CREATE INDEX items_by_standard ON listed_items (is_a_standard);
CREATE INDEX items_by_due ON listed_items (is_in_use, due, place, steady_from);
CREATE INDEX items_by_steadiness ON listed_items (steady_from);
CREATE TABLE listed_runs (
    {_LISTED}, started {{text}}, title {{text}}, customer {{text}}, customer_ids {{text}},
    operator {{text}}, balance {{text}}, stage {{text}}, numbers {{text}}, simulated boolean);
CREATE INDEX runs_by_shelf ON listed_runs (shelf, place);
CREATE INDEX runs_by_stage ON listed_runs (stage, shelf, place);
CREATE TABLE listed_certificates (
    {_LISTED}, number {{text}}, time {{text}}, title {{text}}, customer {{text}},
    customer_id {{text}}, approver {{text}}, extensions {{text}}, replaced_by {{text}},
    seq {{number}}, run {{number}}, is_withdrawn boolean);
CREATE INDEX certificates_by_shelf ON listed_certificates (shelf, place);
CREATE INDEX certificates_by_run ON listed_certificates (run);
CREATE INDEX certificates_by_customer ON listed_certificates (customer_id, shelf, place);
CREATE TABLE shelves (
    list {{text}}, shelf {{number}}, words {{text}} NOT NULL, PRIMARY KEY (list, shelf));
CREATE TABLE listed_affected (run {{key}}, body {{text}} NOT NULL);
CREATE INDEX IF NOT EXISTS items_by_role ON run_items (item, role, run);
CREATE INDEX IF NOT EXISTS results_by_time ON journal (time, run) WHERE event = 'result';
CREATE INDEX runs_by_ending ON runs (last_seq)
"""


def upgrade() -> None:
    from alembic import op

    script = TABLES.format(key="INTEGER PRIMARY KEY", number="INTEGER", text="TEXT", bytes="BLOB")
    for statement in script.split(";"):
        op.execute(statement)
    op.execute("DROP TRIGGER IF EXISTS air_no_delete")
    for change in ("UPDATE", "DELETE"):
        op.execute(
            f"CREATE TRIGGER air_blocks_no_{change.lower()} BEFORE {change} ON air_blocks "
            "BEGIN SELECT RAISE(ABORT, 'the air_blocks table is append-only'); END"
        )
