"""Whether a run's air is what its loggers sent, corrected by their certificates."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from sqlalchemy import Connection

from counterpoise.drivers import logger_codecs as codecs
from counterpoise.drivers.logger_codecs import AirLine
from counterpoise.metrology.air import Quantity
from counterpoise.metrology.errors import quoted
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.air.sensor_certificate import SensorCertificate
from counterpoise.records.events import LoggerUsed, Started
from counterpoise.records.events.air_values import LoggerSample
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Calibration
from counterpoise.records.runs.state import RunState


def faults_of_air(connection: Connection, state: RunState) -> Iterator[str]:
    started = state.at_bench
    ids = started.sensor_ids
    known = {name: _certificates(connection, started, name, ids[name]) for name in ids}
    for sample in state.air:
        if sample.when == "earlier":  # its own run answers for it
            continue
        for name, logged in sample.loggers.items():
            used = (started.loggers_used or {}).get(name)
            sent = _decoded(logged.raw.encode("latin-1"), used) if used else None
            for quantity in logged.values:
                is_taken = sample.sources.get(quantity) == name and quantity not in (
                    sample.typed or ()
                )
                is_as_logged = sample.values.get(quantity) == logged.values[quantity]
                if (is_as_logged or not is_taken) and _derives(logged, quantity, sent, known[name]):
                    continue
                yield (
                    f"The {quantity} in entry {sample.seq} (run {state.id}) is"
                    f" {sample.values.get(quantity)}, which its line {quoted(logged.raw)} does not"
                    " give."
                )


def _certificates(
    connection: Connection, started: Started, logger: str, name: str
) -> list[SensorCertificate]:
    """A logger's certificates: the configuration's, and each that the register has ever had."""
    used = (started.loggers_used or {}).get(logger)
    found = [validate(SensorCertificate, table) for table in used.certificates] if used else []
    for entry in lookup.ever_named(connection, "sensor", name):
        entered = (e.values for e in entry.story if e.action is None and "quantity" in e.values)
        found += [Calibration.of(values).of_sensor() for values in entered]
    return found


def _decoded(line: bytes, used: LoggerUsed) -> AirLine:
    match used.protocol:
        case "vaisala-ptu300":
            return codecs.decode_ptu300(line, used.fields, used.units)
        case "omega-ithx":
            return codecs.decode_omega_sample(line, "ithx probe 2" if used.probe == 2 else "ithx")
        case "omega-ibthx":
            return codecs.decode_omega_sample(line, "ibthx")
    pattern = re.compile(used.pattern)
    return codecs.decode_pattern(line, pattern, used.units, used.encoding, used.decimal_mark)


def _derives(
    logged: LoggerSample,
    quantity: Quantity,
    sent: AirLine | None,
    certificates: Sequence[SensorCertificate],
) -> bool:
    """Whether a logged value follows from its line and its certificate.

    The first release kept neither a logger's settings nor a configured certificate. There the
    digits must stand in the line, and a correction is checked if the register has it.
    """
    indicated = logged.indicated[quantity]
    digits, _, unit = indicated.partition(" ")
    if sent:
        if sent.values.get(quantity) != (Decimal(digits), unit):
            return False
    elif re.sub(r"\D", "", digits).lstrip("0") not in re.sub(r"\D", "", logged.raw):
        return False
    number = logged.certificates.get(quantity)
    if number is None:
        return logged.values[quantity] == indicated
    cited = [each for each in certificates if (each.quantity, each.number) == (quantity, number)]
    corrected = {each.correct((Decimal(digits), unit))[0] for each in cited}
    return logged.values[quantity] in corrected or not (sent or (cited and number))
