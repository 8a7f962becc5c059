"""Words that several procedures use: headings, verdicts, and the names of a budget's lines."""

from counterpoise.language.message import Figure, Message, Value, Words

ITEM = Message("item", "Item")
CYCLE = Message("cycle", "Cycle")
LOAD = Message("load", "Load")
INDICATION = Message("indication", "Indication")
CONVENTIONAL_MASS = Message("conventional_mass", "Conventional mass")
CONFORMITY = Message("conformity_column", "Conformity")
DEGREES_OF_FREEDOM = Message("degrees_of_freedom", "Degrees of freedom")
KEY = Message("key", "Key")
STATE = Message("state", "State")
METHOD = Message("method", "Method")
ADJUSTMENT = Message("adjustment", "Adjustment")
CERTIFICATE = Message("certificate", "Certificate")
CALIBRATED = Message("calibrated", "Calibrated")
DUE = Message("due", "Due")
NONE = Message("none", "none")
WEIGHTS = Message("weights", "Weights")
ERRORS = Message("errors", "Errors")
AIR_DENSITY = Message("air_density_column", "Air / kg/m³")
CYCLES = Message("cycles", "Cycles")
BENCH = Message("bench", "Bench")
DESCRIPTION = Message("description", "Description")
VALUE = Message("value", "Value")
MEAN = Message("mean", "mean")
STANDARD_U = Message("standard_u", "u")
EXPANDED_U = Message("expanded_u", "U")
COVERAGE_FACTOR = Message("coverage_factor", "k")
COMBINED_U = Message("combined_u", "combined, u")
COMPONENT = Message("component", "Component")
SHARE = Message("share", "Share / %")

# What a procedure measures.
CORRECTION = Message("correction", "correction")
ERROR = Message("error", "error")

NOT_ASSESSED = Message("outcome_not_assessed", "not assessed")
OUTCOMES = {True: Message("passed", "pass"), False: Message("failed", "FAIL"), None: NOT_ASSESSED}
VERDICTS = {
    True: Message("conforms", "conforms"),
    False: Message("does_not_conform", "DOES NOT CONFORM"),
    None: NOT_ASSESSED,
}
FAILURES = (OUTCOMES[False].code, VERDICTS[False].code)
SUCCESSES = (OUTCOMES[True].code, VERDICTS[True].code)

# The keys of the next two tables are values in the JSON, and so they never change.
AS_FOUND, AS_LEFT = "as found", "as left"
STAGES = {AS_FOUND: Message("as_found", "as found"), AS_LEFT: Message("as_left", "as left")}
LINES = {
    "air density": Message("line_air_density", "air density"),
    "between days": Message("line_between_days", "between days"),
    "buoyancy": Message("line_buoyancy", "buoyancy"),
    "certificate of the weights": Message("line_weights_certificate", "certificate of the weights"),
    "convection": Message("line_convection", "convection"),
    "density of the weights": Message("line_weights_density", "density of the weights"),
    "drift of the reference": Message("line_reference_drift", "drift of the reference"),
    "drift of the weights": Message("line_weights_drift", "drift of the weights"),
    "eccentricity": Message("line_eccentricity", "eccentricity"),
    "evaporation": Message("line_evaporation", "evaporation"),
    "expansion": Message("line_expansion", "expansion"),
    "handling": Message("line_handling", "handling"),
    "hysteresis": Message("line_hysteresis", "hysteresis"),
    "mass": Message("line_mass", "mass"),
    "meniscus": Message("line_meniscus", "meniscus"),
    "reference": Message("line_reference", "reference"),
    "repeatability": Message("line_repeatability", "repeatability"),
    "resolution": Message("line_resolution", "resolution"),
    "rounding": Message("line_rounding", "rounding"),
    "rounding at load": Message("line_rounding_at_load", "rounding at load"),
    "rounding at zero": Message("line_rounding_at_zero", "rounding at zero"),
    "scale": Message("line_scale", "scale"),
    "sensitivity": Message("line_sensitivity", "sensitivity"),
    "temperature": Message("line_temperature", "temperature"),
    "vessel temperature": Message("line_vessel_temperature", "vessel temperature"),
    "water density": Message("line_water_density", "water density"),
    "water temperature": Message("line_water_temperature", "water temperature"),
    "weighing process": Message("line_weighing_process", "weighing process"),
    "weights": Message("line_weights", "weights"),
}


BETWEEN = "between "  # begins the name of a study's line, which ends with the user's own factor


def line_title(name: str) -> Words:
    """The words for a budget's line. A name that is not listed is shown as it is."""
    if name not in LINES and name.startswith(BETWEEN):
        return Message("line_between", "between {factor}", factor=name.removeprefix(BETWEEN))
    return LINES.get(name, name)


def from_to(first: Value, last: Value) -> Message:
    return Message("from_to", "{first} to {last}", first=first, last=last)


def of_class(weight_class: object) -> Message:
    return Message("of_class", "class {weight_class}", weight_class=str(weight_class))


def plus_minus(value: Value, expanded: Value) -> Message:
    return Message("plus_minus", "{value} ± {U}", value=value, U=expanded)


def s_is(s: Figure) -> Message:
    return Message("s_is", "s = {s}", s=s)


def with_s(found: Message, s: Figure) -> Message:
    """A line of the figures so far, with their standard deviation."""
    return Message("with_s", "{found}, s {s}", found=found, s=s)


def load_in(unit: str) -> Message:
    return Message("load_in", "Load / {unit}", unit=unit)


def error_in(unit: str) -> Message:
    return Message("error_in", "Error / {unit}", unit=unit)


def difference_in(unit: str) -> Message:
    return Message("difference_in", "Difference / {unit}", unit=unit)


def indication_in(unit: str) -> Message:
    return Message("indication_in", "Indication / {unit}", unit=unit)


def s_in(unit: str) -> Message:
    return Message("s_in", "s / {unit}", unit=unit)


def u_in(unit: str) -> Message:
    return Message("u_in", "u / {unit}", unit=unit) if unit else STANDARD_U
