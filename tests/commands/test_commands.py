"""The commands as processes, used as a script would use them."""

import asyncio
import contextlib
import json
import shutil
import subprocess
import tomllib

import pytest
from helpers.json_events import journal_in, json_lines, named
from helpers.processes import COMMAND, cli, daemon_process
from helpers.sheets import CASES, ROOT, case, demo_job
from helpers.simulated_lab import instruments, until

from counterpoise.daemon.control.client import Client
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.office.identity import Claim
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.events.event_json import event_from_json

JIS = CASES / "weights-jis-1kg-abba.toml"


def test_exit_statuses(tmp_path):
    assert cli("evaluate", JIS).returncode == 0
    (tmp_path / "bad.toml").write_text(JIS.read_text().replace('"F1"', '"E2"'))
    failed = cli("evaluate", tmp_path / "bad.toml")
    assert (failed.returncode, "DOES NOT CONFORM" in failed.stdout) == (1, True)
    missing = cli("evaluate", tmp_path / "none.toml")
    assert (missing.returncode, "none.toml" in missing.stderr) == (2, True)
    (tmp_path / "c.toml").write_text('[store]\npath = "a.db"\n[control]\nsocket = "a.sock"\n')
    absent = cli("attach", "--config", tmp_path / "c.toml")
    assert (absent.returncode, "counterpoise serve" in absent.stderr) == (3, True)


def test_the_demo_needs_no_file_and_no_terminal():
    done = cli("demo")
    assert done.returncode == 0
    assert all(words in done.stdout for words in ("Load B: T1 (1 kg)", "Budget of T1", "SIMULATED"))


def test_empty_lines_drive_the_demo_and_what_is_kept_exports_to_the_same_result(tmp_path):
    kept = tmp_path / ("deep" * 30)
    events = json_lines(cli("demo", JIS, "--json", "--keep", kept, stdin="\n" * 18).stdout)
    assert [r["value"] for r in named(events, "reading")][:4] == ["0.00", "5.08", "5.10", "0.06"]
    assert named(events, "prompt")[-1]["load"] == ["R1", "S10"]
    (tmp_path / "sheet.toml").write_text(
        cli("export", events[-1]["run"], "--config", kept / "config.toml").stdout
    )
    again = json.loads(cli("evaluate", tmp_path / "sheet.toml", "--json").stdout)
    assert again == {key: events[-1][key] for key in again}
    assert cli("demo", JIS, "--json", stdin="\n" * 3).returncode == 1


async def test_after_kill_9_a_script_attaches_and_weighs_the_interrupted_cycle_again(tmp_path):
    async def drive(lab, *arguments, stop_after=None):
        client = await asyncio.create_subprocess_exec(
            *COMMAND,
            *arguments,
            "--config",
            lab.config,
            "--json",
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        events = []
        async for line in client.stdout:
            events.append(json.loads(line))
            if events[-1]["event"] == "prompt":
                if stop_after and len(named(events, "reading")) == stop_after[0]:
                    stop_after[1].kill()
                    continue
                await lab.hands.arrange(event_from_json(events[-1]))
                client.stdin.write(b"\n")
        return events, await client.wait()

    job = case("weights-jis-1kg-abba")
    (tmp_path / "job.toml").write_text(to_toml({key: job[key] for key in job if key != "readings"}))
    async with instruments(tmp_path, job, replay=True, logger=None) as lab:
        async with daemon_process(lab.config) as process:
            before, status = await drive(lab, "run", tmp_path / "job.toml", stop_after=(6, process))
        assert status == 3
        async with daemon_process(lab.config):
            after, status = await drive(lab, "attach")
    assert (status, after[-1]["results"][0]["reported"]) == (0, "3.5 mg ± 1.4 mg")
    assert [(r["block"], r["step"]) for r in named(before + after, "reading")][4:8] == [
        (1, 0),
        (1, 1),
        (1, 0),
        (1, 1),
    ]


async def test_simulate_serves_what_read_reads():
    bench = await asyncio.create_subprocess_exec(
        *COMMAND,
        "simulate",
        "--protocol",
        "sbi",
        "--tcp",
        "0",
        "--load",
        "100.0012 g",
        "--json",
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    port = json.loads(await bench.stdout.readline())["balance"]
    done = await asyncio.to_thread(cli, "read", "--protocol", "sbi", "--port", port)
    await bench.communicate(b"quit\n")
    assert (done.stdout, bench.returncode) == ("100.00120 g\n", 0)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_unit_and_rates_it_2_or_better():
    unit = ROOT / "systemd" / "counterpoise.service"
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verified.returncode, unit.name in verified.stderr) == (0, False)
    assert (
        subprocess.run(
            ["systemd-analyze", "security", "--offline=true", "--threshold=20", unit],
            capture_output=True,
        ).returncode
        == 0
    )


def test_every_folder_of_source_is_installed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")}
    assert packages == set(settings["package-dir"].values())


async def test_typed_values_in_a_pipe_wait_for_their_prompts_after_a_pause(tmp_path):
    job = case("weights-jis-1kg-abba")
    rows = [*job["readings"]["indications"], job["readings"]["sensitivity"]]
    lines = ["pause", "continue", *(str(value) for row in rows for value in row)]
    (tmp_path / "job.toml").write_text(to_toml({key: job[key] for key in job if key != "readings"}))
    async with instruments(tmp_path, job, "manual", logger=None) as lab, daemon_process(lab.config):
        arguments = "run", tmp_path / "job.toml", "--json", "--config", lab.config
        done = await asyncio.to_thread(cli, *arguments, stdin="\n".join(lines))
    assert json_lines(done.stdout)[-1]["results"][0]["reported"] == "3.5 mg ± 1.4 mg"


async def test_each_simulator_follows_its_own_bench(tmp_path):
    job = demo_job(cycles=1, settle="0 s")
    (tmp_path / "job.toml").write_text(to_toml(job))
    settings = {"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}}
    settings["balance"] = [
        {"name": name, "protocol": "mt-sics", "port": f"{name}/balance"} for name in "ab"
    ]
    (config := tmp_path / "config.toml").write_text(to_toml(settings))
    async with contextlib.AsyncExitStack() as stack:
        for name in "ab":
            (tmp_path / name).mkdir()
            options = "--link", tmp_path / name, "--follow", config, "--profile", "mettler-xp"
            bench = await asyncio.create_subprocess_exec(
                *COMMAND, "simulate", tmp_path / "job.toml", *options,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            )  # fmt: skip
            stack.push_async_callback(bench.communicate, b"quit\n")
            await bench.stdout.readline()
        await stack.enter_async_context(daemon_process(config))
        client = Client(tmp_path / "lab.sock", Claim("Tester"))
        job["air"] = {"density": "1.2 kg/m3", "density_u": "0.001 kg/m3"}
        await asyncio.gather(
            *(client.start(Start(job=to_toml(job), balance=n, hands_free=True)) for n in "ab")
        )
        readings = lambda: named(journal_in(tmp_path), "reading")  # noqa: E731
        await until(lambda: {r["balance"] for r in readings() if r["step"]} == {"a", "b"})
