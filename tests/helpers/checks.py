"""A laboratory with a reference, a check standard, a comparator and one customer's weight."""

from helpers.office_commands import Office

S = 0.1  # mg, the process's standard deviation
REGISTER = """
[[customer]]
id = "acme"
name = "Acme"
address = "1 Road"
[[weight]]
id = "R1"
nominal = "1 kg"
class = "E2"
role = "reference"
material = "stainless steel"
correction = "-0.35 mg"
U = "0.5 mg"
k = 2
certificate = "C-R1"
calibrated = 2021-01-04
[[weight]]
id = "CK"
nominal = "1 kg"
class = "F1"
role = "check"
material = "stainless steel"
correction = "0.5 mg"
U = "0.6 mg"
k = 2
certificate = "C-CK"
calibrated = 2021-01-04
[[weight]]
id = "T1"
customer = "acme"
nominal = "1 kg"
class = "F2"
material = "stainless steel"
[[instrument]]
id = "balance"
max = "1.1 kg"
d = "0.01 mg"
repeatability = "0.1 mg"
[[sop]]
id = "SCATTER"
revision = "1"
job = { procedure = "comparator", unit = "mg" }
[[check]]
id = "s of balance"
item = "balance"
sop = "SCATTER"
"""


def furnished(folder, settings=None):
    office = Office(folder, settings)
    office("register", "import", office.write("register.toml", REGISTER))
    return office


def indications(differences):
    return [["0.00", f"{each:.2f}", f"{each:.2f}", "0.00"] for each in differences]


def of_weight(test, difference, reference="R1"):
    job = {"procedure": "weights", "method": "oiml-r111", "cycle": "ABBA", "unit": "mg"}
    job |= {
        "instrument": "balance",
        "conditions": "23 °C",
        "cycles": 2,
        "reference": reference,
        "test": test,
    }
    return job | {"readings": {"indications": indications([difference - 0.04, difference + 0.04])}}


def of_comparator(differences):
    test = {
        "reference": "R1",
        "test": "CK",
        "cycle": "ABBA",
        "cycles": 10,
        "readings": indications(differences),
    }
    return {"sop": "SCATTER", "instrument": "balance", "repeatability": test}


def weighs(office, day, job, status=None):
    """Import a sheet, whatever the doubts about it. Gives what is printed."""
    arguments = "import", office.write("sheet.toml", job), "--date", day, "--weighed-by", "Ann"
    return office(*arguments, status=status).stdout
