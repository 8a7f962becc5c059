"""Keys that mean the same in several tables. A table calls one to declare its field."""

from functools import partial

from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.keys import declare

identifier = partial(declare, "Id", "Its name, here and in the register", "A-17")
description = partial(declare, "Description", "What it is, in words", "From the second floor")
serial = partial(declare, "Serial number", "Its serial number", "170342")
certificate = partial(declare, "Certificate", "The number of its certificate", "M-2026-041")
calibrated = partial(declare, "Calibrated on", "The day of that calibration", "2026-03-16")
due = partial(declare, "Due on", "The day on which that certificate runs out", "2028-03-16")
customer = partial(
    declare, "Customer's id", "The id of its owner. With none, it is the laboratory's", "acme"
)
role = partial(declare, "Used as", "What it is used as: reference, check or test", "reference")
coverage_factor = partial(declare, "k", "The coverage factor of `U`", 2)
scale_interval = partial(
    declare, "Scale interval d", "The scale interval, a mass", "0.01 mg", usual=usual.BY_READINGS
)
verification_interval = partial(
    declare, "Verification e", "The verification scale interval, a mass", "1 mg"
)
capacity = partial(declare, "Max", "The capacity, a mass", "220 g")
repeatability_dof = partial(
    declare, "Its degrees of freedom", "The degrees of freedom of `repeatability`", 27
)
offset_ratio = partial(
    declare,
    "Off-centre ratio",
    "How far off centre loads sit, as a share of the eccentricity test's distance",
    0.2,
)
temperature_coefficient = partial(
    declare, "Temp. coefficient", "The relative change of sensitivity for each kelvin", "1.5 ppm/K"
)
tolerances = partial(
    declare,
    "Table of MPEs",
    "The id of the table that gives the MPE of a class outside R 111",
    "ASTM E617-23",
)
weight_class = partial(
    declare, "Class", "Its accuracy class: E1 to M3, or another standard's with its name", "F1"
)
material = partial(
    declare, "Material", "Stands for the density of R 111, table B.7", "stainless steel"
)
density_U = partial(declare, "U of the density", "The U of the density, with k = 2", "20 kg/m3")
cycle = partial(declare, "Cycle", "The order of loads: ABBA or ABA", "ABBA")
cycles = partial(declare, "Cycles", "How many cycles", 5)
reference = partial(declare, "Reference", "The ids of the standards that make one load", ["R1"])
test = partial(
    declare, "Test weights", "The ids of the weights that are calibrated, or of their set", ["T1"]
)
comparator = partial(
    declare, "Comparator", "The name of the comparator, if the job has several", "kilogram"
)
rule = partial(
    declare,
    "Decision rule",
    "The decision rule: guarded adds U to the error, and simple does not",
    "guarded",
)
reference_temperature = partial(
    declare, "Marked at", "The temperature for which it is marked", "20 °C"
)
expansion = partial(declare, "Expansion", "Its cubic expansion coefficient", "45 ppm/K")
expansion_limit = partial(
    declare, "Expansion's limit, ±", "The ± limit of that coefficient", "2 ppm/K"
)
tolerance = partial(
    declare,
    "Tolerance",
    "The largest error that conforms, a volume. For a pipette, the systematic error",
    "0.1 mL",
)
random_tolerance = partial(
    declare,
    "Random limit",
    "The largest s of a pipette's deliveries that conforms, a volume",
    "0.6 µL",
)
weighing_range = partial(declare, "Range", "Which of the instrument's `ranges`, counted from 1", 2)
load = partial(declare, "Load", "The ids of the weights that make the load", ["W100", "W50"])
repeats = partial(declare, "Repeats", "How many times it is loaded", 10)
rounds = partial(declare, "Rounds", "How many times the whole test is done", 3)
issuer = partial(declare, "Calibrated by", "Who issued its certificate", "The national institute")
country = partial(declare, "Country", "Two letters of ISO 3166", "DE")
temperature_range = partial(
    declare, "Temperature range", "How much the temperature changes where it is used", "5 K"
)
