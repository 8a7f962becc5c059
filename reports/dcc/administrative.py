"""Who calibrated what, when and for whom."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from xml.etree.ElementTree import Element

from counterpoise.language.message import Message, Words, phrase
from counterpoise.metrology import printed
from counterpoise.procedures.balance.sheet import BalanceSheet
from counterpoise.procedures.doubts import LEVEL_NAMES, Level, without_advice
from counterpoise.procedures.results import terms
from counterpoise.procedures.sheets.base import Party, WorkOrder
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.reports.certificate import (
    Certificate,
    described,
)
from counterpoise.reports.dcc.elements import (
    language_codes,
    named,
    node,
    quantity_of,
    words,
)

UNKNOWN_COUNTRY = "ZZ"  # ISO 3166 leaves this code to users


def _contact(tag: str, party: Party) -> Element:
    address = "\n".join(filter(None, (party.address, party.country)))
    return named(tag, party.name, node("location", words("further", address)))


_VOCABULARIES = {
    "basic": "Basic refTypes",
    "mass": "refTypes for weights",
    "math": "Mathematical refTypes",
    "NAWI": "refTypes for weighing instruments",
}
_REF_TYPES = {
    "id": "mass_objectId",
    "serial": "basic_serialNo",
    "mark": "mass_differentiator",
    "material": "mass_material",
}


def identifications_of(**stated: str | None) -> Element:
    """Programs find these by their English names, so those are the same in every language."""
    given = {name: value for name, value in stated.items() if value} or {"id": "not stated"}
    nodes = []
    for name, value in given.items():
        issuer = node("issuer", "manufacturer" if name == "serial" else "other")
        in_english = node("name", node("content", name, lang="en"))
        nodes.append(node("identification", issuer, node("value", value), in_english))
        if name in _REF_TYPES:
            nodes[-1].set("refType", _REF_TYPES[name])
    return node("identifications", *nodes)


def _class_of(weight: Weight) -> Element | None:
    if weight.stated_class is None:
        return None
    standard = "OIML R111-1:2004" if weight.weight_class else weight.tolerances or "other"
    return node(
        "equipmentClass", node("reference", standard), node("classID", str(weight.stated_class))
    )


def _item_quantity(name: Words, grams: Decimal, ref_type: str) -> Element:
    quantity = quantity_of(name, grams, "g", refType=ref_type)
    quantity.tag = "dcc:itemQuantity"
    return quantity


def _ranges(certificate: Certificate) -> Element | None:
    """A balance's ranges or intervals, each as an item of its own."""
    sheet = certificate.sheet
    if not isinstance(sheet, BalanceSheet):
        return None
    items = []
    for number, part in enumerate(sheet.instrument.parts, 1):
        marked = (
            _item_quantity("Max", part.max, "math_maximum"),
            _item_quantity("d", part.d, "basic_resolution"),
        )
        name = Message("range_number", "range {number}", number=number)
        identity = identifications_of(id=str(number))
        items.append(
            named(
                "item",
                name,
                identity,
                node("itemQuantities", *marked),
                refType=f"NAWI_range{number}",
            )
        )
    return node("subItems", *items)


def _items(certificate: Certificate) -> Iterator[Element]:
    for number, weight in enumerate(certificate.calibrated_weights, 1):
        name = phrase(
            [
                Message("weight_of", "Weight of {nominal}", nominal=printed.mass(weight.nominal)),
                terms.of_class(weight.stated_class) if weight.stated_class else None,
                weight.description,
            ]
        )
        identifications = identifications_of(
            id=weight.id, mark=weight.mark, serial=weight.serial, material=weight.material
        )
        of_nominal = Message("nominal_value", "Nominal value")
        nominal = node(
            "itemQuantities", _item_quantity(of_nominal, weight.nominal, "basic_nominalValue")
        )
        yield named("item", name, _class_of(weight), identifications, nominal, id=f"item{number}")
    item, is_dkd = certificate.item, certificate.laboratory.dcc_layout == "dkd"
    if not certificate.calibrated_weights or (described(item) and not is_dkd):
        identifications = identifications_of(id=item.id, serial=item.serial)
        model = node("model", item.model) if item.model else None
        yield named(
            "item",
            described(item),
            model,
            identifications,
            _ranges(certificate) if is_dkd else None,
        )


def _of_the_set(certificate: Certificate) -> list[Element]:
    """In the DKD's layout a box is no item. It is what `items` itself describes."""
    item = certificate.item
    if not (
        certificate.laboratory.dcc_layout == "dkd"
        and certificate.calibrated_weights
        and described(item)
    ):
        return []
    return [words("name", described(item)), identifications_of(id=item.id, serial=item.serial)]


def _accreditation(certificate: Certificate) -> Element | None:
    number = certificate.laboratory.accreditation
    if not (number and certificate.is_accredited):
        return None
    return node(
        "statement", node("reference", number), node("valid", "true"), refType="basic_isInCMC"
    )


def _labelled(label: Words, text: Words) -> Message:
    return Message("labelled", "{label}: {text}", label=label, text=text)


def _statements(certificate: Certificate) -> Iterator[Words]:
    if missing := certificate.missing():
        yield Message(
            "draft_missing", "DRAFT, not a certificate. Missing: {missing}.", missing=missing
        )
    yield certificate.amendment
    yield from (_labelled(label, text) for label, text in certificate.order())
    yield certificate.contents.adjustment
    yield from certificate.statements()
    for doubt in certificate.result.all_doubts:
        if doubt.level is Level.RESERVATION or without_advice(doubt.message) in certificate.notes:
            yield _labelled(LEVEL_NAMES[doubt.level], without_advice(doubt.message))
    yield from (
        _labelled(label, text) for label, text in [*certificate.sop(), *certificate.contents.facts]
    )
    yield from (certificate.remark, certificate.traceability().note)
    yield from (certificate.laboratory.statement, *certificate.laboratory.statements)
    yield from certificate.hashes


def _order(order: WorkOrder) -> Element | None:
    stated: tuple[tuple[str, str | None, Message, dict[str, str]], ...] = (
        (
            "calibrationLaboratory",
            order.id,
            Message("order_number", "Order number"),
            {"refType": "basic_orderNo"},
        ),
        ("customer", order.reference, Message("customers_reference", "Customer's reference"), {}),
    )
    nodes = [
        node(
            "identification",
            node("issuer", issuer),
            node("value", value),
            words("name", name),
            **more,
        )
        for issuer, value, name, more in stated
        if value
    ]
    return node("identifications", *nodes) if nodes else None


def administrative_data(certificate: Certificate) -> Element:
    name, _, release = certificate.software.partition(" ")
    first, last = certificate.dates or (date.min, date.min)
    order = certificate.sheet.order
    core = node(
        "coreData",
        node("countryCodeISO3166_1", certificate.laboratory.country or UNKNOWN_COUNTRY),
        *(node("usedLangCodeISO639_1", code) for code in language_codes()),
        node("mandatoryLangCodeISO639_1", next(iter(language_codes()))),
        node("uniqueIdentifier", certificate.number or "DRAFT"),
        _order(order),
        node("receiptDate", order.received.isoformat()) if order.received else None,
        node("beginPerformanceDate", first.isoformat()),
        node("endPerformanceDate", last.isoformat()),
        node("performanceLocation", "other" if certificate.sheet.place else "laboratory"),
        node("issueDate", certificate.issued.isoformat()) if certificate.issued else None,
    )
    if certificate.amends:
        replaced = node("replacedUniqueIdentifier", certificate.amends)
        core.append(node("reportAmendedSubstituted", node("typeOfChange", "substituted"), replaced))
    people = {"operator": certificate.sheet.run.operator, "approver": certificate.approver}
    if certificate.checker:
        people["checker"] = certificate.checker
    link = "https://ptb.de/dcc"
    vocabularies = [
        named("refTypeDefinition", name, node("namespace", prefix), node("link", link))
        for prefix, name in _VOCABULARIES.items()
    ]
    return node(
        "administrativeData",
        node("dccSoftware", named("software", name, node("release", f"v{release}"))),
        node("refTypeDefinitions", *vocabularies),
        core,
        node("items", *_of_the_set(certificate), *_items(certificate)),
        node("calibrationLaboratory", _contact("contact", certificate.laboratory)),
        node(
            "respPersons",
            *(
                node("respPerson", named("person", person), node("role", role))
                for role, person in people.items()
            ),
        ),
        _contact(
            "customer",
            certificate.laboratory if certificate.is_our_own else certificate.sheet.customer,
        ),
        node(
            "statements",
            *(
                node("statement", words("declaration", text))
                for text in _statements(certificate)
                if text
            ),
            _accreditation(certificate),
        ),
    )
