"""The weights of a Digital Calibration Certificate, as rows for the register."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from lxml import etree
from lxml.etree import _Element as Element
from pydantic import TypeAdapter

from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.metrology.numbers import parse_number
from counterpoise.metrology.units import convert_mass, kind_of, mass_text
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.weight import Material
from counterpoise.records.spreadsheets.register_rows import Row, completed
from counterpoise.records.user_files import UserFile

_UNITS = {
    r"\tonne": "t", r"\kilogram": "kg", r"\kilo\gram": "kg", r"\gram": "g", r"\milli\gram": "mg",
    r"\micro\gram": "µg", r"\kilogram\metre\tothe{-3}": "kg/m3",
    r"\kilo\gram\metre\tothe{-3}": "kg/m3",
    r"\kilogram\per\metre\tothe{3}": "kg/m3", r"\gram\centi\metre\tothe{-3}": "g/cm3",
    r"\metre\tothe{3}": "m3", r"\centi\metre\tothe{3}": "cm3", r"\milli\litre": "cm3",
}  # fmt: skip
_CONVENTIONAL = re.compile(r"(?i)[ck]onventi[oe]n|convencional|協定")
_STATES = {
    "beforeAdjustment": "(?i)before adjust|as found|vor (der )?justage",
    "afterAdjustment": "(?i)after adjust|nach (der )?justage",
}
_CLASS = re.compile(r"\b(E[12]|F[12]|M1-2|M2-3|M[123])\b")
_AMENDS = re.compile(r"replaces (?:certificate )?(\S+?)[.,:]?(?: |$)")


@dataclass(frozen=True)
class _Figure:
    value: Decimal
    unit: str
    U: Decimal | None
    k: Decimal | None


def _all(element: Element, path: str) -> list[Element]:
    """Find elements by their local names, which every version of the schema shares."""
    return element.findall(
        "/".join(part and ("." if part == "." else f"{{*}}{part}") for part in path.split("/"))
    )


def _text(element: Element, *paths: str) -> str:
    found = (each.text for path in paths for each in _all(element, path))
    return " ".join((next(filter(None, found), "")).split())


def _words(element: Element) -> str:
    names = [each.text or "" for each in _all(element, "name/content")]
    return " ".join([element.get("refType") or "", *names])


def _unit(real: Element) -> str:
    """A figure's unit, with those slips put right that published files have."""
    written = _text(real, "unit").replace("/", "\\")
    return re.sub(r"\((-?\d)\)", r"{\1}", written)


def _figure(quantity: Element) -> _Figure:
    reals = [*_all(quantity, "real"), *_all(quantity, "hybrid/real")]
    real = next((each for each in reals if _unit(each) in _UNITS), None)
    if real is None:
        unit = _text(reals[0], "unit") if reals else "a list"
        raise InputError(
            f"{quoted(_words(quantity).strip())} is given in {quoted(unit)}, which cannot be read."
        )
    U = _text(real, ".//valueExpandedMU", "expandedUnc/uncertainty")
    k = _text(real, ".//expandedMU/coverageFactor", "expandedUnc/coverageFactor")
    if not U and (U := _text(real, ".//valueStandardMU")):
        k = "1"
    expanded, factor = (parse_number(text, ".") if text else None for text in (U, k))
    value, unit = parse_number(_text(real, "value"), "."), _UNITS[_unit(real)]
    if unit == "m3":
        return _Figure(value.scaleb(6), "cm3", expanded and expanded.scaleb(6), factor)
    return _Figure(value, unit, expanded, factor)


def _ref_types(element: Element) -> set[str]:
    """Its refTypes without their prefixes, which the files of 2022 do not have."""
    names = {each.rpartition("_")[2] for each in (element.get("refType") or "").split()}
    return names | ({"measuredValue"} if "measurementValue" in names else set())


def _quantities(element: Element, ref_type: str) -> list[Element]:
    found = [
        q
        for path in ("data/quantity", "data/list/quantity", "itemQuantities/itemQuantity")
        for q in _all(element, path)
    ]
    return [each for each in found if ref_type in _ref_types(each)]


def _states(quantity: Element) -> set[str]:
    around = [quantity, *quantity.iterancestors()]
    return {
        s.text or ""
        for each in around
        for s in _all(each, "influenceConditions/influenceCondition/status")
    }


def _refers_to(result: Element) -> list[str]:
    for each in (result, *result.iterancestors()):
        if each.get("refId"):
            return (each.get("refId") or "").split()
    return []


def _identity(item: Element) -> Document:
    values: Document = {}
    for each in _all(item, "identifications/identification"):
        words, value = _words(each).casefold(), _text(each, "value")
        if value in ("", "not stated"):
            continue
        if "setPosition" in _ref_types(each) or "position" in words:
            continue  # each set has a first piece
        if "material" in _ref_types(each):
            with suppress(ValueError):
                values["material"] = TypeAdapter(Material).validate_python(value)
        elif re.search(r"seri[ae]", words):
            values.setdefault("serial", value)
        elif re.search(r"mark|kennzeichn|differentiator", words):
            values.setdefault("mark", value)
        elif (
            "id" in words.split()
            or "objectId" in _ref_types(each)
            or _text(each, "issuer") in ("customer", "owner")
        ):
            values.setdefault("id", value)
    if found := _CLASS.search(_text(item, "equipmentClass/classID") or _words(item)):
        values["class"] = found[1]
    return values


def _measured(results: list[Element]) -> Iterator[tuple[str, _Figure, bool]]:
    """Each value as left, with its key in the register, and whether it follows an adjustment."""
    for result in results:
        # A state may stand on any of a result's quantities.
        states = {state for each in _all(result, ".//quantity") for state in _states(each)}
        for quantity in _quantities(result, "measuredValue"):
            own = _states(quantity) or states
            words = f"{_words(result)} {_words(quantity)}"
            own = own or {state for state, said in _STATES.items() if re.search(said, words)}
            if own & {"beforeAdjustment", "beforeRepair"} and not own & {
                "afterAdjustment",
                "afterRepair",
            }:
                continue
            units = {_unit(real) for real in _all(quantity, ".//real")}
            is_of_mass = _CONVENTIONAL.search(words) or "mass" in _ref_types(result) | _ref_types(
                quantity
            )
            if not (is_of_mass or units & _UNITS.keys()):
                continue  # such as a magnetic property
            figure = _figure(quantity)
            key: str = kind_of(figure.unit)
            if key == "mass" and not is_of_mass:
                raise InputError(
                    f"{quoted(words.strip())} is not said to be a conventional or a true mass."
                    " Enter this certificate with `register add`."
                )
            if key == "mass":
                key = "correction" if _CONVENTIONAL.search(words) else "true_correction"
            yield key, figure, "afterAdjustment" in own


def _cited(results: list[Element]) -> Iterator[tuple[str, _Figure]]:
    """A density or a volume that was not measured now, but is cited beside the results."""
    places = ("influenceConditions/influenceCondition", "measurementMetaData/metaData")
    around = (each for result in results for each in result.iterancestors("{*}measurementResult"))
    for cited in (each for whole in around for path in places for each in _all(whole, path)):
        for key in _ref_types(cited) & {"density", "volume"}:
            for quantity in _all(cited, "data/quantity")[:1]:
                yield key, _figure(quantity)


def _weight(item: Element, results: list[Element]) -> Document:
    found: dict[str, _Figure] = {}
    values = _identity(item)
    for key, figure, is_adjusted in _measured(results):
        if found.setdefault(key, figure) != figure:
            raise InputError(
                f"It has two values for its {key}, and neither is marked as found. Enter the right"
                " one with `register add`."
            )
        if is_adjusted:
            values["adjusted"] = True
    for key, figure in _cited(results):
        found.setdefault(key, figure)
    nominals = [_figure(q) for each in (item, *results) for q in _quantities(each, "nominalValue")]
    grams = {convert_mass(n.value, n.unit, "g") for n in nominals if kind_of(n.unit) == "mass"}
    key = "correction" if "correction" in found else "true_correction"
    if len(grams) != 1 or key not in found:
        raise InputError(
            "It lacks a nominal value or a mass, as basic_nominalValue and basic_measuredValue."
        )
    (nominal,), mass = grams, found[key]
    if mass.U is None or mass.k is None:
        raise InputError("Its mass has no uncertainty with a coverage factor.")
    offset = convert_mass(mass.value, mass.unit, "mg") - convert_mass(nominal, "g", "mg")
    values |= {"nominal": mass_text(nominal), key: f"{offset:f} mg", "k": mass.k}
    values["U"] = f"{convert_mass(mass.U, mass.unit, 'mg'):f} mg"
    for key in ("volume", "density"):
        size = found.get(key)
        if size and not (size.U and size.k):
            raise InputError(f"Its {key} has no uncertainty. Enter it with `register add`.")
        if size and size.U and size.k:
            values[key] = f"{size.value:f} {size.unit}"
            values[f"{key}_U"] = f"{float(size.U * 2 / size.k):.6g} {size.unit}"
    return values


def _parsed(file: UserFile) -> Element:
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True
    )
    if "<!DOCTYPE" in file.text():
        raise InputError("It has a DOCTYPE, which no DCC needs. Ask its issuer for one without.")
    try:
        root = etree.fromstring(file.content, parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"It is not well-formed XML: {error.msg}.") from None
    if root.tag != "{https://ptb.de/dcc}digitalCalibrationCertificate":
        raise InputError("It is XML, but no Digital Calibration Certificate.")
    return root


def rows_of_dcc(file: UserFile, stated: Document) -> list[Row]:
    root = _parsed(file)
    number = _text(root, "administrativeData/coreData/uniqueIdentifier")
    statements = [each.text or "" for each in _all(root, "administrativeData/statements//content")]
    if number in ("", "DRAFT") or any(text.startswith("DRAFT") for text in statements):
        raise InputError("It is a draft, and no certificate.")
    day = _text(root, "administrativeData/coreData/endPerformanceDate")[:10]
    amends = _text(
        root,
        ".//reportAmendedSubstituted/replacedUniqueIdentifier",
        ".//previousReport[@refType='basic_replacedReport']/referralID",
    )
    issuer = _text(root, "administrativeData/calibrationLaboratory/contact/name/content")
    of_all = {"certificate": number, "calibrated": day} | ({"issuer": issuer} if issuer else {})
    for of_set in _all(root, "administrativeData/items"):
        of_all |= {k: v for k, v in _identity(of_set).items() if k in ("class", "serial")}
    amends = amends or next((m[1] for text in statements if (m := _AMENDS.search(text))), "")
    items, results = _all(root, ".//items/item"), _all(root, ".//results/result")
    items += _all(root, ".//subItems/item")
    rows = []
    for count, item in enumerate(items, 1):
        own = [r for r in results if item.get("id") in _refers_to(r) or len(items) == 1]
        where = f"item {count} ({quoted(_text(item, 'name/content'))})"
        if own:
            with naming(where):
                values = of_all | _weight(item, own)
            rows.append(completed(Row("weight", values, where, amends=amends), stated))
    if not rows:
        raise InputError("None of its results refers to one of its items, by `refId`.")
    return rows
