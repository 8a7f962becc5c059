"""The functions behind the public names of the package."""

import os
from collections.abc import Callable
from pathlib import Path

from counterpoise.metrology import air, water
from counterpoise.metrology.errors import InputError, naming
from counterpoise.metrology.units import parse_quantity
from counterpoise.office.sheet_loading import SheetFile, load_sheet
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.results.checks import Check
from counterpoise.procedures.results.result import Line, Measurement, Result
from counterpoise.procedures.sheets.document import parse_toml

__all__ = ["Check", "InputError", "Line", "Measurement", "Result", "Worksheet"]


FileName = str | os.PathLike[str]


def load(path: FileName, *, config: FileName | None = None) -> Worksheet:
    """Read and check a worksheet. Raises InputError, naming the file and the key.

    `config` is needed only by a sheet that names stored runs, or items in the register.
    """
    if config is None:
        return load_sheet(SheetFile.read(Path(path))).worksheet
    from counterpoise.daemon.control.office_client import has_records, open_office
    from counterpoise.office.config import load_config
    from counterpoise.office.runs.queries import resolved_sheet

    settings = load_config(Path(config))
    sheet = SheetFile.read(Path(path))
    if not has_records(settings):
        return load_sheet(sheet, settings.laboratory).worksheet
    with open_office(settings) as office:
        return check_worksheet(parse_toml(office.call(resolved_sheet, sheet)))


def evaluate(
    worksheet: Worksheet | FileName, *, monte_carlo: int | None = None, seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Result:  # fmt: skip
    """The result of a worksheet, or of the file that holds one. Raises InputError.

    With `monte_carlo`, each result is checked with that many trials, and `progress` is called
    now and then with the share that is done.
    """
    if not isinstance(worksheet, Worksheet):
        loaded = load(worksheet)
        with naming(worksheet):
            return evaluate(loaded, monte_carlo=monte_carlo, seed=seed, progress=progress)
    result = worksheet.evaluate()
    if monte_carlo is not None:
        from counterpoise.procedures.results.monte_carlo_check import add_monte_carlo

        add_monte_carlo(result, monte_carlo, seed, progress)
    return result


def water_density(temperature: str) -> float:
    """The density of pure, air-free water in kg/m³ (Tanaka, 2001): `water_density("20 °C")`."""
    celsius = float(parse_quantity(str(temperature), "temperature"))
    return float(water.water_density(water.require_in_range(celsius)))


def air_density(temperature: str, pressure: str, humidity: str, co2: str = "400 ppm") -> float:
    """The density of air in kg/m³ (CIPM-2007): `air_density("20 °C", "1013.25 hPa", "50 %")`."""
    return air.air_density(
        float(parse_quantity(str(temperature), "temperature")),
        float(parse_quantity(str(pressure), "pressure")),
        float(parse_quantity(str(humidity), "humidity")),
        float(parse_quantity(str(co2), "ratio")),
    )
