"""A laboratory's worst week, against the real daemon as a process.

Each prompt makes the balance show a number of its own, so that a reading which answers any
other prompt, or has a digit wrong, cannot pass. KILLS and FAULT_ROUNDS make the long trials.
"""

import asyncio
import contextlib
import os
import random
import resource
import socket
import stat
import sys
from collections import Counter
from decimal import Decimal
from itertools import cycle, product

import pytest
from helpers.json_events import as_json, journal_in, named
from helpers.processes import COMMAND, daemon_process
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments, until

from counterpoise.daemon.control import bench_actions
from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.messages.calls import Call
from counterpoise.daemon.process import notify_systemd
from counterpoise.office.audit.verifying import verify
from counterpoise.office.identity import Claim
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records.runs.state import load_run
from counterpoise.records.store.sqlite import Store

KILLS = int(os.environ.get("KILLS", "8"))
ROUNDS = range(int(os.environ.get("FAULT_ROUNDS", "1")))
BOTH = ("mt-sics", "sbi")
PROTOCOLS = pytest.mark.parametrize("protocol", BOTH)


def shown_for(seq):
    return 1000 + Decimal(seq) / 100_000


@contextlib.asynccontextmanager
async def numbered(folder, protocol="mt-sics", **settings):
    job = demo_job(cycles=3, settle="0 s")
    job["instrument"] = {"d": "0.01 mg"}  # with no s, the rising numbers are not taken for jumps
    async with instruments(folder, job, protocol, **settings) as lab:
        arrange = lab.hands.arrange

        async def arrange_and_number(prompt, while_empty):
            await arrange(prompt, while_empty)
            lab.bench.script = shown_for(prompt.seq)

        lab.hands.arrange = arrange_and_number
        yield lab


def assert_sound(lab):
    """Every run has a result from twelve readings, and each reading is its own prompt's."""
    events, prompts = journal_in(lab.folder), {}
    for event in events:
        if event["event"] == "prompt":
            prompts[event["run"]] = event
        elif event["event"] == "reading":
            prompt = prompts.pop(event["run"])  # a doubled reading finds none
            assert (Decimal(event["value"]), event["slot"]) == (
                shown_for(prompt["seq"]),
                prompt["slot"],
            )
    with Store(lab.folder / "lab.db") as store:
        for started in named(events, "started"):
            state = load_run(store, started["run"])
            assert (state.ended.event, len({r.slot for r in state.readings})) == ("result", 12)
            assert 12 + len(state.voided) == len(named(as_json(state.events), "reading"))
        assert verify(store).faults == []
    return events


def told(events, words):
    return any(
        words in str(event.get(key)) for event in events for key in ("text", "note", "trouble")
    )


@PROTOCOLS
async def test_kill_9_at_random_moments(tmp_path, protocol):
    """Its waits are not for anything: they choose the moments."""
    chance, seen = random.Random(protocol), {}

    async def work(lab, *, until_killed):
        while (run := (await lab.client.status()).balances[0].run) or until_killed:
            try:
                await lab.operate(run or await lab.start())
            finally:
                seen.update({event["seq"]: event for event in lab.events})

    async with numbered(tmp_path, protocol) as lab:
        for kill in range(KILLS // 2):
            if kill % 10 == 0:  # while it starts, which the first time includes making the store
                starting = await asyncio.create_subprocess_exec(
                    *COMMAND, "serve", "--config", lab.config, stderr=asyncio.subprocess.DEVNULL
                )
                await asyncio.sleep(chance.uniform(0.3, 1.2))
                starting.kill()
                await starting.wait()
                continue
            async with daemon_process(lab.config) as daemon:
                working = asyncio.create_task(work(lab, until_killed=True))
                shown = lab.bench.script
                await until(lambda shown=shown: lab.bench.script not in (None, shown), 30)
                await asyncio.sleep(chance.uniform(0, 0.45))
                daemon.kill()
                with pytest.raises(DaemonError):
                    await working
        async with daemon_process(lab.config):
            await work(lab, until_killed=False)
    events = assert_sound(lab)
    stored = {event["seq"]: event for event in events}
    assert named(seen.values(), "reading")
    assert [seq for seq, event in seen.items() if stored.get(seq) != event] == []
    counts = Counter(event["event"] for event in events)
    print(
        f"{protocol}: {KILLS // 2} kills, {counts['result']} runs, {counts['reading']} readings,"
        f" {counts['voided']} cycles weighed again"
    )


async def pull_the_cable(lab, daemon):
    await lab.cable.aclose()
    await until(lambda: told(lab.events, "was lost"))
    await lab.plug_in()


async def another_balance(lab, daemon):
    own, lab.balance.serial = lab.balance.serial, "SIM-9999"
    await until(lambda: told(lab.events, "SIM-9999 is on the port"), 20)
    lab.balance.serial = own


def lasting(fault, unit="balance"):
    async def act(lab, daemon):
        getattr(lab, unit).inject(fault)
        await until(
            lambda: any(e["event"] in ("fault", "refused") or e.get("trouble") for e in lab.events),
            30,
        )
        getattr(lab, unit).inject("heal")

    return act


def passing(fault):
    async def act(lab, daemon):
        lab.balance.late_by = 1.6
        lab.balance.inject(fault)

    return act


def disk(room):
    """The kernel refuses the daemon's writes beyond `room` bytes of any file."""

    async def act(lab, daemon):
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (room(lab), resource.RLIM_INFINITY))
        await until(lambda: "has free space" in (lab.folder / "daemon.log").read_text())
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)

    return act


async def second_daemon(lab, daemon):
    second = await asyncio.create_subprocess_exec(
        *COMMAND, "serve", "--config", lab.config, stderr=asyncio.subprocess.PIPE
    )
    assert b"already using the store" in (await second.communicate())[1]
    assert second.returncode == 3


FAULTS = {
    "cable": (pull_the_cable, "was lost. Check the cable"),
    "restart": (passing("restart"), "the balance restarted"),
    "another balance": (another_balance, "SIM-9999 is on the port"),
    "late": (passing("late"), "was set aside"),
    "split": (passing("split"), None),
    "joined": (passing("joined"), "damaged"),
    "damaged": (passing("damaged"), "damaged"),
    "endless": (lasting("endless"), "comparator"),
    "unsettled": (lasting("unsettled"), "stable"),
    "dead logger": (lasting("silent", "logger"), "A sample of the air was missed"),
    "full disk": (
        disk(lambda lab: (lab.folder / "lab.db-wal").stat().st_size),
        "The store works again",
    ),
    "unwritable disk": (disk(lambda lab: 4096), "The store works again"),
    "second daemon": (second_daemon, "second daemon on this store was refused"),
}


# With one round, the two protocols take turns.
PAIRS = list(zip(FAULTS, cycle(BOTH)) if len(ROUNDS) == 1 else product(FAULTS, BOTH))


@pytest.mark.parametrize("seed", ROUNDS)
@pytest.mark.parametrize(("name", "protocol"), PAIRS)
async def test_a_fault_is_recorded_and_gives_no_wrong_reading(tmp_path, name, protocol, seed):
    (act, words), chance, acting = FAULTS[name], random.Random(f"{name}{protocol}{seed}"), []
    place = chance.randrange(2), chance.randrange(1, 4)
    async with numbered(tmp_path, protocol) as lab, daemon_process(lab.config) as daemon:
        lab.balance.stability_timeout = 0.5

        async def meddle(prompt):
            if not acting and (prompt.get("block"), prompt.get("step")) == place:
                acting.append(asyncio.create_task(act(lab, daemon)))
                # Each fault sets in before its first wait. Most last until the run meets them.
                await (acting[0] if name == "second daemon" else asyncio.sleep(0))

        await lab.weigh(meddle)
        await acting[0]
    events = assert_sound(lab)
    assert told(events, words) if words else not told(events, "set aside")


async def test_a_second_daemon_on_the_same_port(tmp_path):
    async with numbered(tmp_path) as lab, daemon_process(lab.config):
        run = await lab.start()
        (other := tmp_path / "other").mkdir()
        (other / "config.toml").write_text(
            to_toml({k: v for k, v in lab.settings.items() if k != "logger"})
        )
        async with daemon_process(other / "config.toml"):
            await until(lambda: told(journal_in(other), "in use"))
            await lab.operate(run)
    assert not named(assert_sound(lab), "voided")


async def test_the_broker_gone_for_a_whole_run_and_its_password_kept(tmp_path, broker):
    async with numbered(tmp_path) as lab:
        lab.settings["mqtt"] = {
            "host": "127.0.0.1",
            "port": broker.port,
            "username": "u",
            "password": "s3cr3t",
        }
        lab.write_config()
        async with daemon_process(lab.config):
            assert stat.S_IMODE(lab.client.socket.stat().st_mode) == 0o660
            await lab.weigh()
            await until(lambda: told(journal_in(lab.folder), "Events wait in the journal"))
            status = await lab.client.status()
    assert told(events := assert_sound(lab), "Events wait in the journal")
    assert "s3cr3t" not in f"{events}{status}{(tmp_path / 'daemon.log').read_text()}"


async def test_a_client_that_stops_reading_holds_nothing_up(tmp_path):
    async with numbered(tmp_path, poll="1 ms") as lab, daemon_process(lab.config):
        run = await lab.start()
        with socket.socket(socket.AF_UNIX) as stuck:
            stuck.connect(str(lab.client.socket))
            stuck.sendall(Call.of(bench_actions.attach, Claim(), run, live=True).line())
            await until(lambda: "stopped reading" in (tmp_path / "daemon.log").read_text(), 60)
            await lab.operate(run)
    assert told(assert_sound(lab), "stopped reading")


WITH_A_MOVABLE_CLOCK = """
import datetime, pathlib, sys
from counterpoise.cli import main
from counterpoise.records.journal import table

class Movable(datetime.datetime):
    @classmethod
    def now(cls, zone=None):
        back = pathlib.Path(sys.argv[-1] + ".back").exists()
        return super().now(zone) - datetime.timedelta(hours=back)

table.datetime = Movable
main()
"""


async def test_the_clock_set_back(tmp_path):
    async def set_back(prompt):
        if prompt["block"] == 1:
            (tmp_path / "config.toml.back").touch()

    async with (
        numbered(tmp_path) as lab,
        daemon_process(lab.config, [sys.executable, "-P", "-c", WITH_A_MOVABLE_CLOCK]),
    ):
        await lab.weigh(set_back)
    assert told(assert_sound(lab), "The clock was set back")


async def test_a_supervisor_that_does_not_read_holds_nothing_up(tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
        supervisor.bind(address := f"\0counterpoise-test-{os.getpid()}")
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + address[1:])
        await asyncio.wait_for(
            asyncio.to_thread(lambda: [notify_systemd("WATCHDOG=1") for _ in range(2000)]), 10
        )
        assert supervisor.recv(100) == b"WATCHDOG=1"
