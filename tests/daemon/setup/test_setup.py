"""`init` and `doctor`."""

import asyncio
import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers.processes import COMMAND, cli
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments

from counterpoise.daemon.setup import system_install


@pytest.mark.parametrize("protocol", ["mt-sics", "sbi"])
async def test_init_finds_the_protocol_and_doctor_says_what_to_fix(tmp_path, protocol, broker):
    config = tmp_path / "new.toml"

    async def doctor():
        done = await asyncio.to_thread(cli, "doctor", "--config", config, "--json")
        return done.returncode, {c["name"]: c for c in json.loads(done.stdout)["checks"]}

    async with instruments(tmp_path, demo_job(), protocol, speed=1) as lab:
        ports = [lab.settings[kind][0]["port"] for kind in ("balance", "logger")]
        arguments = "init", "--config", config, "--balance", ports[0], "--logger", ports[1]
        await asyncio.to_thread(cli, *arguments, "--mqtt", f"127.0.0.1:{broker.port}")
        assert tomllib.loads(config.read_text())["balance"][0]["protocol"] == protocol
        assert "exists already" in cli(*arguments).stderr
        status, checks = await doctor()
        assert (status, [name for name, c in checks.items() if c["passed"] is False]) == (
            3,
            ["broker"],
        )
        broker.start()
        assert (await doctor())[0] == 0
        lab.balance.inject("silent")
        status, checks = await doctor()
    assert (status, "--search" in checks["balance"]["detail"]) == (3, True)


def test_install_shows_its_steps_and_changes_nothing(tmp_path):
    places = [Path("/etc/counterpoise"), Path("/var/lib/counterpoise")]
    before = [path.exists() for path in places]
    said = cli("install", "--dry-run", "--member", "root", "--balance", tmp_path / "port").stdout
    for step in (
        "useradd",
        "usermod",
        "/var/lib/counterpoise, for counterpoise, with mode 700",
        "99-counterpoise.rules",
        "systemctl restart",
    ):
        assert step in said
    assert [path.exists() for path in places] == before
    assert "no account" in cli("install", "--dry-run", "--member", "no such").stderr


def test_an_adapter_is_named_by_its_serial_number_or_else_by_its_socket(monkeypatch):
    def adapter(number, serial):
        return SimpleNamespace(
            device=f"/dev/ttyUSB{number}",
            vid=0x403,
            pid=0x6001,
            serial_number=serial,
            location=f"1-{number}",
        )

    adapters = [adapter(1, "A1"), adapter(2, "0001"), adapter(3, "0001")]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: adapters)
    balances = [{"name": f"b{n}", "port": f"/dev/ttyUSB{n}"} for n in (1, 2)]
    named, rules = system_install._with_fixed_names({"balance": balances})
    assert [each["port"] for each in named["balance"]] == [
        "/dev/counterpoise-b1",
        "/dev/counterpoise-b2",
    ]
    assert 'ATTRS{serial}=="A1"' in rules[0]
    assert 'KERNELS=="1-2:1.0"' in rules[1]


def test_commands_find_the_one_configuration_and_do_not_choose_between_two(tmp_path):
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path / "home")}

    def here(*arguments):
        return cli(*arguments, cwd=tmp_path, env=environment)

    assert "counterpoise init" in here("history").stderr
    here("examples")
    here("init", "--balance", "manual")
    assert "laboratory" not in tomllib.loads((tmp_path / "config.toml").read_text())
    assert here("register", "import", "examples/register-weights.csv").returncode == 0
    (tmp_path / "home" / "counterpoise").mkdir(parents=True)
    shutil.copy(tmp_path / "config.toml", tmp_path / "home" / "counterpoise")
    assert "Both config.toml and" in here("history").stderr


def test_on_a_terminal_init_asks_for_the_laboratory(tmp_path):
    ours, theirs = os.openpty()
    os.write(ours, "Müller & Co\n1 Road\nGermany\nde\n".encode())
    command = [*COMMAND, "init", "--balance", "manual"]
    subprocess.run(command, cwd=tmp_path, stdin=theirs, stdout=theirs, check=True, timeout=60)
    written = tomllib.loads((tmp_path / "config.toml").read_text(encoding="utf-8"))
    assert written["laboratory"] == {"name": "Müller & Co", "address": "1 Road", "country": "de"}
