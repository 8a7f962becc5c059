"""Names, addresses and serial numbers that were corrected after a run. They change no figure."""

from collections.abc import Iterable, Iterator

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.sheets.document import Document, Slot, fill
from counterpoise.records.events import Cancelled, DetailsChanged, Issued, RunNote

_DESCRIBING = ("description", "manufacturer", "model", "serial", "certificate")
DETAILS = {
    "": ("title", "place", "conditions", "traceability"),
    "customer": ("id", "name", "address", "country", "language"),
    "order": ("id", "reference", "received", "condition"),
    "weight": ("description", "serial", "mark", "certificate", "issuer"),
    **dict.fromkeys(("item", "instrument", "vessel"), _DESCRIBING),
}


def _known_keys() -> Iterator[str]:
    for table, keys in DETAILS.items():
        prefix = "weight.ID" if table == "weight" else table
        yield from (f"{prefix}.{key}" if prefix else key for key in keys)


def slot_of(document: Document, key: str) -> Slot:
    """Where a detail such as `title`, `customer.name` or `weight.ID.serial` stands."""
    table, _, rest = key.partition(".") if "." in key else ("", "", key)
    weight, _, last = rest.rpartition(".")
    if last not in DETAILS.get(table, ()) or bool(weight) != (table == "weight"):
        raise InputError(
            f"{quoted(key)} is no detail that can be changed. {nearest(key, _known_keys())} For a"
            " wrong figure, import the corrected worksheet as a new run."
        )
    if not weight:
        return (table, last) if table else (last,)
    ids = [str(each["id"]) for each in document.get("weight", ())]
    if weight not in ids:
        raise InputError(f"{key}: The run has no such weight. {nearest(weight, ids)}")
    return "weight", ids.index(weight), last


def value_of(key: str, written: str) -> str | None:
    """A detail's new value. An order's id and date cannot be empty, so an empty one removes the
    key.
    """
    return None if key.startswith("order.") and not written else written


def changes_in(notes: Iterable[RunNote]) -> list[tuple[str, str]]:
    """Each key with its new value, oldest first. Those of a cancelled amendment are left out."""
    changes: list[tuple[str, str]] = []
    as_issued: int | None = None  # how many of them the newest certificate has
    for note in notes:
        if isinstance(note, DetailsChanged):
            changes += note.changes.items()
        elif isinstance(note, Issued):
            as_issued = len(changes)
        elif isinstance(note, Cancelled) and as_issued is not None:
            del changes[as_issued:]
    return changes


def with_details(document: Document, notes: Iterable[RunNote]) -> Document:
    return fill(
        document, [(slot_of(document, key), value_of(key, new)) for key, new in changes_in(notes)]
    )
