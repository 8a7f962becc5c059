"""`init` and `doctor`."""

import asyncio
import json
import tomllib

import pytest
from helpers.processes import cli
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments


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
