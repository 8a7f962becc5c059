"""The revisions of an SOP. Each keeps the job that it was entered with."""

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.old_rows import says


def revisions_of(entry: Entry) -> dict[str, Entry]:
    """The SOP as it last stood under each of its revisions, oldest first."""
    found, then = {}, Entry(entry.kind, entry.key, entry.key)
    for event in entry.story:
        then = then.after(event)
        found[f.text(then.details.written["revision"])] = then
    return found


def is_an_earlier_revision(entry: Entry, values: Document) -> bool:
    """Whether these values repeat a revision that another has replaced.

    Raises InputError if they give a known revision another job.
    """
    if not entry.story:
        return False
    revision = f.text(values.get("revision", entry.sop.revision))
    then = revisions_of(entry).get(revision)
    if then and not says(then.details.written, "job", values.get("job", entry.sop.job)):
        raise InputError(
            f"revision: {entry.id} has a revision {revision}, which says something else."
            " Certificates name the revision, so give this one a new number."
        )
    return then is not None and revision != entry.sop.revision
