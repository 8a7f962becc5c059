"""The volume of a vessel, by weighing water (JCSS guide for volume; EURAMET cg-19)."""

from collections.abc import Iterator
from dataclasses import replace

from counterpoise.language.message import Message, Words
from counterpoise.metrology import printed
from counterpoise.metrology.air import air_figure
from counterpoise.procedures.results.details import PipetteVolume
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared import ambient
from counterpoise.procedures.shared.procedure import Contents, Procedure, plain_contents
from counterpoise.procedures.sheets.vessel import VOLUMES
from counterpoise.procedures.volume.evaluation import evaluate, progress
from counterpoise.procedures.volume.screening import screen
from counterpoise.procedures.volume.sequence import plan, prepare
from counterpoise.procedures.volume.sheet import CG19, VolumeSheet


def _conditions(sheet: VolumeSheet, result: Result) -> Iterator[tuple[Words, Words]]:
    """The conditions on which a volume depends (ISO/IEC 17025, 7.8.4.1 b)."""
    unknown, vessel = Message("none_recorded", "none was recorded"), sheet.vessel
    water = [each.water_temperature for each in sheet.filling if each.water_temperature is not None]
    if water:
        found = Message("figures", "{figures}", figures=ambient.span("temperature", water))
        yield Message("temperature_of_water", "Water temperature"), found
    if vessel.expansion is not None:
        expansion = printed.number(1e6 * vessel.expansion, "g", "ppm/K")
        yield Message("cubical_expansion", "Cubical expansion"), str(expansion)
    marks = (m.measurand for m in result.results if isinstance(m.measurand, PipetteVolume))
    if counts := sorted({len(each.fillings) for each in marks}):
        yield Message("deliveries_each", "Deliveries for each result"), ", ".join(map(str, counts))
    if sheet.is_pipette:
        yield Message("tips", "Tips"), sheet.tips or unknown
    elif vessel.volume != "contained":
        seconds = sheet.draining_time
        yield (
            Message("draining_time", "Draining time"),
            unknown if seconds is None else f"{seconds:g} s",
        )


def _contents(sheet: VolumeSheet, result: Result) -> Contents:
    vessel = sheet.vessel
    if sheet.is_pipette:
        method = Message(
            "method_pipette",
            "Weighing of delivered water, with the equation of ISO 4787 and EURAMET cg-19. No"
            " conformity with ISO 8655 is stated.",
        )
    elif sheet.method == CG19:
        method = Message("method_cg19", "Weighing of water, following ISO 4787 and EURAMET cg-19.")
    else:
        method = Message(
            "method_jcss_volume",
            "Weighing of water, following the JCSS guide for volumetric glassware.",
        )
    definition = Message(
        "volume_defined",
        "Volumes are those {volume}, at {temperature}.",
        volume=VOLUMES[vessel.volume],
        temperature=air_figure("temperature", vessel.reference_temperature),
    )
    adjustment: Words = ""
    if len(sheet.stages) > 1:
        adjustment = Message(
            "pipette_adjusted",
            "The pipette was adjusted or repaired. The results are as found and as left.",
        )
    return replace(
        plain_contents(result, method),
        item=[vessel.kind_and_size()],
        facts=list(_conditions(sheet, result)),
        definition=definition,
        adjustment=adjustment,
    )


PROCEDURE = Procedure(
    sheet=VolumeSheet,
    evaluate=evaluate,
    screen=screen,
    calibrates="vessel",
    usual_keys=(
        "method unit fillings uncertainty.mass uncertainty.water_temperature"
        " uncertainty.water_purity_limit uncertainty.air_density uncertainty.weight_density_limit"
    ),
    contents=_contents,
    has_dcc=True,
    cmc_kind="volume",
    plan=plan,
    prepare=prepare,
    progress=progress,
)
