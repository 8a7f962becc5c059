"""The elements of which a DCC is made: texts in its languages, and quantities with units."""

from collections.abc import Sequence
from decimal import Decimal
from xml.etree.ElementTree import Element

from counterpoise.language.catalogues import current_locale
from counterpoise.language.message import Message, Words
from counterpoise.metrology.errors import for_a_document
from counterpoise.metrology.pounds import GRAMS
from counterpoise.metrology.units import convert_mass
from counterpoise.procedures.results.result import Measurement

# The schema accepts any unit at all, so only these are ever written.
UNITS = {
    "t": r"\tonne", "kg": r"\kilogram", "g": r"\gram", "mg": r"\milli\gram", "µg": r"\micro\gram",
    "mL": r"\milli\litre", "°C": r"\degreecelsius", "Pa": r"\pascal", "%": r"\percent",
    "µL": r"\micro\litre", "": r"\one", "kg/m³": r"\kilogram\metre\tothe{-3}",
}  # fmt: skip
_NOT_STATED = Message("not_stated", "not stated")


def node(tag: str, *children: Element | str | None, **attributes: str) -> Element:
    element = Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    for child in children:
        if isinstance(child, str):
            element.text = for_a_document(child)
        elif child is not None:
            element.append(child)
    return element


def language_codes() -> dict[str, str]:
    """The document's languages by their codes of ISO 639-1, which has one for all Chinese."""
    languages = reversed(current_locale().languages)
    return dict(reversed({each.partition("-")[0]: each for each in languages}.items()))


def words(tag: str, text: Words) -> Element:
    """A text, once for each language. A user's own words are the same in each."""
    text = text or _NOT_STATED
    contents = (
        node("content", text.text(language) if isinstance(text, Message) else text, lang=code)
        for code, language in language_codes().items()
    )
    return node(tag, *contents)


def named(tag: str, name: Words, *children: Element | None, **attributes: str) -> Element:
    return node(tag, words("name", name), *children, **attributes)


def in_si(value: Decimal, unit: str) -> str:
    """A value's digits. The D-SI has no pound, so a mass in pounds is given in grams."""
    return f"{convert_mass(value, unit, 'g') if unit in GRAMS else value:f}"


def _uncertainty(measurement: Measurement) -> Element:
    expanded = node(
        "si:expandedMU",
        node("si:valueExpandedMU", in_si(measurement.reported_U, measurement.unit)),
        node("si:coverageFactor", f"{measurement.k:.2f}"),
        node("si:coverageProbability", f"{measurement.coverage:g}"),
    )
    return node("si:measurementUncertaintyUnivariate", expanded)


def quantity_of(
    name: Words,
    value: Decimal | float,
    unit: str,
    measurement: Measurement | None = None,
    **attributes: str,
) -> Element:
    """A quantity. With `measurement` it has an uncertainty, which must be in `unit`."""
    exact = value if isinstance(value, Decimal) else Decimal(f"{value:.12g}")
    real = node(
        "si:real",
        node("si:value", in_si(exact, unit)),
        node("si:unit", UNITS["g" if unit in GRAMS else unit]),
        _uncertainty(measurement) if measurement else None,
    )
    return named("quantity", name, real, **attributes)


def listed(name: Words, values: Sequence[Decimal], unit: str, ref_type: str) -> Element:
    """A quantity that holds several values."""
    real = node(
        "si:realListXMLList",
        node("si:valueXMLList", " ".join(in_si(each, unit) for each in values)),
        node("si:unitXMLList", UNITS["g" if unit in GRAMS else unit]),
    )
    return named("quantity", name, real, refType=ref_type)
