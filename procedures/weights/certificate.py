"""What the certificate of a substitution states."""

from counterpoise.language.message import Message
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared import weights_certificate
from counterpoise.procedures.shared.procedure import Contents
from counterpoise.procedures.weights.set_sheet import SetSheet
from counterpoise.procedures.weights.sheet import JIS, R111, WeightsSheet

_METHODS = {
    R111: Message(
        "method_r111",
        "Comparison with reference weights by substitution, following OIML R 111-1:2004, Annex C.",
    ),
    JIS: Message(
        "method_jis",
        "Comparison with reference weights by substitution, following JIS B 7609, with air"
        " buoyancy taken as an uncertainty.",
    ),
}


def contents(sheet: WeightsSheet | SetSheet, result: Result) -> Contents:
    return weights_certificate.contents(sheet, result, sheet.as_found, _METHODS[sheet.method])
