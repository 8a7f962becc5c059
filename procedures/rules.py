"""The table of rules by which every worksheet is screened, whatever its route.

Each threshold stands here, with its reason, and nowhere else. docs/rules.md is made from this
table, and from the ranges in `sheets/usual.py`. A rule's code is that of its finding or its check.
"""

from dataclasses import dataclass
from enum import StrEnum


class Compares(StrEnum):
    """What a rule compares."""

    PHYSICS = "A figure with physics"
    SHEET = "A figure with the sheet's others"
    READINGS = "A reading with the others"
    RECORDS = "The sheet with the records"
    WORK = "The work with what the method asks"


@dataclass(frozen=True)
class Rule:
    """One row of the table. `doubts` has a `{}` for the threshold."""

    code: str
    compares: Compares
    doubts: str
    threshold: float = 0.0
    reason: str = ""
    level: str = "reservation"
    is_statistical: bool = False  # sound work meets it now and then, by chance


RULES: dict[str, Rule] = {}


def _rule(
    code: str,
    compares: Compares,
    doubts: str,
    threshold: float = 0.0,
    reason: str = "",
    *,
    level: str = "reservation",
    by_chance: bool = False,
) -> float:
    """Add a row to the table, and give its threshold."""
    RULES[code] = Rule(code, compares, doubts, threshold, reason, level, by_chance)
    return threshold


_PHYSICS, _SHEET, _READINGS, _RECORDS, _WORK = Compares

# fmt: off
_rule("unusual_figure", _PHYSICS, "A figure outside the usual range of its key, as listed below")
_rule("humidity_as_fraction", _PHYSICS, "A humidity below 1 %", 0, "It is a fraction")
THIN_AIR = _rule(
    "thin_air", _PHYSICS, "An air density below {} kg/m³, with no pressure to bear it out", 0.98,
    "That is a site over 1500 m up, or mmHg taken for hPa")
SENSITIVITY_OFF = _rule(
    "sensitivity_far_from_one", _PHYSICS, "A sensitivity factor over {} from 1", 0.02,
    "An adjusted comparator is within 0.1 %")
_rule("divided_by_celsius", _PHYSICS, "A budget that divides by a temperature in °C")
_rule("multiplied_by_celsius", _PHYSICS, "A budget that multiplies by 5 °C or °F or more, and has"
      " no coefficient for each degree", 0, "A law of physics wants kelvins")
_rule("temperature_levels_mixed", _PHYSICS, "A budget that mixes levels in K and in degrees")
_rule("units_not_followed", _PHYSICS, "A budget whose units cannot be followed")

CORRECTION_IN_MPE = _rule(
    "correction_beyond_class", _SHEET, "A standard's correction over {} times its MPE", 2,
    "A standard that far out of its class is adjusted or replaced")
CORRECTION_IN_U = _rule(
    "correction_beyond_u", _SHEET, "With no class, a correction over {} times its U, and over ten"
    " times the MPE of class E1; or one over twice the MPE of the coarsest class", 60,
    "A weight is adjusted to its MPE, and calibrated to between a third and a thirtieth of that")
CORRECTION_DIGITS = _rule(
    "correction_too_fine", _SHEET, "A correction below U/100 that has digits below U/{}", 2000,
    "A certificate gives it to the last digit of U, so its unit is too small")
_rule("calibrated_after_use", _SHEET, "A standard's certificate from after the weighing")
_rule("weighed_before_received", _SHEET, "A weighing from before the order was received")
DENSITY_MISMATCH = _rule(
    "air_density_mismatch", _SHEET, "An air density over {} kg/m³ from what the pressure gives",
    0.015, "Formulas differ by far less, and a wrong unit by far more")
PRESSURE_JUMP = _rule(
    "air_jump", _SHEET, "Two samples of the pressure, one after the other, over {} Pa apart",
    3500, "They may be days apart, and weather seldom does more. Samples with times within an"
    " hour have the limit of the bench")
TEMPERATURE_JUMP = _rule(
    "temperature_jump", _SHEET, "The same for the temperature: {} K", 8,
    "A room in which anything is calibrated changes by less in a day")
HUMIDITY_JUMP = _rule(
    "humidity_jump", _SHEET, "The same for the humidity: {} %", 35, "As for the temperature")
PRESSURE_IN_AN_HOUR = _rule(
    "pressure_in_an_hour", _SHEET, "At the bench, a pressure that changes by {} Pa in an hour", 800,
    "Only the eye of a storm does that")
TEMPERATURE_IN_AN_HOUR = _rule(
    "temperature_in_an_hour", _SHEET, "At the bench, a typed temperature that changes by {} K in"
    " an hour", 3, "R 111 allows that only for class M1")
HUMIDITY_IN_AN_HOUR = _rule(
    "humidity_in_an_hour", _SHEET, "At the bench, a typed humidity that changes by {} % in an"
    " hour", 15, "R 111 allows class F that in four hours")
LONE_WATER = _rule(
    "water_stands_out", _SHEET, "One filling's water over {} K from all the others, which agree"
    " within half of that", 1, "Water that has stood in the room changes by tenths of a kelvin")
WATER_FROM_AIR = _rule(
    "water_far_from_air", _SHEET, "Water over {} K from the air, for a flask, cylinder or pipette",
    4, "ISO 4787 and ISO 8655 have the water stand in the room, to within 0.5 to 2 K")
_rule("above_balance_max", _SHEET, "A filling's reading above the Max of the balance")
U_IN_TOLERANCE = _rule(
    "u_above_tolerance", _SHEET, "A vessel's or scale's U over {} times its tolerance", 1,
    "No verdict has a meaning then")
STATED_U = _rule(
    "stated_u_far_above", _SHEET, "A CMC or a rounding step that makes U over {} times the computed"
    " one", 100, "A CMC is near the best U of routine work, and a wrong unit is 1000 times off")
ROUNDING_IN_U = _rule(
    "rounding_turns_verdict", _SHEET, "A verdict of conformity that the unrounded figures miss by"
    " over {} U", 0.1, "Rounding to two digits of U moves them by less")
LOADS_IN_MAX = _rule(
    "loads_far_below_max", _SHEET, "A balance whose heaviest test load is below {} of Max", 0.02,
    "A part of the range is calibrated at times, but a wrong unit leaves a thousandth")
_rule("intervals_outside_class", _SHEET, "Max/e outside what R 76-1, table 3, allows the class")
WEIGHTS_IN_LIMIT = _rule(
    "weights_too_coarse", _SHEET, "Weights whose U, or MPE if they have no value, is over {:.2g}"
    " of the limit of a balance's class, or over the whole of a user's tolerance", 1 / 3,
    "R 76-1, 3.7.1")
WEIGHTS_FROM_POINT = _rule(
    "weights_differ_from_point", _SHEET, "A scale's weights that add up to over {} e from their"
    " point", 5, "They balance it, and no scale in use is that far out")
_rule("reference_class", _SHEET, "A reference of a coarser class than the weight, or outside R 111"
      " one with over twice its MPE", 0, "R 111-1, C.2.3")
_rule("stated_mpe", _SHEET, "An MPE that is wider than the weight's class allows")

JUMP_AT_BENCH = _rule(
    "jump", _READINGS, "At the bench: a reading or a step {} s from the levels and the drift of the"
    " others", 3.9, "The operator can weigh again. See the trial of mistakes in evidence.md",
    by_chance=True)
JUMP_IN_SHEET = _rule(
    "questioned_reading", _READINGS, "The same questions, for readings that no bench has judged:"
    " {} s", 5, "Nobody can weigh again, so fewer false alarms are allowed", by_chance=True)
STEEPEST_DRIFT = _rule(
    "too_steep_for_drift", _READINGS, "A drift of over {} s from one reading to the next", 10,
    "Exchanged readings look like that, and a comparator that has warmed up does not")
UNKNOWN_S = _rule(
    "unknown_s", _READINGS, "Where no s is stated and the cycles are too few to give one, s is"
    " taken as {} d", 10, "Few comparators scatter more", level="assumption")
_rule("kept_after_question", _READINGS, "A value that the operator kept after a question")
_rule("finer_than_d", _READINGS, "Most readings finer than d", 0,
      "Up to 10,000 d, tenths pass: small added weights give them (R 76-1, A.4.4.3)")
SMALLEST_ERROR = _rule(
    "finer_than_e", _READINGS, "A scale's errors that are all below {} e", 0.005,
    "Small added weights give tenths of e")
COARSE_DIGITS = _rule(
    "coarser_than_d", _READINGS, "Readings that all end in zeros, {} in all, where d has digits", 3,
    "Nominal values are left out. Chance does that once in a thousand times", by_chance=True)
_rule("outlier_kept", _READINGS, "An outlier by Grubbs' test at 1 %, and over 3 d out",
      by_chance=True)
_rule("study_outlier", _READINGS, "A study's value far from its cell, at 1 %", by_chance=True)
_rule("standard_deviation", _READINGS, "A run's s above the pooled s, by the F-test at 5 % or the"
      " laboratory's factor", by_chance=True)
_rule("f_test", _READINGS, "A design's s above the accepted s, at 5 %", by_chance=True)
_rule("check_standard", _READINGS, "A check standard's t-test at 5 %", by_chance=True)
ACTION_LIMIT = _rule(
    "restraint_standard", _READINGS, "A standard of a restraint over {} s from the others", 3,
    "The usual action limit", by_chance=True)
_rule("rows_reversed", _READINGS, "Rows of AB1..BnA that scatter five times less when every second"
      " one is turned round")
ZIGZAG = _rule(
    "rows_zigzag", _READINGS, "Rows of ABBA that each go low, high, low, high, or the reverse, by"
    " over {} times their scatter and d", 5, "That is the order ABAB. No drift makes it")
_rule("lopsided_cycle", _READINGS, "A file that lists a cycle in an order that cancels no drift")
_rule("plausible_difference", _READINGS, "Two loads that differ by over 2 % of their mass")
_rule("plausible_readings", _READINGS, "A balance's reading over 1 % and 20 d from its load")
FAR_APART = _rule(
    "readings_disagree", _READINGS, "Readings of one load on a balance over {} s apart, where s is"
    " at least d", 8, "Two exchanged digits give 9 d or more, and scatter 4 s at most",
    by_chance=True)
SPAN_DRIFT = _rule(
    "span_drift", _READINGS, "Between two tests, s is taken as at least {} of the load",
    3e-7, "A balance's span follows the temperature by 1 to 2 ppm/K", level="assumption")
OFF_THE_LINE = _rule(
    "load_off_the_line", _READINGS, "A balance's error over {} s from the line through its other"
    " errors", 5.5, "Errors change smoothly with the load. The others' own misfit widens s",
    by_chance=True)
LONE_POSITION = _rule(
    "position_stands_out", _READINGS, "One position of an eccentricity test {} times further from"
    " the others than they are from each other, and as far as readings that disagree", 3,
    "A pan tilts, so opposite positions differ alike", by_chance=True)
_rule("point_off_curve", _READINGS, "An error that the uncertainty in use does not cover",
      by_chance=True)
FILL_TOLERANCE = _rule(
    "plausible_fillings", _READINGS, "A filling over {} of its mark away", 0.05,
    "No graduated vessel is that far out")
PIPETTE_TOLERANCE = _rule(
    "plausible_deliveries", _READINGS, "A delivery over {} of its volume away", 0.25,
    "A pipette that leaks is far off, but a missed delivery is farther")
_rule("plausible_evaporation", _READINGS, "Evaporation of over 0.1 mg and 1 % of a delivery")
LONE_FILLING = _rule(
    "filling_stands_out", _READINGS, "One filling {} times further from the others than their own"
    " spread, and than the meniscus and the weighing explain", 5,
    "Three fillings are too few for Grubbs' test", by_chance=True)
PAIR_OF_DELIVERIES = _rule(
    "deliveries_stand_out", _READINGS, "Two deliveries in a row, one too large and one too small,"
    " each by {} times the s of the others", 4, "The reading between them is wrong", by_chance=True)
_rule("fillings_scatter", _READINGS, "Fillings that scatter more than their U", by_chance=True)
SCALE_ERROR = _rule(
    "plausible_entries", _READINGS, "A scale's error over {} e. The bench asks at a third of that",
    9, "R 76 allows 3 e in service")

CHANGE_IN_MPE = _rule(
    "differs_from_history", _RECORDS, "A weight that has changed by over both its U's, and {} MPE"
    " for each year since, or for at least half a year. Class M may lose five times as much", 0.5,
    "Weights are recalibrated before they can leave their class, and those of class M wear")
VESSEL_CHANGE = _rule(
    "volume_differs_from_history", _RECORDS, "A flask or cylinder that has changed by over {} times"
    " its two U's together", 2, "Glass keeps its volume", by_chance=True)
_rule("sign_turned", _RECORDS, "A correction that is the last one with its sign turned", 0,
      "A and B were exchanged", by_chance=True)
_rule("differs_from_earlier_run", _RECORDS, "A figure that the last run of that item or standard"
  " had with another point, sign or order of digits", 0, "One of the two is a slip")
USUAL_PRESSURE = _rule(
    "pressure_unusual_here", _RECORDS, "A pressure over {} from that of the last runs at this"
    " place", 0.055, "Weather moves it by under 5 %, and mmHg for hPa by 25 %")
SAME_READINGS = _rule(
    "same_readings", _RECORDS, "The readings of another item or another day. Their scatter must"
    " hold {} bits", 20, "Chance repeats them once in a million times")
_rule("sensitivity_left_out", _RECORDS, "A qualification's sensitivity factor that would move the"
      " result by over U/3, in a job that measures none")
_rule("routine_check_failed", _RECORDS, "Work since the last good check, once one has failed", 0,
      "ISO/IEC 17025, 7.7.3", by_chance=True)
_rule("check_overdue", _RECORDS, "Work on an instrument or standard whose check is overdue")
_rule("dated_outside_the_trip", _RECORDS, "Work at a site that is dated before its pack, or after"
      " its merge", 0, "The laptop's clock was wrong")
_rule("named_otherwise_at_home", _RECORDS, "Work at a site whose item or customer the register"
      " now names otherwise", 0, "One side was corrected, and the other could not know")
_rule("differs_from_register", _RECORDS, "A job that contradicts the register")
_rule("of_another_owner", _RECORDS, "An item that is not the customer's")
_rule("not_our_standard", _RECORDS, "A standard that is a customer's")
_rule("no_registered_value", _RECORDS, "A standard whose certificates give no value for that day")
_rule("mpe_wider_than_table", _RECORDS, "An MPE that is wider than the laboratory's table")
_rule("not_in_order", _RECORDS, "An order that lists none of the items")
_rule("weighed_too_soon", _RECORDS, "Weights that have not had their waiting time")
_rule("as_found_reservation", _RECORDS, "Each reservation of the run as found")
_rule("below_present_cmc", _RECORDS, "A U below the laboratory's present CMC")
_rule("namesake_elsewhere", _RECORDS, "An instrument whose id another computer has too")
_rule("file_names_another", _RECORDS, "A file whose title lines name another item")
_rule("file_of_another_day", _RECORDS, "A file whose title lines give another day")
_rule("sensor_unknown", _RECORDS, "Imported air from a sensor that is not in the register")

_rule("certificate_expired", _WORK, "A standard's or an instrument's certificate has run out")
_rule("went_ahead", _WORK, "The operator went ahead with such a certificate")
_rule("sensor_expired", _WORK, "A sensor's certificate has run out")
_rule("sensor_out_of_range", _WORK, "Air outside its sensor's certificate")
_rule("check_failed", _WORK, "Any other failed check, such as the room's limits, the cycles for"
      " the class, or U against MPE/3")
_rule("buoyancy_left_out", _WORK, "Buoyancy of over u/3 that the method leaves out")
_rule("air_needs_correction", _WORK, "Air over 10 % from 1.2 kg/m³, with no correction for it", 0,
      "R 111-1, C.2.1.2")
_rule("readings_not_as_planned", _WORK, "More or fewer fillings or entries than the job states")
DOF_FOR_FIXED_K = _rule(
    "too_few_for_k", _WORK, "A scale's U with k = 2 on fewer than {} degrees of freedom", 2,
    "Two readings that scatter cover 70 % with k = 2")
COARSE_STEP = _rule(
    "step_hides_errors", _WORK, "A step of rounding that is above a balance's d, and makes a U over"
    " {} times larger", 3, "Errors that the balance shows would be printed as zero")
_rule("verified_twice", _WORK, "A scale that has another verification of the same day")
_rule("serial_of_another_owner", _WORK, "A row of a day's table that enters a scale whose number"
      " another owner has")
_rule("sop_for_other_items", _WORK, "An SOP that is for another class, Max or e than the item's")
_rule("too_few_repeats", _WORK, "Too few readings for a method that has a fixed k")
_rule("deliveries_not_as_planned", _WORK, "Another count of deliveries than the job asks for")
_rule("cycles_added", _WORK, "Cycles that were added after the result was seen")
_rule("input_unused", _WORK, "A budget's input that its model does not use")
_rule("log_is_natural", _WORK, "`log` in a model, which a spreadsheet reads otherwise")
_rule("no_slope", _WORK, "A budget's input against which its model has no slope")
# fmt: on
