"""The volume of a vessel, by weighing water (JCSS guide for volume; EURAMET cg-19)."""

from counterpoise.procedures.shared.steps import Procedure
from counterpoise.procedures.volume.evaluation import evaluate, progress
from counterpoise.procedures.volume.sequence import plan, prepare
from counterpoise.procedures.volume.sheet import VolumeSheet

PROCEDURE = Procedure(
    VolumeSheet,
    evaluate,
    prepare,
    plan,
    progress,
    lambda sheet: [sheet.vessel.id] if sheet.vessel.id else [],
)
