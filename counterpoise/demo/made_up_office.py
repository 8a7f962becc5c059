"""`counterpoise web --demo`: the pages on a made-up laboratory, in a scratch folder."""

import contextlib
import random
import secrets
import tempfile
from collections.abc import AsyncIterator
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.process import running
from counterpoise.demo.demonstration import DEFAULT_JOB
from counterpoise.demo.simulated_operator import benches_for
from counterpoise.office.administration import staff
from counterpoise.office.certificates import approving, issuing
from counterpoise.office.config import Config, load_config
from counterpoise.office.identity import Claim
from counterpoise.office.office import Office
from counterpoise.office.register import registering
from counterpoise.office.runs import importing
from counterpoise.office.runs.spreadsheet_import import Tables
from counterpoise.office.sheet_loading import SheetFile, load_sheet
from counterpoise.procedures import jobs
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.store.sqlite import Store
from counterpoise.records.user_files import UserFile
from counterpoise.simulators import serving
from counterpoise.simulators.loggers import Ptu300Simulator

BANNER = "SIMULATED: the laboratory, its customer and all its readings are made up."
APPROVER = "Approver"
_LABORATORY = {
    "name": "SIMULATED Mass Laboratory",
    "address": "2 Sample Road, Exampleton",
    "country": "GB",
    "statement": BANNER,
    "number_prefix": "SIMULATED-",
}


def _example(name: str) -> UserFile:
    return UserFile(name, files("counterpoise.examples").joinpath(name).read_bytes())


def _weigh(office: Office, days_ago: int, scatter: float) -> int:
    chance = random.Random(days_ago)
    rows = ["A1,B1,B2,A2,Temperature (°C),Pressure (hPa),Humidity (%)"]
    for cycle in range(6):
        readings = [
            f"{0.01 * cycle + 1.52 * side + chance.gauss(0, scatter):.2f}" for side in (0, 1, 1, 0)
        ]
        air = f"{20.3 + 0.02 * cycle:.2f},{1008.4 - 0.1 * cycle:.1f},{chance.gauss(47, 0.3):.1f}"
        rows.append(",".join([*readings, air]))
    job = _example("kilogram-job.toml").document() | {
        "cycles": 6,
        "title": "SIMULATED weight of 1 kg",
    }
    day = max(date.today() - timedelta(days_ago), date(2026, 3, 17))
    sheet, table = (
        UserFile("job.toml", to_toml(job).encode()),
        UserFile("readings.csv", "\n".join(rows).encode()),
    )
    run = importing.import_readings(
        office, SheetFile(sheet), Tables(table), day=day, weighed_by="Operator"
    ).run
    assert run is not None
    return run


def furnish(config: Config, password: str) -> None:
    with Store(config.store_path, create=True) as store:
        office = Office(config, store, Claim("Operator"))
        for name in ("register-weights.csv", "register-equipment.toml"):
            registering.import_register(office, _example(name), None)
        for days_ago, due in ((240, 300), (160, 300), (80, 20)):
            run = _weigh(office, days_ago, 0.012)
            approving.approve(office, run, APPROVER, remark="Made up.")
            issuing.issue(office, run, due=date.today() + timedelta(due))
        approving.hand_over(office, _weigh(office, 1, 0.06), "The door was open for a while.")
        order = {"customer": "example", "received": date.today(), "items": "B17"}
        registering.enter_item(office, "order", "O-1", order)
        staff.add_person(
            office, APPROVER, function="Head of laboratory", roles=["approver"], password=password
        )


@contextlib.asynccontextmanager
async def made_up_laboratory() -> AsyncIterator[tuple[Config, str]]:
    """Set up the demo's laboratory. Gives its configuration, and the approver's password."""
    job = jobs.prepare(load_sheet(SheetFile.read(DEFAULT_JOB)).worksheet)
    (bench,), password = benches_for(job, 0, Clock()).values(), secrets.token_hex(4)
    async with contextlib.AsyncExitStack() as stack:
        path = (
            Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="counterpoise-")))
            / "config.toml"
        )
        balance, logger = [
            await stack.enter_async_context(serving.on_pseudo_terminal(simulator))
            for simulator in (serving.BALANCES["mt-sics"](bench), Ptu300Simulator(bench))
        ]
        settings = {
            "store": {"path": "lab.db"},
            "control": {"socket": "lab.sock"},
            "balance": [{"name": "kilogram", "protocol": "mt-sics", "port": balance}],
            "logger": [
                {"name": "room", "protocol": "vaisala-ptu300", "port": logger, "interval": "5 s"}
            ],
            "laboratory": _LABORATORY,
        }
        path.write_text(to_toml(settings), encoding="utf-8")
        config = load_config(path)
        furnish(config, password)
        await stack.enter_async_context(running(config))
        yield config, password
