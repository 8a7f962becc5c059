"""The store's tables as the newest migration leaves them."""

from sqlalchemy import BigInteger, Boolean, Column, LargeBinary, MetaData, Table, Text

FORMAT = "2"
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

# `air` has the newest samples. Once they are sealed, they move to a block.
air = Table("air", metadata, Column("logger", Text), Column("time", Text), Column("body", Text))
air_blocks = Table(
    "air_blocks", metadata,
    Column("last", BigInteger, primary_key=True), Column("earliest", Text), Column("latest", Text),
    Column("link", Text), Column("content", LargeBinary),
)  # fmt: skip
cursors = Table(
    "cursors", metadata, Column("name", Text, primary_key=True), Column("seq", BigInteger)
)


documents = Table(
    "documents", metadata, Column("sha256", Text, primary_key=True), Column("content", LargeBinary)
)


def _list(name: str, texts: str, numbers: str = "", flags: str = "") -> Table:
    """A list that can be searched: each row has a place, the shelf of that place, and its words."""
    return Table(
        name,
        metadata,
        Column("place", BigInteger, primary_key=True),
        Column("shelf", BigInteger),
        *(Column(each, Text) for each in ("words", *texts.split())),
        *(Column(each, BigInteger) for each in numbers.split()),
        *(Column(each, Boolean) for each in flags.split()),
    )


# The lists hold the present state of what the journal tells. `records/lists` says what each
# column means.
listed_items = _list(
    "listed_items",
    "kind key id owner owner_name set_name state keeper summary names about certificate due"
    " steady_from",
    flags="is_a_standard is_a_piece is_in_use is_retired is_withdrawn",
)
listed_runs = _list(
    "listed_runs",
    "started title customer customer_ids operator balance stage numbers",
    flags="simulated",
)
listed_certificates = _list(
    "listed_certificates",
    "number time title customer customer_id approver extensions replaced_by",
    numbers="seq run",
    flags="is_withdrawn",
)
shelves = Table(
    "shelves", metadata,
    Column("list", Text, primary_key=True), Column("shelf", BigInteger, primary_key=True),
    Column("words", Text),
)  # fmt: skip
listed_affected = Table(
    "listed_affected", metadata, Column("run", BigInteger, primary_key=True), Column("body", Text)
)
LISTS = (listed_items, listed_runs, listed_certificates, shelves, listed_affected)
