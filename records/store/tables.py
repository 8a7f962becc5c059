"""The store's tables as the newest migration leaves them."""

from sqlalchemy import BigInteger, Boolean, Column, LargeBinary, MetaData, Table, Text

FORMAT = "1"
metadata = MetaData()

journal = Table(
    "journal", metadata,
    Column("seq", BigInteger, primary_key=True), Column("run", BigInteger), Column("time", Text),
    Column("event", Text), Column("subject", Text), Column("body", Text), Column("hash", Text),
)  # fmt: skip

# `runs` and `run_items` only index the journal: all that they hold is in it too.
runs = Table(
    "runs", metadata,
    Column("id", BigInteger, primary_key=True), Column("started", Text), Column("procedure", Text),
    Column("title", Text), Column("balance", Text), Column("operator", Text),
    Column("simulated", Boolean), Column("outcome", Text), Column("last_seq", BigInteger),
)  # fmt: skip
run_items = Table(
    "run_items", metadata,
    Column("item", Text, primary_key=True), Column("run", BigInteger, primary_key=True),
    Column("role", Text, primary_key=True),
)  # fmt: skip

air = Table("air", metadata, Column("logger", Text), Column("time", Text), Column("body", Text))
cursors = Table(
    "cursors", metadata, Column("name", Text, primary_key=True), Column("seq", BigInteger)
)


documents = Table(
    "documents", metadata, Column("sha256", Text, primary_key=True), Column("content", LargeBinary)
)

# These only save time. A store is of the same format with them or without, so the releases that
# do not know them go on opening it.
LOOKUPS = {
    "items_by_role": "run_items (item, role, run)",
    "results_by_time": "journal (time, run) WHERE event = 'result'",
}
