"""The weights that a job names, or chooses from."""

from collections.abc import Collection
from typing import Any

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.results.doubts import reservation
from counterpoise.procedures.shared.steps import AnyProcedure
from counterpoise.procedures.sheets.document import values_under
from counterpoise.procedures.sheets.fields import listed
from counterpoise.records import register
from counterpoise.records.resolving.resolution import Records, Resolution, Taken

_OF_A_SET = ("description", "manufacturer", "model", "serial")


def with_weights(job: Resolution, procedure: AnyProcedure, records: Records) -> Resolution:
    tables = listed(job.document.get("weight", []))
    own = set(values_under(tables, ("id",)))
    pool = procedure.pool
    if pool and pool not in job.document and not tables and "piece" not in job.document:
        job = job.restating(pool, _references(records))
    if "test" in job.document:
        job = _with_test_pieces(job, own, records)
    if pool in job.document:
        names = listed(job.document[pool])
        pieces = [piece for name in names for piece in _pieces(name, own, records) or [name]]
        job = job.restating(pool, _without_expired(pieces, own, records))
    if tables:
        job = job.restating("weight", tables)
    named = dict.fromkeys(values_under(job.document, (*procedure.weight_keys, pool)))
    wanted = [name for name in named if name not in own]
    # cg-18 bounds an unknown drift by the MPE, which a weight's first certificate must not lower.
    return _with_tables(job, wanted, own, records, needs_history="cg18" in procedure.keys)


def _references(records: Records) -> list[str]:
    """A piece that has no role of its own has its set's."""
    roles = {entry.id: entry.details.role for entry in register.entries(records.connection, "set")}
    return [
        weight.id
        for weight in register.entries(records.connection, "weight")
        if (weight.details.role or roles.get(weight.details.set or "")) == "reference"
    ]


def _pieces(name: Any, own: Collection[str], records: Records) -> list[str]:
    """The pieces of the set of this name, if it is one."""
    if str(name) in own or records.find("weight", name):
        return []
    return [entry.id for entry in register.members(records.connection, str(name))]


def _with_test_pieces(job: Resolution, own: Collection[str], records: Records) -> Resolution:
    """A set stands for its pieces. One that is calibrated alone is the job's item."""
    names = listed(job.document["test"])
    sets = [_pieces(name, own, records) for name in names]
    expanded = [
        piece for name, pieces in zip(names, sets, strict=True) for piece in pieces or [name]
    ]
    job = job.restating("test", expanded)
    if len(names) == 1 and sets[0]:
        if "item" not in job.document:
            job = job.restating("item", {"id": str(names[0])})
        box = records.find("set", names[0])
        job = job.taking(records.missing_from(job.document, ("item",), box, _OF_A_SET))
    return job


def _without_expired(names: list[Any], own: Collection[str], records: Records) -> list[Any]:
    """An expired weight is not chosen while another of its nominal value is valid."""
    found = {
        str(name): entry
        for name in names
        if str(name) not in own and (entry := records.find("weight", name))
    }
    valid = {e.piece.nominal for e in found.values() if not e.has_expired(records.day)}
    passed_over = {
        name
        for name, entry in found.items()
        if entry.has_expired(records.day) and entry.piece.nominal in valid
    }
    return [name for name in names if str(name) not in passed_over]


def _with_tables(
    job: Resolution,
    names: list[str],
    own: Collection[str],
    records: Records,
    *,
    needs_history: bool,
) -> Resolution:
    first = len(job.document.get("weight", ()))
    taken: list[Taken] = []
    doubts = []
    for name in names:
        if entry := records.find("weight", name):
            slot = ("weight", first + len(taken))
            table = entry.weight_table(records.day, needs_history=needs_history)
            taken.append(Taken(slot, table, records.source(entry)))
            certificate = entry.in_force(records.day)
            has_value = certificate is not None and certificate.has_value
            if entry.certificates and not has_value and name not in job.document.get("test", ()):
                doubts.append(
                    reservation(
                        f"The register has no value of {name} for {records.day}, so as a standard"
                        " it is taken at its nominal value."
                    )
                )
        elif not _is_mass(name) and "box" not in job.document:
            known = [
                *sorted(own),
                *(entry.id for entry in register.entries(records.connection, "weight")),
            ]
            raise InputError(
                f"weight: {quoted(name)} has no [[weight]] table and is not in the register."
                f" {nearest(name, known)}"
            )
    return job.taking(taken, doubts)


def _is_mass(name: str) -> bool:
    try:
        parse_quantity(name, "mass")
    except InputError:
        return name[:1].isdigit() and not name.isdigit()  # the sheet will say what is wrong with it
    return True
