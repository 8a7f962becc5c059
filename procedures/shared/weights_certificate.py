"""What a certificate states of weights, however they were weighed."""

from collections.abc import Sequence
from dataclasses import replace

from counterpoise.language.message import Message, Words, label, on_day
from counterpoise.metrology import printed
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.procedure import Contents, plain_contents
from counterpoise.procedures.shared.properties import printed_density
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.weight import Weight

_DEFINITION = Message(
    "conventional_mass_defined",
    "Conventional mass is that of OIML D 28: the mass of a weight of 8000 kg/m³ that balances the"
    " item in air of 1.2 kg/m³ at 20 °C. The correction is the conventional mass minus the nominal"
    " value.",
)


def nominal_span(weights: Sequence[Weight]) -> Words:
    nominals = [weight.nominal for weight in weights]
    lightest, heaviest = printed.mass(min(nominals)), printed.mass(max(nominals))
    return str(lightest) if lightest == heaviest else terms.from_to(lightest, heaviest)


def _density(weight: Weight) -> Message:
    source = Message("density_stated", "stated")
    if weight.volume is not None:
        volume = printed.number(weight.volume, ".10g", "cm³")
        source = Message("density_from_volume", "from {volume}", volume=volume)
    elif weight.density is None and weight.material:
        source = Message(
            "density_of_material", "assumed: {material}", material=label(weight.material)
        )
    elif weight.density is None:
        source = Message("density_unknown", "assumed")
    density, expanded = printed_density(weight)
    found = terms.plus_minus(printed.number(density), printed.number(expanded, "g", "kg/m³"))
    return Message("density_with_source", "{density} ({source})", density=found, source=source)


def _true_masses(weights: Sequence[Weight], result: Result) -> Tabulation:
    rows = []
    found = [measurement.weight for measurement in result.results if measurement.weight]
    for weight, calibrated in zip(weights, found, strict=True):
        expanded = calibrated.true_mass_correction.reported.rpartition("± ")[2]
        named = weight.id, weight.mark, weight.serial, weight.description
        rows.append((*named, _density(weight), calibrated.true_mass, expanded))
    columns = (
        terms.ITEM,
        Message("mark_of_weight", "Mark"),
        Message("serial_number", "Serial number"),
        terms.DESCRIPTION,
        Message("density_k2", "Density (k = 2)"),
        Message("true_mass", "True mass"),
        terms.EXPANDED_U,
    )
    return Tabulation(Message("true_masses", "The weights, and their true masses"), columns, rows)


def _as_found(found: AsFound) -> Tabulation:
    rows = [
        (
            w.id,
            w.correction,
            w.U,
            f"{w.k:.2f}",
            None if w.conforms is None else terms.VERDICTS[w.conforms],
            on_day(w.date),
        )
        for w in found.weight
    ]
    title = Message("results_as_found", "As found")
    if found.date:
        title = Message("results_as_found_on", "As found, on {day}", day=found.date)
    correction = Message("correction_column", "Correction")
    columns = terms.ITEM, correction, terms.EXPANDED_U, terms.COVERAGE_FACTOR, terms.CONFORMITY
    return Tabulation(title, (*columns, Message("date", "Date")), rows)


def _as_nominal_plus(table: Tabulation, result: Result) -> Tabulation:
    """The results with each conventional mass as in 100 g + 0.12 mg."""
    column, rows = list(table.columns).index(terms.CONVENTIONAL_MASS), []
    for row, each in zip(table.rows, result.results, strict=True):
        assert each.weight is not None
        sign = "−" if each.reported_value < 0 else "+"
        mass = f"{each.weight.nominal} {sign} {abs(each.reported_value):f} {each.unit}"
        rows.append([*row[:column], mass, *row[column + 1 :]])
    return replace(table, rows=rows)


def contents(
    sheet: WeighingSheet, result: Result, found: AsFound | None, method: Message
) -> Contents:
    ids = [measurement.weight.id for measurement in result.results if measurement.weight]
    weights = sheet.load(ids, "test").pieces
    item = []
    if len(weights) > 1:
        item.append(
            Message(
                "several_weights",
                "{count} weights, {nominal}",
                count=len(weights),
                nominal=nominal_span(weights),
            )
        )
    elif weights:
        item.append(Message("one_weight", "Weight {item}", item=weights[0].label))
    plain = replace(
        plain_contents(result, method), item=item, definition=_DEFINITION, has_plots=False
    )
    if not weights:
        return plain
    (table,), true_masses = plain.results, _true_masses(weights, result)
    if sheet.document.nominal_plus:
        table = _as_nominal_plus(table, result)
    if not sheet.document.true_mass:
        rows = [row[:-2] for row in true_masses.rows]
        true_masses = Tabulation(terms.WEIGHTS, true_masses.columns[:-2], rows)
    if found is None:
        return replace(plain, results=[table, true_masses])
    as_left = Tabulation(Message("results_as_left", "As left"), table.columns, table.rows)
    adjustment = Message(
        "weights_treated",
        "{items}: {treatment}. The results are given as found and as left.",
        items=[weight.id for weight in found.weight],
        treatment=label(found.treatment),
    )
    return replace(plain, results=[_as_found(found), as_left, true_masses], adjustment=adjustment)
