"""Correcting the names, addresses and serial numbers on a run's certificate."""

from sqlalchemy import Connection

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.certificates.review import Review, review_run
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import fill, get
from counterpoise.records import journal
from counterpoise.records.certificates.details import DETAILS, slot_of, value_of
from counterpoise.records.events import DetailsChanged
from counterpoise.records.register import lookup
from counterpoise.records.resolving.weight_facts import same_value
from counterpoise.records.runs.items_used import basis_of, entry_used


def change_details(office: Office, run: int, changes: dict[str, str], *, reason: str = "") -> None:
    """Correct names, addresses and serial numbers. This cannot change a figure."""
    caller = office.caller(*AT_WORK)
    with naming("reason"):
        reason = f.text(reason)
    review = review_run(office, run)
    document = review.whole.document
    owners = review.coverage.owners
    with office.store.reading() as connection:
        changes = _customer_by_name(connection, review, changes) | changes
    if len(owners) > 1 and changes.get("customer.id") in owners:
        reason = reason or "Each customer of the run gets a certificate."
    with office.store.writing() as connection:
        _require_true_citations(connection, review, changes)
        if len(owners) > 1 and changes.get("customer.id") in owners:
            changes = _of_order(connection, review, changes["customer.id"]) | changes
        if "customer.id" in changes:
            changes = _of_customer(connection, changes["customer.id"]) | changes
        slots = {key: slot_of(document, key) for key in changes}
        check_worksheet(
            fill(document, [(slots[key], value_of(key, new)) for key, new in changes.items()])
        )
        before = {key: str(old) for key, slot in slots.items() if (old := get(document, slot))}
        if before and not reason:
            raise InputError(
                f"{next(iter(before))} has a value already. Say why it changes.", Need.REASON
            )
        review.require_unchanged(connection)
        changed = DetailsChanged(
            of_run=run,
            changes=changes,
            before=before,
            reason=reason,
            operator=caller.name,
            known_by=caller.known_by,
        )
        journal.append(connection, changed)


def _require_true_citations(
    connection: Connection, review: Review, changes: dict[str, str]
) -> None:
    """Refuse to cite a standard's certificate whose value the result did not take."""
    basis = basis_of(connection, review.state.started)
    for weight in review.whole.standards():
        number = changes.get(f"weight.{weight.id}.certificate")
        entry = entry_used(connection, basis, "weight", weight.id)
        if number is None or entry is None or not (entry.certificates or entry.withdrawn):
            continue
        cited = entry.certificate(number)
        candidates = [cited] if cited else [each for each in entry.certificates if not each.number]
        if not any(same_value(weight, entry.weight(each)) for each in candidates):
            raise InputError(
                f"weight.{weight.id}.certificate: The register has no certificate {quoted(number)}"
                f" with the value that run {review.run} took. Enter it in the register, then"
                " compute the run again.",
                Need.RECOMPUTE,
                run=review.run,
            )


def _of_order(connection: Connection, review: Review, owner: str) -> dict[str, str]:
    """The details of this customer's order, among the orders that the run took."""
    used = [
        each for each in basis_of(connection, review.state.started).items if each.kind == "order"
    ]
    orders = [lookup.by_key(connection, "order", each.item) for each in used]
    written = next((e.details.written for e in orders if e and e.owner == owner), {})
    return {f"order.{key}": str(written.get(key, "")) for key in DETAILS["order"]} if used else {}


def _customer_by_name(
    connection: Connection, review: Review, changes: dict[str, str]
) -> dict[str, str]:
    """The id of the registered customer whose name is given, if that is another customer."""
    name = f.fold_word(changes.get("customer.name", ""))
    customers = lookup.entries(connection, "customer") if name else []
    bearers = [
        each.id
        for each in customers
        if f.fold_word(each.party.name) == name and not each.is_withdrawn
    ]
    if len(bearers) != 1 or bearers[0] == review.whole.sheet.customer.id:
        return {}
    return {"customer.id": bearers[0]}


def corrected_since(connection: Connection, review: Review) -> dict[str, str]:
    """The certificate's names and addresses that the register has changed since the run began."""
    basis, document = basis_of(connection, review.state.started), review.whole.document
    customer = lookup.find(connection, "customer", review.whole.sheet.customer.id or "")
    named = [("customer", customer, DETAILS["customer"])]
    for used in basis.items:
        entry = lookup.by_key(connection, used.kind, used.item)
        if used.kind == "order" and used.id == review.whole.sheet.order.id:
            named.append(("order", entry, ("reference", "condition")))
        elif used.kind == "weight" and used.id in review.covers:
            named.append((f"weight.{used.id}", entry, ("serial", "mark")))
    corrected = {}
    for prefix, entry, keys in named:
        for key in keys if entry else ():
            assert entry is not None
            then, now = entry.as_of(basis.version).details.written, entry.details.written
            stated = get(document, slot_of(document, f"{prefix}.{key}"))
            if then and now.get(key) not in (None, then.get(key), stated):
                corrected[f"{prefix}.{key}"] = str(now[key])
    return corrected


def _of_customer(connection: Connection, name: str) -> dict[str, str]:
    entry = lookup.find(connection, "customer", name)
    if entry is None:
        return {}
    written = entry.details.written
    return {f"customer.{key}": str(written.get(key, "")) for key in DETAILS["customer"]}
