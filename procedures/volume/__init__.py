"""The volume of a vessel, by weighing water (JCSS guide for volume; EURAMET cg-19)."""

from dataclasses import replace

from counterpoise.language.message import Message, Words
from counterpoise.metrology.air import air_figure
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.procedure import Contents, Procedure, plain_contents
from counterpoise.procedures.sheets.vessel import VOLUMES
from counterpoise.procedures.volume.evaluation import evaluate, progress
from counterpoise.procedures.volume.screening import screen
from counterpoise.procedures.volume.sequence import plan, prepare
from counterpoise.procedures.volume.sheet import CG19, VolumeSheet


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
