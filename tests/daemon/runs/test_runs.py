"""Whole runs through the daemon."""

import asyncio
import sqlite3
from decimal import Decimal

import pytest
from helpers.json_events import named
from helpers.sheets import ROOT, case, evaluated
from helpers.simulated_lab import instruments, laboratory, once, true_correction, until

from counterpoise import InputError
from counterpoise.daemon.errors import DaemonError
from counterpoise.office.config import load_config
from counterpoise.procedures.sheets.document import parse_toml, to_toml
from counterpoise.records.runs.state import load_run
from counterpoise.records.runs.worksheet import worksheet
from counterpoise.simulators.bench import Body

JIS, R111 = "weights-jis-1kg-abba", "weights-r111-1kg-abba"
both_protocols = pytest.mark.parametrize("protocol", ["mt-sics", "sbi"])


def exported(lab, run=1):
    return parse_toml(to_toml(worksheet(load_run(lab.service.recorder.store, run))))


@both_protocols
async def test_a_job_recovers_the_true_mass_and_its_export_gives_the_same_result(
    tmp_path, protocol
):
    job = case("weights-job") | {"settle": "0 s"}
    async with laboratory(tmp_path, job, protocol) as lab:
        lab.bench.mechanism.span_error, lab.bench.air.pressure = 0.005, 85_000
        result = await lab.weigh()
        assert result["results"][0]["value"] == pytest.approx(true_correction(lab), abs=0.04)
        sheet = exported(lab)
    assert evaluated(sheet).to_json()["results"] == result["results"]
    assert sheet["simulated"]
    assert set(sheet["air"]["cycle"]) == {0, 1, 2, 3, 4, 5}
    readings = named(lab.events, "reading")
    assert len(readings) == len(sheet["run"]["readings"]) == 22
    assert all(
        r["serial"] == "SIM-0001"
        and r["operator"] == "Tester"
        and r["value"] in r["raw"]
        and r["time"].endswith("Z")
        for r in readings
    )
    assert "mean" in named(lab.events, "completed")[2]["lines"][0]


async def test_a_window_range_comparator_and_a_series_in_turning_order(tmp_path):
    job = case(R111) | {"cycle": "AB1..BnA", "cycles": 2, "test": ["T1", "T2"], "readings": {}}
    job["weight"].append(job["weight"][1] | {"id": "T2"})
    async with laboratory(tmp_path, job) as lab:
        lab.bench.mechanism.window, lab.bench.mechanism.drift = (995, 1010), 0
        result = await lab.weigh()
        assert [p["load"][0] for p in named(lab.events, "prompt")] == [
            "R1",
            "T1",
            "T2",
            "R1",
            "R1",
            "T2",
            "T1",
            "R1",
        ]
        assert [r["value"] for r in result["results"]] == pytest.approx(
            [true_correction(lab, n) for n in ("T1", "T2")], abs=0.03
        )


@both_protocols
@pytest.mark.parametrize("fault", ["restart", "adjust", "late"])
async def test_a_disturbed_cycle_stays_on_record_and_is_weighed_again(tmp_path, protocol, fault):
    async with laboratory(tmp_path, case(JIS), protocol, replay=True, logger=None) as lab:
        lab.balance.late_by = 1.8

        async def disturb():
            lab.balance.inject(fault)
            return None if fault == "late" else False

        result = await lab.weigh(once(1, 2, disturb))
        assert result["results"][0]["value"] == pytest.approx(3.5)
        assert [event["block"] for event in named(lab.events, "voided")] == [1]
        assert named(lab.events, "fault")
        assert [r["value"] for r in exported(lab)["run"]["voided"]] == ["0.08 mg", "5.01 mg"]


@both_protocols
@pytest.mark.parametrize("fault", ["error", "damaged", "fragment", "joined"])
async def test_a_bad_line_is_recorded_but_not_as_a_reading(tmp_path, protocol, fault):
    async with laboratory(tmp_path, case(JIS), protocol, replay=True, logger=None, speed=1) as lab:
        result = await lab.weigh(once(0, 1, lambda: lab.balance.inject(fault)))
        assert exported(lab)["readings"] == case(JIS)["readings"]
        assert len(named(lab.events, "reading")) == 18
        assert named(lab.events, "refused")
        assert result["event"] == "result"


async def test_a_weight_of_the_wrong_nominal_value_is_questioned_on_a_tared_comparator(tmp_path):
    async with laboratory(tmp_path, case(R111)) as lab:
        lab.bench.tare = 1000
        result = await lab.weigh(once(2, 1, lambda: lab.bench.place([Body(500)])))
        (questioned,) = named(lab.events, "questioned")
        assert "too light. Is T1 on the pan?" in questioned["text"]
        assert result["results"][0]["value"] == pytest.approx(true_correction(lab), abs=0.03)


async def test_a_wrong_first_weight_does_not_trap_the_operator(tmp_path):
    async with laboratory(tmp_path, case(R111)) as lab:
        result = await lab.weigh(once(0, 0, lambda: lab.bench.place([Body(500)])))
        assert len(named(lab.events, "voided")) == 1
        assert result["results"][0]["value"] == pytest.approx(true_correction(lab), abs=0.03)


async def test_redo_pause_and_abort(tmp_path):
    async with laboratory(tmp_path, case(JIS), replay=True, logger=None) as lab:
        result = await lab.weigh(once(2, 0, lambda: "redo a door slammed"))
        assert named(lab.events, "voided")[0]["block"] == 1
        assert any("Cycle 2 of 4" in w and "a door slammed" in w for w in result["warnings"])

        async def pause():
            with pytest.raises(InputError, match="reason"):
                await lab.client.say(2, None, "abort")
            await lab.client.say(2, None, "pause")
            await until(lambda: lab.service.runners[2].state.paused)
            return "continue"

        assert (await lab.weigh(once(0, 2, pause)))["results"] == result["results"]
        assert [
            e["event"] for e in lab.events if e["event"] in ("voided", "paused", "continued")
        ] == ["voided", "paused", "continued"]
        assert (await lab.weigh(once(1, 1, lambda: "abort wrong customer")))["event"] == "aborted"
        assert len(exported(lab, 3)["readings"]["indications"]) == 1


async def test_a_second_confirmation_cannot_answer_the_next_prompt(tmp_path):
    async with laboratory(tmp_path, case(JIS), replay=True, logger=None) as lab:

        async def repeat_the_last():
            with pytest.raises(InputError, match="no longer open"):
                await lab.client.say(1, named(lab.events, "prompt")[0]["seq"], "")
            with pytest.raises(InputError, match="busy with run 1"):
                await lab.start()

        assert (await lab.weigh(once(0, 1, repeat_the_last)))["event"] == "result"


async def test_typed_readings_and_typed_air(tmp_path):
    async with laboratory(tmp_path, case(R111), "manual", replay=True, logger=None) as lab:
        air = {
            "temperature": ["20,1", "２０.３"],
            "pressure": ["845.2", "84.5 kPa"],
            "humidity": ["44", "46 %"],
        }

        async def type_air(prompt):
            if prompt.get("air") == "pressure":
                with pytest.raises(InputError, match="outside"):
                    await lab.client.say(1, prompt["seq"], "84.5")
            return air[prompt["air"]].pop(0) if "air" in prompt else None

        result = await lab.weigh(type_air)
    assert result["results"] == evaluated(case(R111)).to_json()["results"]
    assert not result["simulated"]


async def test_a_room_of_two_loggers_with_certificates(tmp_path):
    job = case(R111) | {"air": {}}
    async with (
        instruments(tmp_path, job) as lab,
        instruments(tmp_path, job, "manual", logger="omega-ithx") as other,
    ):
        lab.bench.air.swing = other.bench.air.swing = 0
        other.logger.errors = (0.5, 0, 2)
        lab.settings["logger"][0] |= {
            "use": "pressure",
            "interval": "0.05 s",
            "certificate": [
                {
                    "quantity": "pressure",
                    "unit": "kPa",
                    "polynomial": [Decimal("0.1")],
                    "U": "20 Pa",
                    "k": 2,
                }
            ],
        }
        lab.settings["logger"].append(
            other.settings["logger"][0]
            | {
                "name": "thermometer",
                "certificate": [
                    {
                        "quantity": "temperature",
                        "number": "T-1",
                        "unit": "°C",
                        "errors": [[15, Decimal("0.5")], [25, Decimal("0.5")]],
                        "U": "0.1 K",
                        "k": 2,
                        "due": "2020-01-31",
                    },
                    {
                        "quantity": "humidity",
                        "unit": "%",
                        "corrections": [[50, -2]],
                        "U": "2 %",
                        "k": 2,
                    },
                ],
            }
        )
        async with lab.daemon() as lab.service:
            result = await lab.weigh(text="its calibration is booked")
            air = exported(lab)["air"]
    assert [air[key][0] for key in ("temperature", "pressure", "humidity")] == [
        "20.3 °C",
        "101 kPa",
        "48 %",
    ]
    assert (air["temperature_u"], air["pressure_u"]) == ("0.05 K", "10 Pa")
    assert (
        named(lab.events, "air")[0]["loggers"]["thermometer"]["indicated"]["temperature"]
        == "20.80 °C"
    )
    assert any("T-1 was due on 2020-01-31" in warning for warning in result["warnings"])
    with sqlite3.connect(tmp_path / "lab.db") as db:
        assert db.execute("SELECT count(*) FROM air WHERE logger = 'room'").fetchone()[0] >= 2


async def test_what_a_job_lacks_is_said_before_the_first_reading(tmp_path):
    async with laboratory(tmp_path, case(R111)) as lab:
        del lab.document["air"]["pressure_u"]
        with pytest.raises(InputError, match="pressure_u"):
            await lab.start()
        lab.document = case(R111)
        lab.balance.inject("silent")
        with pytest.raises(DaemonError, match="comparator: Nothing arrived"):
            await lab.start()
        assert not lab.service.runners


async def test_two_balances_at_once(tmp_path):
    (tmp_path / "b").mkdir()
    async with (
        instruments(tmp_path, case(JIS), replay=True, logger=None) as first,
        instruments(
            tmp_path / "b", case("weights-jis-1kg-aba"), "sbi", replay=True, logger=None
        ) as second,
    ):
        first.settings["balance"].append(second.settings["balance"][0] | {"name": "second"})
        async with first.daemon():
            second.client = first.client
            with pytest.raises(InputError, match="Name the balance"):
                await first.start()
            results = await asyncio.gather(
                first.weigh(balance="comparator"), second.weigh(balance="second")
            )
    assert [r["results"][0]["value"] for r in results] == pytest.approx([3.5, 13.5])


async def test_the_journal_is_append_only_and_fully_synchronous(tmp_path):
    async with laboratory(tmp_path, case(JIS), replay=True, logger=None) as lab:
        await lab.weigh()
        pragmas = await lab.service.recorder.write(
            lambda c: [
                c.exec_driver_sql(f"PRAGMA {p}").scalar() for p in ("synchronous", "journal_mode")
            ]
        )
    assert pragmas == [2, "wal"]
    with sqlite3.connect(tmp_path / "lab.db") as db:
        for statement in ("UPDATE journal SET body = '{}'", "DELETE FROM journal"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                db.execute(statement)


def test_the_example_configuration_loads():
    config = load_config(ROOT / "config.example.toml")
    assert [str(unit.settings().port) for unit in config.balance] == [
        "/dev/comparator at 9600 baud 8N1",
        "/dev/microbalance at 1200 baud 7O1",
    ]
    assert config.logger[0].certificate[1].correct((Decimal(50), "%"))[0] == "48.1875 %"
